"""One burst, with the sampling region."""

import numpy as np

from syncburst.bursts.extraction import Bursts
from syncburst.figures.style import BLACK, ORANGE, Drawing, draw_nodes, legend, panel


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
