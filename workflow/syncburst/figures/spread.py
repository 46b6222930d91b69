"""Angles over seeds, as a median with quartiles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from syncburst.figures.style import look, plain

SMALLEST_ANGLE = 1e-3
MOST_TICKS = 10


def draw_spread(
    axes: Axes, x: Sequence[float], angles: Sequence[Sequence[float]], method: str
) -> None:
    low, median, high = np.array([np.quantile(a or [np.nan], [0.25, 0.5, 0.75]) for a in angles]).T
    low, median, high = (np.maximum(each, SMALLEST_ANGLE) for each in (low, median, high))
    colour, marker = look(method)
    axes.errorbar(
        x,
        median,
        (median - low, high - median),
        fmt=marker + "-",
        color=colour,
        label=method,
        capsize=2,
        elinewidth=0.8,
    )


def angle_axis(axes: Axes, label: str = "Angle to the truth") -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set_ylim(min(max(low, 0.7 * SMALLEST_ANGLE), high / 12), min(high, 180))
    if high < 100 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}°")
    axes.yaxis.set_minor_formatter("")
    axes.set_ylabel(label)
    axes.grid(axis="y", linewidth=0.4, alpha=0.5)


def plain_log_axis(axes: Axes) -> None:
    """With ticks that are plain numbers, however short the range."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high < 5 * low:
        axes.set_xscale("linear")
    elif high < 300 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")


def value_axis(axes: Axes, values: Sequence[float | str]) -> list[float]:
    """A tick at each value, whose places are returned. Zero has room beside a logarithmic range."""
    every = -(-len(values) // MOST_TICKS)
    numbers = [each for each in values if not isinstance(each, str)]
    places = numbers if len(numbers) == len(values) else [float(k) for k in range(len(values))]
    positive = [each for each in numbers if each > 0]
    if positive and min(numbers) >= 0 and positive[-1] > 6 * positive[0]:
        axes.set_xscale("symlog", linthresh=positive[0], linscale=0.4)
        axes.set_xlim(places[0] / 1.3 if places[0] else -0.2 * positive[0], 1.3 * places[-1])
    labels = [plain(each) if isinstance(each, str) else f"{each:g}" for each in values[::every]]
    is_crowded = len(labels) * (max(map(len, labels)) + 1) > 56 / axes.get_gridspec().ncols  # type: ignore[union-attr]
    axes.set_xticks(places[::every], labels, rotation=45 * is_crowded)
    axes.set_xticks([], minor=True)
    return places
