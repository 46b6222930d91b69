"""Each node's estimate, with its interval."""

import numpy as np

from syncburst.estimators.result import Estimate, ParameterEstimate
from syncburst.figures.shown import is_calibrated, leads_with_combinations, shown_estimates
from syncburst.figures.style import (
    GREY,
    Drawing,
    blank,
    look,
    node_axis,
    plain,
    plain_title,
    shared_legend,
)


def value_label(estimate: Estimate, each: ParameterEstimate, of_parameter: bool = False) -> str:
    if is_calibrated(estimate):
        return "Mismatch, in the\ntrimmer's units"
    if leads_with_combinations(estimate) and not of_parameter:
        return "Relative mismatch"
    if estimate.absolute:
        return f"Mismatch of {plain(each.parameter)}"
    name = each.parameter.capitalize() if len(estimate.estimates) > 1 else "Mismatch"
    return f"{plain(name)}, relative"


def draw_estimate(
    estimate: Estimate, truth: dict[str, np.ndarray] | None = None, where: str = ""
) -> Drawing:
    """`truth` is drawn to the scale of the estimate, unless that is absolute."""
    shown = shown_estimates(estimate)
    count = len(shown)
    figure = blank(1.2 + 1.6 * count)
    grid = figure.subplots(count, sharex=True, sharey=not estimate.absolute, squeeze=False)
    nodes, (colour, marker) = np.arange(1, estimate.nodes + 1), look(estimate.method)
    for axes, each in zip(grid.flat, shown, strict=True):
        values, low, high = np.array([each.values, each.low, each.high])
        if truth and each.parameter in truth:  # one of several patterns is no parameter's
            true = truth[each.parameter]
            factor = 1 if estimate.absolute else values @ true / max(true @ true, 1e-300)
            label = "truth" if estimate.absolute else "truth, scaled"
            axes.bar(nodes, factor * true, color=GREY, alpha=0.4, label=label)
        size = 4 if estimate.nodes < 60 else 1.5
        axes.errorbar(
            nodes,
            values,
            (values - low, high - values),
            fmt=marker,
            color=colour,
            ms=size,
            capsize=size,
            label=estimate.method if truth else "",
        )
        node_axis(axes, estimate.names)
        axes.set_ylabel(value_label(estimate, each))
        if leads_with_combinations(estimate):
            axes.set_title(plain_title(each.parameter), loc="left")
        axes.label_outer()
    shared_legend(grid[0, 0])
    caption = f"The estimate by {estimate.method}{where}, with 95% intervals. {estimate.verdict}"
    if not estimate.signed:
        caption += f" The {'sign of each pattern' if count > 1 else 'overall sign'} is unknown."
    return Drawing("estimate", figure, caption)
