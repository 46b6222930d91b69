"""Each method's error against the noise ratio, and against the number of bursts."""

from itertools import zip_longest

import numpy as np

from syncburst.evaluation.outcome import Outcome
from syncburst.evaluation.scoring import angle
from syncburst.figures.spread import SMALLEST_ANGLE, angle_axis, draw_spread, value_axis
from syncburst.figures.style import BLACK, GREY, Drawing, legend, panel
from syncburst.figures.yardsticks import bound, regression

_YARDSTICKS = (
    (
        regression,
        "one-step regression",
        GREY,
        ":x",
        "The regression is the plain way to use the same record and model.",
    ),
    (
        bound,
        "Cramér–Rao bound",
        BLACK,
        "--_",
        "The bound is the least root-mean-square error of any unbiased method, in the linearized "
        "model.",
    ),
)


def draw_accuracy(outcome: Outcome) -> Drawing:
    figure, axes = panel(height=3.6)
    ratios = outcome.ratios
    for method in outcome.methods:
        angles = [
            [each.whole_angle_deg for each in outcome.scores(ratio, method)] for ratio in ratios
        ]
        if any(angles):
            draw_spread(axes, ratios, angles, method)
    caption = (
        "The angle between the estimate and the whole mismatch, against the noise: medians over "
        "seeds, with bars between the quartiles. A random guess is 60° to 90° off, and angles "
        f"below {SMALLEST_ANGLE}° are drawn at that value."
    )
    if any(each.estimate.diagnostics.get("share_read", 1) < 1 for each in outcome.trials):
        caption += " With 'early_stop', some methods have not read the whole record."
    for measure, label, colour, dashes, meaning in _YARDSTICKS:
        medians = [measure(outcome, ratio) for ratio in ratios]
        if not np.isnan(medians).all():
            shown = np.maximum(medians, SMALLEST_ANGLE)
            axes.plot(ratios, shown, dashes, color=colour, label=label, linewidth=1)
            caption += f" {meaning}"
    value_axis(axes, ratios)
    axes.set_xlabel("Noise over mismatch")
    angle_axis(axes)
    legend(axes)
    return Drawing("accuracy", figure, caption)


def draw_convergence(outcome: Outcome) -> Drawing | None:
    figure, axes = panel(height=3.4)
    ratio = outcome.featured_ratio
    for method in outcome.methods:
        curves = []
        for each in filter(lambda each: each.bursts, outcome.estimates(ratio, method)):
            growth = each.diagnostics.get("growth", {"bursts": [], "values": []})
            steps = zip(
                [*growth["bursts"], each.bursts * each.diagnostics.get("share_read", 1)],
                [*growth["values"], each.estimates[0].values],
                strict=True,
            )
            curves.append(
                [(count, angle(values, outcome.truth, each.signed)) for count, values in steps][
                    ::-1
                ]
            )
        points = [[point for point in column if point] for column in zip_longest(*curves)]
        if points:
            counts = [float(np.median([count for count, _ in column])) for column in points]
            draw_spread(axes, counts, [[error for _, error in column] for column in points], method)
    if not axes.has_data():
        return None
    axes.set(xscale="log", xlabel="Usable bursts")
    axes.xaxis.set_major_formatter("{x:g}")
    angle_axis(axes)
    legend(axes)
    caption = (
        f"The error against the length of the observation, at noise ratio {ratio:g}: medians over "
        "seeds, with bars between the quartiles. A curve that levels off shows a method's bias."
    )
    return Drawing("convergence", figure, caption)
