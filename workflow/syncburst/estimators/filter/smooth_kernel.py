"""The compiled pass backwards over one group, which tells the noises apart."""

import numpy as np

from syncburst.compiled.arithmetic import compiled, entry
from syncburst.compiled.generated import DIM
from syncburst.estimators.filter.state import TINY, Trace


@compiled
def step_back(
    step: np.ndarray, adjoint: np.ndarray, variance: np.ndarray, spare: np.ndarray
) -> None:
    """adjoint ← Mᵀ adjoint, and variance ← Mᵀ variance M."""
    for c in range(len(adjoint)):
        for v in range(DIM):
            spare[0, v] = adjoint[c, v]
        for v in range(DIM):
            total = TINY
            for w in range(DIM):
                total += step[w, v] * spare[0, w]
            adjoint[c, v] = total
    for _ in range(2):
        for v in range(DIM):
            for w in range(DIM):
                total = TINY
                for k in range(DIM):
                    total += step[k, v] * variance[k, w]
                spare[w, v] = total
        for v in range(DIM):
            for w in range(DIM):
                variance[v, w] = spare[v, w]
    for v in range(DIM):  # rounding's asymmetry would grow as chaos does
        for w in range(v):
            variance[v, w] = variance[w, v]


@compiled
def smooth_segment(
    trace: Trace,
    segment: int,
    g: int,
    held: np.ndarray,
    residual: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    hiss: np.ndarray,
    found: np.ndarray,
    expected: np.ndarray,
) -> None:
    """The disturbance smoother (Koopman, Biometrika 80, 117, 1993), on residuals [t, held, mode].

    `hiss` gets each sample's smoothed measurement noise over R. `found` [level, variable] gains the
    squares of the smoothed noises, and `expected` their variance for one mode. The levels are
    dynamical, roughness and measured. At the likeliest levels the two agree.
    """
    step, gain, weight = trace.step[segment], trace.gain[segment], trace.weight[segment]
    adjoint, variance, spare = scratch
    for v in range(DIM):
        for c in range(len(adjoint)):
            adjoint[c, v] = 0.0
        for w in range(DIM):
            variance[v, w] = 0.0
    for t in range(len(residual) - 1, -1, -1):
        for j in range(len(held) - 1, -1, -1):
            v, share = held[j], weight[t, g, j]
            for c in range(len(adjoint)):
                u = residual[t, j, c] * share
                for w in range(DIM):
                    u -= gain[t, g, j, w] * adjoint[c, w]
                adjoint[c, v] += u
                hiss[t, j, c] = u
                found[2, v] += u * u
            own = share * share
            for w in range(DIM):
                total = 0.0
                for k in range(DIM):
                    total += variance[w, k] * gain[t, g, j, k]
                spare[0, w] = total
                own += gain[t, g, j, w] * total
            for w in range(DIM):
                variance[v, w] -= spare[0, w]
                variance[w, v] -= spare[0, w]
            variance[v, v] += own
            expected[2, v] += own
        for v in range(DIM * (weight[t, g, 0] > 0.0)):
            total = 0.0
            for c in range(len(adjoint)):
                total += adjoint[c, v] * adjoint[c, v]
            found[0, v] += total
            found[1, v] += total * trace.energy[segment, t, 0]
            expected[0, v] += variance[v, v]
            expected[1, v] += variance[v, v] * trace.energy[segment, t, 0]
        step_back(step[t, g], adjoint, variance, spare)


@entry
def smooth(
    trace: Trace,
    sizes: np.ndarray,
    g: int,
    held: np.ndarray,
    residuals: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    hiss: np.ndarray,
    found: np.ndarray,
    expected: np.ndarray,
) -> None:
    for k in range(len(sizes)):
        own = residuals[k, : sizes[k]]
        smooth_segment(trace, k, g, held, own, scratch, hiss[k], found, expected)
