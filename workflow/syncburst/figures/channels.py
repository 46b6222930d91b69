"""Each channel's fitted errors."""

import numpy as np

from syncburst.estimators.result import Estimate
from syncburst.figures.shown import fitted_errors
from syncburst.figures.style import (
    GREY,
    MARKERS,
    MOST_NAMED,
    PALETTE,
    Drawing,
    blank,
    plain,
    shared_legend,
    short_names,
)

MOST_COLUMNS = 5


def draw_channels(estimate: Estimate) -> Drawing | None:
    errors = fitted_errors(estimate)
    if not errors.keys() - {"noise"}:
        return None
    variables = list(dict.fromkeys(channel["variable"] for channel in estimate.channels))
    is_named = estimate.nodes <= MOST_NAMED
    is_narrow = (
        is_named and max(map(len, short_names(estimate.names))) > 10
    )  # the names take a column's room
    rows = -(-len(errors) // (MOST_COLUMNS - 2 * is_narrow))
    height = np.clip(0.08 * estimate.nodes * (1 + len(variables)), 0.6, 4.2)
    figure = blank(rows * (height + 0.55))
    grid = figure.subplots(rows, -(-len(errors) // rows), sharey=True, squeeze=False)
    nodes = np.arange(1, estimate.nodes + 1)
    for axes, (key, error) in zip(grid.flat, errors.items(), strict=False):
        values = error.factor * np.array([channel[key] for channel in estimate.channels])
        for k, variable in enumerate(variables):
            own, colour = values[k :: len(variables)], PALETTE[k % len(PALETTE)]
            place = nodes + 0.8 * ((k + 0.5) / len(variables) - 0.5)
            axes.hlines(place, 0, own, color=colour, linewidth=1)
            label = plain(variable) if len(variables) > 1 else ""
            marker, size = MARKERS[k % len(MARKERS)], 3.5 if is_named else 1.5
            axes.plot(own, place, marker, color=colour, ms=size, label=label)
        reach = 1.2 * abs(values).max()
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.set_xlim(-reach * error.is_signed, reach)
        axes.set_title(f"{error.label}, {error.unit}")
        axes.locator_params(axis="x", nbins=2)
        axes.xaxis.set_major_formatter("{x:.2g}")
        axes.tick_params(labelsize=8)
    for axes in grid.flat[len(errors) :]:
        axes.remove()
    grid[0, 0].set_ylim(estimate.nodes + 0.6, 0.4)
    if is_named:
        grid[0, 0].set_yticks(nodes, short_names(estimate.names))
    for axes in grid[:, 0]:
        axes.set_ylabel("Node")
    shared_legend(grid[0, 0])
    caption = (
        f"The channels' errors, as {estimate.method} fitted them. Each panel has its own "
        "scale. A channel that stands out from the others is worth a look at its probe and cable."
    )
    return Drawing("channels", figure, caption)
