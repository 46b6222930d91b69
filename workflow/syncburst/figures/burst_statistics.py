"""The bursts' sizes and the quiet times between them, and how they change along a sweep."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from syncburst.bursts.events import Events
from syncburst.bursts.laws import Law, survival
from syncburst.bursts.statistics import Statistics
from syncburst.figures.spread import value_axis
from syncburst.figures.style import BLACK, PALETTE, Drawing, blank, line_look, plain, shared_legend

NAME = "burst_statistics"
MOST_CURVES, POINTS = 7, 120
FEWEST_EVENTS = 3


def draw_statistics(sets: Mapping[str, Events], predicted: float | None = None) -> Drawing | None:
    """`predicted` is the size exponent."""
    shown = [(label, each) for label, each in sets.items() if len(each.peak) >= FEWEST_EVENTS]
    if not shown:
        return None
    figure = blank(3.0)
    sizes, times = figure.subplots(1, 2, sharey=True)
    for k, (label, events) in enumerate(shown[:: -(-len(shown) // MOST_CURVES)]):
        fitted, style = Statistics(events), {"color": PALETTE[k], "label": label or "measured"}
        start = _curve(sizes, events.peak, events.cut_short, fitted.sizes, style)
        quiet = np.maximum(events.quiet_before, 1)
        _curve(times, quiet, events.quiet_cut_short, fitted.quiet_times, style)
        if predicted and not k:
            x = start[0] * np.array([1, min(10 ** (2 / predicted), 100)])
            sizes.plot(x, start[1] * (x / x[0]) ** -predicted / 2, ":", c=BLACK, label="predicted")
    sizes.set(xlabel="Peak of the deviation", ylabel="Share that is larger")
    times.set(xlabel="Quiet time, in samples")
    for axes in sizes, times:
        axes.set(xscale="log", yscale="log")
    sizes.set_ylim(top=1.5)
    shared_legend(sizes)
    caption = (
        "The bursts' sizes, and the quiet times between them. A dashed line is a fitted power law, "
        "over the range that bears it out; a curve without one has none."
    )
    caption += " The dotted line has the slope that the equations predict." * bool(predicted)
    return Drawing(NAME, figure, caption)


def _curve(
    axes: Axes, values: np.ndarray, is_cut: np.ndarray, law: Law | None, style: dict[str, Any]
) -> tuple[float, float]:
    """Returns the point at which its law, or else it, begins."""
    x = np.geomspace(values.min() * 0.999, values.max() * 0.999, POINTS)
    share = survival(values, is_cut, x)
    axes.plot(x[share > 0], share[share > 0], **style)
    if not law:
        return x[0], share[0]
    x = np.geomspace(law.low, law.high, POINTS // 4)
    first, last = survival(values, is_cut, x[[0, -1]])
    falling = law.tail(x) - law.tail(x[-1])
    is_named = "fitted" in axes.get_legend_handles_labels()[1]
    line = last + (first - last) * falling / falling[0]
    axes.plot(x[line > 0], line[line > 0], "--", c=BLACK, lw=0.9, label="_" * is_named + "fitted")
    return law.low, first


def draw_along_sweep(rows: Sequence[Mapping[str, str]], keys: Sequence[str]) -> Drawing | None:
    """From the rows of burst_statistics.csv, with a column of panels for each key."""
    if not (rows := [row for row in rows if row["rate"]]):
        return None
    figure = blank(5.2)
    grid = figure.subplots(3, len(keys), sharex="col", sharey="row", squeeze=False)
    for panels, key in zip(grid.T, keys, strict=True):
        values = list(dict.fromkeys(row[key] for row in rows))
        places = dict(zip(values, value_axis(panels[-1], _typed(values)), strict=True))
        others = [x for x in (*keys, "ratio") if x != key and len({row[x] for row in rows}) > 1]

        def title(row: Mapping[str, str], others: list[str] = others) -> str:
            return ", ".join(f"{x} {plain(row[x])}" for x in others) or "measured"

        groups = [(label, list(own)) for label, own in groupby(sorted(rows, key=title), title)]
        for k, (label, own) in enumerate(groups[:: -(-len(groups) // MOST_CURVES)]):
            for axes, name in zip(panels, ("rate", "size_exponent", "quiet_exponent"), strict=True):
                axes.errorbar(*_means(own, key, places, name), **line_look(k), label=label)
            x, y, _ = _means(own, key, places, "predicted_size_exponent")
            panels[1].plot(x, y, ":+", c=BLACK, ms=7, label="_" * bool(k) + "predicted")
        panels[-1].set_xlabel(key)
    for panels, name in zip(grid[1:], ("size_exponent", "quiet_exponent"), strict=True):
        if not any(row[name] or row.get(f"predicted_{name}") for row in rows):
            panels[0].set_yticks([])
            panels[0].text(0.5, 0.5, "no power law", ha="center", transform=panels[0].transAxes)
    grid[0, 0].set_ylabel("Bursts per sample")
    grid[0, 0].set_yscale("log" if any(float(row["rate"]) for row in rows) else "linear")
    grid[1, 0].set_ylabel("Size exponent")
    grid[2, 0].set_ylabel("Quiet exponent")
    shared_legend(grid[1, 0])
    caption = (
        f"The rate of bursts that reach a deviation of {float(rows[0]['level']):.2g}, and the "
        "exponents of their sizes and of the density of the quiet times: means over seeds, with "
        "standard errors. A point is missing where there is no power law."
    )
    return Drawing(NAME, figure, caption)


def _typed(cells: list[str]) -> list[Any]:
    try:
        return [float(each) for each in cells]
    except ValueError:
        return cells


def _means(
    rows: Sequence[Mapping[str, str]], key: str, places: Mapping[str, float], name: str
) -> np.ndarray:
    """[place, mean or error, point]"""
    found = []
    for value, place in places.items():
        own = [row for row in rows if row[key] == value and row[name]]
        if own and (mean := np.mean([float(row[name]) for row in own])):
            error = np.linalg.norm([float(row[f"{name}_stderr"]) for row in own]) / len(own)
            found.append((place, mean, error))
    return np.array(found, float).reshape(-1, 3).T
