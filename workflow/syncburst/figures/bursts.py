"""One burst with the sampling region, and a measured pattern beside the true mismatch."""

import numpy as np
from numpy.typing import ArrayLike

from syncburst.bursts.extraction import Bursts
from syncburst.evaluation.scoring import angle, centred, scale
from syncburst.figures.style import (
    BLACK,
    BLUE,
    ORANGE,
    Drawing,
    draw_nodes,
    legend,
    node_axis,
    panel,
)
from syncburst.io.numerals import rounded


def draw_burst(bursts: Bursts, where: str = "", period: float = 0.0) -> Drawing:
    """Of a variable with a `period`, it shows the paper's sine of the deviation."""
    figure, axes = panel()
    values, region, label = bursts.example, np.array(bursts.region), "Deviation from the mean"
    if period:
        values, region = (np.sin(2 * np.pi * each / period) for each in (values, region))
        label = r"$\Delta\theta = \sin 2\pi(\theta - \bar\theta)$"
    draw_nodes(axes, bursts.lag, values, bursts.names)
    for sign in 1, -1:
        named = "sampling region" * (sign > 0)
        axes.axhspan(*sign * region, color=ORANGE, alpha=0.18, lw=0, label=named)
    onset = max(values[bursts.lag == 0][0], key=abs)
    arrow = {"arrowstyle": "-|>", "color": BLACK, "shrinkB": 2}
    axes.annotate("", (0, onset), (-30, 8), textcoords="offset points", arrowprops=arrow)
    axes.set(xlabel="Samples after the onset, n", ylabel=label)
    legend(axes)
    caption = (
        f"The first usable burst{where}, with one line for each node. Its pattern is taken at the "
        "arrow, where the largest deviation first enters the sampling region."
    )
    return Drawing("burst", figure, caption)


def draw_pattern(
    name: str,
    what: str,
    where: str,
    pattern: ArrayLike,
    truth: np.ndarray,
    names: tuple[str, ...],
) -> Drawing:
    """In the line styles of the paper's third and fourth figures."""
    figure, axes = panel(height=2.8)
    nodes, factor = np.arange(1, len(names) + 1), scale(pattern, truth)
    size, label = 6 if len(names) < 60 else 2, f"mismatch × {rounded(factor)}"
    axes.plot(nodes, factor * truth, "s--", color=BLACK, mfc="none", ms=size + 2, label=label)
    axes.plot(nodes, centred(pattern), "o-", color=BLUE, label=what, ms=size)
    node_axis(axes, names)
    axes.set_ylabel("Deviation from the mean")
    legend(axes)
    caption = (
        f"The pattern of {what}{where}, beside the true mismatch times the factor that fits best. "
        f"They are {angle(pattern, truth, signed=False):.2g}° apart."
    )
    return Drawing(name, figure, caption)
