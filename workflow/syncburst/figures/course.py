"""The mismatch in successive windows."""

import numpy as np

from syncburst.estimators.result import Estimate
from syncburst.figures.estimate import value_label
from syncburst.figures.style import (
    GREY,
    MOST_IN_LEGEND,
    Drawing,
    blank,
    line_look,
    shared_legend,
    short_names,
)

MOST_PANELS = 4


def draw_course(estimate: Estimate) -> Drawing | None:
    if not (windows := [each for each in estimate.course if each["estimates"]]):
        return None
    shown = [k for k, each in enumerate(estimate.estimates) if any(each.values)][:MOST_PANELS] or [
        0
    ]
    figure, names = blank(1.2 + 1.9 * len(shown)), short_names(estimate.names)
    grid = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    time = [(each["start"] + each["end"]) / 2 for each in windows]
    for axes, k in zip(grid, shown, strict=True):
        values, low, high = (
            np.array([each["estimates"][k][key] for each in windows]).T
            for key in ("values", "low", "high")
        )
        for node, (name, own) in enumerate(zip(estimate.names, values, strict=True)):
            look = {"color": GREY, "linewidth": 0.5}
            if estimate.nodes <= MOST_IN_LEGEND or name in estimate.drifts:
                look = line_look(node) | {"label": names[node]}
            axes.errorbar(time, own, (own - low[node], high[node] - own), capsize=2, **look)
        label = value_label(estimate, estimate.estimates[k], of_parameter=True)
        axes.set(xlabel="Time, in samples", ylabel=label, xlim=(0, estimate.course[-1]["end"]))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.locator_params(axis="x", nbins=5)
        axes.label_outer()
    shared_legend(grid[0])
    caption = (
        f"The mismatch in {len(estimate.course)} successive windows, with 95% intervals. The "
        "values are about their mean, so the other units seem to move against one that drifts."
    )
    return Drawing("course", figure, caption)
