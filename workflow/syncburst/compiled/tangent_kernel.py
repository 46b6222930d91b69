"""Compiled loops over one oscillator and its perturbations."""

import math

import numpy as np

from syncburst.compiled.arithmetic import GOLDEN, entry, larger, logarithm, random_bits, uniform
from syncburst.compiled.generated import DIM
from syncburst.compiled.past import Past
from syncburst.compiled.stepping_kernel import linearize_step, step_tangent

# Binary arithmetic collapses the tent map to 0. A pull this small towards the start prevents it,
# and cannot change a point out of a convex basin.
DITHER = 1e-13
FLOOR = 1e-120  # of a squared norm, so that a zero derivative gives a number


@entry
def evolve(
    x: np.ndarray,
    alpha: np.ndarray,
    nominal: np.ndarray,
    centre: np.ndarray,
    weight: np.ndarray,
    interval: np.ndarray,
    substeps: int,
    start: int,
    steps: int,
    work: np.ndarray,
    change: np.ndarray,
    growth: np.ndarray,
    path: np.ndarray,
    stride: int,
    past: Past | None,
) -> None:
    """Advance each state and its perturbation, and fill `path` as far as it goes.

    The rows of `growth` are the log growth in all, that since its lowest point, and the most of
    the latter; a fourth is room. The norm has a `weight` for each variable but the clock, and
    includes the past. It is measured, and set back to 1, once in `stride` steps.
    """
    replicas, free = x.shape[2], weight.shape[0]
    norm, total, rise, surge = growth[3], growth[0], growth[1], growth[2]
    for t in range(steps):
        step_tangent(x, alpha, change, nominal, interval, substeps, work, past)
        pull = DITHER * uniform(random_bits(np.uint64(start + t + 1) * GOLDEN))
        for v in range(free):
            middle = centre[v]
            for r in range(replicas):
                x[0, v, r] += pull * (middle - x[0, v, r])
        if t < path.shape[0]:
            for v in range(DIM):
                for r in range(replicas):
                    path[t, v, r] = x[0, v, r].real
        if stride > 1 and (steps - 1 - t) % stride:
            continue
        for r in range(replicas):
            norm[r] = FLOOR
        for v in range(free):
            share = weight[v]
            for r in range(replicas):
                norm[r] += (share * x[1, v, r] * x[1, v, r].conjugate()).real
        if past is not None:
            for anchor in past.anchors:
                for k, v in enumerate(past.kept):
                    share, then = weight[v] / len(past.anchors), anchor[1, k, 0]
                    for r in range(replicas):
                        norm[r] += (share * then[r] * then[r].conjugate()).real
        for r in range(replicas):
            gained = 0.5 * logarithm(norm[r])
            total[r] += gained
            rise[r] = larger(rise[r] + gained, 0.0)
            surge[r] = larger(rise[r], surge[r])
        for r in range(replicas):
            norm[r] = 1.0 / math.sqrt(norm[r])
        for v in range(free):
            least = math.sqrt(FLOOR / weight[v])
            for r in range(replicas):
                x[1, v, r] = (x[1, v, r] + least) * norm[r]
        if past is not None:
            for anchor in past.anchors:
                for k in range(2 * len(past.kept)):
                    for r in range(replicas):
                        anchor[1, k // 2, k % 2, r] *= norm[r]


@entry
def linearize(
    state: np.ndarray,
    alpha: np.ndarray,
    changes: np.ndarray,
    nominal: np.ndarray,
    interval: np.ndarray,
    substeps: int,
    work: np.ndarray,
    image: np.ndarray,
    jacobian: np.ndarray,
    past: Past | None,
) -> None:
    for t in range(state.shape[0]):
        linearize_step(
            state[t], alpha[t], changes, nominal, interval[t], substeps, work, jacobian[t], past
        )
        for v in range(DIM):
            for r in range(state.shape[2]):
                image[t, v, r] = work[3, 0, v, r].real
