"""The compiled pass backwards through a Kalman filter's run."""

import numpy as np

from syncburst.compiled.arithmetic import compiled, entry, flat
from syncburst.estimators.filter.smoothing import Disturbances
from syncburst.estimators.regression.whitening import Filtered
from syncburst.estimators.regression.whitening_kernel import TINY


@compiled
def step_back(step: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """target = Mᵀ source, where M also moves the earlier values down by one sample."""
    dim, size = len(step), len(source)
    for w in range(size):
        for c in range(source.shape[1]):
            total = TINY + source[w + dim, c] if w + dim < size else TINY
            for v in range(dim):
                total += step[v, w] * source[v, c]
            target[w, c] = total


@compiled
def add_squares(share: float, r: np.ndarray, n: np.ndarray, sums: np.ndarray) -> None:
    for v in range(len(sums) if share else 0):
        squares = 0.0
        for c in range(r.shape[1]):
            squares += r[v, c] * r[v, c]
        sums[v, 0] += share * squares
        sums[v, 1] += share * r.shape[1] * n[v, v]


@entry
def smooth(
    filtered: Filtered,
    residuals: np.ndarray,
    early: float,
    adjoints: np.ndarray,
    variances: np.ndarray,
    found: Disturbances,
) -> None:
    """With r the adjoint of the state and N its variance, from the last sample to the first:

    u = e/S − Kᵀ r,   D = 1/S + Kᵀ N K      the measurement noise over R, and its variance
    r ← r + Cᵀ u,     N ← N + Cᵀ D C − Cᵀ Kᵀ N − N K C      the same of the dynamical noise
    r ← Mᵀ r,         N ← Mᵀ N M
    """
    segments, samples, recorded, modes = residuals.shape
    size, n, spare = adjoints.shape[1], variances[0], variances[1]
    for s in range(segments):
        for work in flat(adjoints), flat(variances):
            for k in range(len(work)):
                work[k] = 0.0
        for t in range(samples - 1, -1, -1):
            r = adjoints[t % 2]
            for j in range(recorded - 1, -1, -1):
                v, weight = filtered.recorded[j], filtered.weight[s, t, j]
                gain, squares, own = filtered.gain[s, t, j], 0.0, weight * weight
                for c in range(modes):
                    u = residuals[s, t, j, c] * weight
                    for w in range(size):
                        u -= gain[w] * r[w, c]
                    r[v, c] += u
                    found.measurement_noise[s, t, j, c], squares = u, squares + u * u
                for w in range(size):
                    total = 0.0
                    for k in range(size):
                        total += n[w, k] * gain[k]
                    spare[0, w], own = total, own + gain[w] * total
                for w in range(size):
                    n[v, w] -= spare[0, w]
                    n[w, v] -= spare[0, w]
                n[v, v] += own
                found.measured[s, t, j, 0], found.measured[s, t, j, 1] = squares, modes * own
            is_used, own_noise = filtered.weight[s, t, 0] > 0.0, found.dynamical[s, t]
            add_squares((1.0 - early) * is_used, r, n, own_noise)
            step = filtered.step[s, t]
            step_back(step, r, adjoints[1 - t % 2])
            step_back(step, n, spare)
            step_back(step, spare.T, n)
            for w in range(size):  # rounding's asymmetry would grow as chaos does
                for k in range(w):
                    n[w, k] = n[k, w]
            add_squares(early * is_used, adjoints[1 - t % 2], n, own_noise)
