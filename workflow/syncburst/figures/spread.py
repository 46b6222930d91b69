"""Angles over seeds, as a median with quartiles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from syncburst.figures.style import look

SMALLEST_ANGLE = 1e-3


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


def angle_axis(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set_ylim(min(max(low, 0.7 * SMALLEST_ANGLE), high / 12), min(high, 180))
    axes.yaxis.set_major_formatter("{x:g}°")
    axes.set_ylabel("Angle to the truth")
    axes.grid(axis="y", linewidth=0.4, alpha=0.5)
