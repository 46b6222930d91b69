"""Compiled loops over one oscillator and its perturbations. Each value is a vector of replicas."""

import math

import numpy as np

from syncburst.compiled.arithmetic import (
    GOLDEN,
    entry,
    larger,
    logarithm,
    of_both_parts,
    random_bits,
    registers,
    uniform,
)
from syncburst.compiled.generated import DIM, NOISY
from syncburst.compiled.past import Past
from syncburst.compiled.stepping_kernel import linearize_step, step_tangent

# Binary arithmetic collapses the tent map to 0. A pull this small towards the start prevents it,
# and cannot change a point out of a convex basin.
DITHER = 1e-13
FLOOR = 1e-120  # of a squared norm, so that a zero derivative gives a number


@entry
def evolve(
    state: np.ndarray,
    alpha: np.ndarray,
    nominal: np.ndarray,
    centre: np.ndarray,
    weight: np.ndarray,
    interval: np.ndarray,
    substeps: int,
    start: int,
    steps: int,
    change: np.ndarray,
    growth: np.ndarray,
    path: np.ndarray,
    stride: int,
    past: Past | None,
) -> None:
    """Advance a state and its perturbation, and fill `path` as far as it goes.

    `growth` is the log growth in all, that since its lowest point, and the most of the latter. The
    norm has a `weight` for each variable but the clock, and includes the past. It is measured, and
    set back to 1, once in `stride` steps.
    """
    x, work = registers(state, (2, DIM, 1)), registers(state, (4, 2, DIM, 1))
    total, rise, surge = growth[0], growth[1], growth[2]
    for v in range(DIM):
        x[0, v, 0], x[1, v, 0] = state[0, v, 0], state[1, v, 0]
    for t in range(steps):
        step_tangent(x, alpha, change, nominal, interval, substeps, work, past)
        pull = DITHER * uniform(random_bits(np.uint64(start + t + 1) * GOLDEN))
        for v in range(NOISY):
            x[0, v, 0] += pull * (centre[v] - x[0, v, 0])
        if t < path.shape[0]:
            for v in range(DIM):
                path[t, v, 0] = x[0, v, 0]
        if stride > 1 and (steps - 1 - t) % stride:
            continue
        norm = FLOOR
        for v in range(NOISY):
            norm += weight[v] * x[1, v, 0] * x[1, v, 0]
        if past is not None:
            for anchor in past.anchors:
                for k, v in enumerate(past.kept):
                    norm += weight[v] / len(past.anchors) * anchor[1, k, 0, 0] * anchor[1, k, 0, 0]
        norm = of_both_parts(alpha[0], norm)
        gained, factor = 0.5 * logarithm(norm), 1.0 / math.sqrt(norm)
        total, rise = total + gained, larger(rise + gained, 0.0)
        surge = larger(rise, surge)
        for v in range(NOISY):
            x[1, v, 0] = (x[1, v, 0] + math.sqrt(FLOOR / weight[v])) * factor
        if past is not None:
            for anchor in past.anchors:
                for k in range(2 * len(past.kept)):
                    anchor[1, k // 2, k % 2, 0] *= factor
    growth[0], growth[1], growth[2] = total, rise, surge
    for v in range(DIM):
        state[0, v, 0], state[1, v, 0] = x[0, v, 0], x[1, v, 0]


@entry
def linearize(
    state: np.ndarray,
    alpha: np.ndarray,
    changes: np.ndarray,
    nominal: np.ndarray,
    interval: np.ndarray,
    substeps: int,
    image: np.ndarray,
    jacobian: np.ndarray,
    past: Past | None,
) -> None:
    work = registers(state, (4, 2, DIM, 1))
    for t in range(state.shape[0]):
        linearize_step(
            state[t], alpha[t], changes, nominal, interval[t], substeps, work, jacobian[t], past
        )
        for v in range(DIM):
            image[t, v, 0] = work[3, 0, v, 0]
