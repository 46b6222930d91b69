"""The size of the deviation from synchrony, for the simulation's trigger and the detector."""

from typing import Any

import numpy as np

from syncburst.compiled.arithmetic import compiled, fma, larger, seam
from syncburst.compiled.generated import NODES


@compiled
def separation(x: np.ndarray, i: int, v: int, r: int, period: float, line: Any) -> float:
    """How far node i is from node 0."""
    own, first = x[i, v, r], x[0, v, r]
    if line is not None:
        factor, shift = line
        own, first = fma(factor[i, v], own, shift[i, v]), fma(factor[0, v], first, shift[0, v])
    return own - first - seam(own - first, period) if period > 0.0 else own - first


@compiled
def find_size(
    x: np.ndarray, v: int, period: float, line: Any, work: np.ndarray, size: np.ndarray
) -> None:
    """The largest deviation of x[:, v] from its mean, which is not finite if a value is not.

    `line` is None, or the factors and shifts that correct x. `work` is [3, replica].
    """
    nodes, replicas = NODES or x.shape[0], x.shape[2]
    share = 1.0 / nodes
    if NODES or replicas == 1:
        for r in range(replicas):
            total = top = bottom = 0.0
            for i in range(1, nodes):
                d = separation(x, i, v, r, period, line)
                total = total + d if i > 1 else d
                top, bottom = d if d > top else top, d if d < bottom else bottom
            above, below = top - share * total, share * total - bottom
            size[r] = above if above > below else below
        return
    for r in range(replicas):
        work[0, r] = work[1, r] = work[2, r] = 0.0
    totals, tops, bottoms = work[0], work[1], work[2]
    for i in range(1, nodes):
        for r in range(replicas):
            d = separation(x, i, v, r, period, line)
            totals[r] += d
            tops[r], bottoms[r] = larger(d, tops[r]), -larger(-d, -bottoms[r])
    for r in range(replicas):
        size[r] = larger(tops[r] - share * totals[r], share * totals[r] - bottoms[r])
