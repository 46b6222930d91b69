"""Each node's estimate, with its interval."""

import numpy as np

from syncburst.estimators.result import Estimate
from syncburst.figures.style import GREY, Drawing, legend, look, node_axis, panels, plain


def draw_estimate(
    estimate: Estimate, truth: dict[str, np.ndarray] | None = None, where: str = ""
) -> Drawing:
    """`truth` is drawn to the scale of the estimate, unless that is absolute."""
    figure, all_axes = panels(len(estimate.estimates), height=2.8)
    nodes, (colour, marker) = np.arange(1, estimate.nodes + 1), look(estimate.method)
    for axes, each in zip(all_axes, estimate.estimates, strict=True):
        values = np.array(each.values)
        if truth:
            true = truth[each.parameter]
            factor = 1 if estimate.absolute else values @ true / max(true @ true, 1e-300)
            label = "truth" if estimate.absolute else "truth, scaled"
            axes.bar(nodes, factor * true, color=GREY, alpha=0.4, label=label)
        errors = values - each.low, each.high - values
        size = 4 if estimate.nodes < 60 else 1.5
        axes.errorbar(
            nodes,
            values,
            errors,
            fmt=marker,
            color=colour,
            ms=size,
            capsize=size,
            label=estimate.method,
        )
        node_axis(axes, estimate.names)
        axes.set_ylabel(
            f"Mismatch of {plain(each.parameter)}" if estimate.absolute else "Mismatch, relative"
        )
    legend(all_axes[min(len(all_axes), 2) - 1])
    caption = f"The estimate by {estimate.method}{where}, with 95% intervals. {estimate.verdict}"
    if not estimate.signed:
        caption += " The overall sign is unknown."
    return Drawing("estimate", figure, caption)
