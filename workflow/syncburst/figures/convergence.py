"""Each method's error against the number of bursts."""

from itertools import zip_longest

import numpy as np

from syncburst.evaluation.outcome import Outcome
from syncburst.evaluation.scoring import angle
from syncburst.figures.spread import angle_axis, draw_spread
from syncburst.figures.style import Drawing, legend, panel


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
