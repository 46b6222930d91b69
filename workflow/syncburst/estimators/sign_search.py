"""The paper's random search for the signs, kept so that its figures can be reproduced."""

import numpy as np
from numba import njit


def random_search(patterns: np.ndarray, iterations: int) -> np.ndarray:
    """At each iteration, keep the best of β, fresh signs, and β with 1% or 5% of them flipped."""
    return _search(np.ascontiguousarray(patterns.T), iterations, np.random.default_rng(0))


@njit(fastmath=True)
def _search(patterns: np.ndarray, iterations: int, rng: np.random.Generator) -> np.ndarray:
    nodes, count = patterns.shape
    best, height = np.ones(count), -1.0
    kept, trial = np.empty(count), np.empty(count)
    order = np.arange(count)
    for _ in range(iterations):
        kept[:] = best
        for share in (0.0, 0.01, 0.05):
            if share == 0.0:
                for first in range(0, count, 48):
                    bits = int(rng.random() * 2.0**48)
                    for m in range(first, min(first + 48, count)):
                        trial[m] = 1.0 - 2.0 * ((bits >> (m - first)) & 1)
            else:
                for m in range(count):
                    trial[m] = kept[m]
                for k in range(max(1, round(share * count))):
                    other = k + int(rng.random() * (count - k))
                    order[k], order[other] = order[other], order[k]
                    trial[order[k]] = -trial[order[k]]
            squared = 0.0
            for i in range(nodes):
                total = 0.0
                for m in range(count):
                    total += trial[m] * patterns[i, m]
                squared += total * total
            if squared > height:
                best[:], height = trial, squared
    return best
