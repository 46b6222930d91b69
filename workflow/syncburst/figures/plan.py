"""The error to expect, against the coupling."""

from syncburst.figures.spread import SMALLEST_ANGLE, angle_axis, plain_log_axis
from syncburst.figures.style import GREY, Drawing, legend, line_look, panel
from syncburst.planning.result import SCATTER, Plan, shown_error


def draw_plan(plan: Plan, name: str = "plan", where: str = "") -> Drawing:
    figure, axes = panel(3.4)
    error = shown_error(plan)
    for k, each in enumerate(plan.curves):
        angles = [max(angle, SMALLEST_ANGLE) for angle in each[error.angle]]
        axes.plot(each["strength"], angles, **line_look(k), label=f"ratio {each['ratio']:g}")
    axes.axvline(plan.best_strength, color=GREY, linestyle=":", linewidth=1, label="best")
    plain_log_axis(axes)
    axes.set_xlabel("Coupling strength g")
    angle_axis(axes, f"Expected {error.name}")
    legend(axes)
    caption = (
        f"The root-mean-square error to expect of 'filter' in the pattern of {plan.parameter}"
        f"{where}, from {plan.samples:,} samples. It follows from the Fisher information, with no "
        "experiment simulated. A curve ends where synchrony or the linear theory does."
    )
    unseen = " What cannot be seen is left out, and is the larger part."
    return Drawing(name, figure, caption + unseen * (error is SCATTER))
