"""The mismatch in successive windows, and in each quarter of the record."""

import numpy as np

from syncburst.estimators.result import Estimate
from syncburst.figures.estimate import value_label
from syncburst.figures.style import (
    GREY,
    MARKERS,
    MOST_IN_LEGEND,
    PALETTE,
    Drawing,
    blank,
    line_look,
    node_axis,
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


def discord(estimate: Estimate) -> float:
    """The quarters' scatter over their standard errors, pooled because each is a rough one."""
    quarters = estimate.diagnostics["quarters"]
    values, stderr = (np.array([each[key] for each in quarters]) for key in ("values", "stderr"))
    return float(np.sqrt(values.var(axis=0, ddof=1).mean() / max((stderr**2).mean(), 1e-300)))


def draw_quarters(estimate: Estimate) -> Drawing | None:
    quarters = estimate.diagnostics.get("quarters", [])
    modes = estimate.nodes - 1 - estimate.hidden_modes
    # One mode without a size has the same pattern in every part of the record.
    if len(quarters) < 2 or (modes < 2 and not estimate.absolute):
        return None
    figure, first = blank(4.2), estimate.estimates[0]
    above, below = figure.subplots(2, sharex=True)
    nodes, whole = np.arange(1, estimate.nodes + 1), np.array(first.values)
    low, high = np.array([first.low, first.high]) - whole
    above.bar(nodes, whole, color=GREY, alpha=0.3, label="whole record")
    below.bar(nodes, high - low, bottom=low, color=GREY, alpha=0.3)
    size = float(np.clip(60 / estimate.nodes, 1, 4))
    for each in quarters:
        k = each["quarter"] - 1
        values, stderr = np.array([each["values"], each["stderr"]])
        place = nodes + 0.18 * (k - 1.5)
        look = {"fmt": MARKERS[k], "color": PALETTE[k], "ms": size, "elinewidth": size / 4}
        above.errorbar(place, values, 2 * stderr, label=f"quarter {k + 1}", **look)
        below.errorbar(place, values - whole, 2 * stderr, **look)
    above.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    above.set_ylabel(value_label(estimate, first))
    below.set_ylabel("Quarter less whole")
    node_axis(below, estimate.names)
    shared_legend(above)
    # With few modes the scatter is itself a matter of chance, so the limit is higher.
    caption = (
        f"The estimate from each quarter of the record alone, with bars of two standard "
        "errors. Below, the whole record's value is taken off, and grey is its 95% interval. The "
        f"quarters scatter by {discord(estimate):.1f} times their errors. About 1 is right; over "
        f"{3 if modes < 3 else 2} suggests that the units changed during the record, or that the "
        "errors are too small."
    )
    return Drawing("quarters", figure, caption)
