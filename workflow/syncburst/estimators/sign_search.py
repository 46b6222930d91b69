"""The paper's random search for the signs, kept so that its figures can be reproduced."""

import numpy as np
from numba import njit


def random_search(patterns: np.ndarray, iterations: int) -> np.ndarray:
    """At each iteration, keep the best of β, fresh signs, and β with 1% or 5% of them flipped."""
    return _search(np.ascontiguousarray(patterns.T), iterations, np.random.default_rng(0))


@njit(fastmath=True)
def _search(patterns: np.ndarray, iterations: int, rng: np.random.Generator) -> np.ndarray:
    nodes, count = patterns.shape
    few, many = max(1, round(0.01 * count)), max(1, round(0.05 * count))
    signs, fresh, order = np.ones(count), np.empty(count + 48), np.arange(count)
    total, sums, flipped = np.zeros(nodes), np.empty((3, nodes)), np.empty((2, many), np.int64)
    height = -1.0
    for iteration in range(iterations):
        for first in range(0, count, 48):
            bits, part = int(rng.random() * 2.0**48), fresh[first : first + 48]
            for m in range(48):
                part[m] = 1.0 if (bits >> m) & 1 else -1.0
        for i in range(nodes):
            value = 0.0
            for m in range(count):
                value += fresh[m] * patterns[i, m]
            sums[0, i] = value
            sums[1, i] = sums[2, i] = total[i]
        for trial, size in enumerate((few, many)):
            for k in range(size):
                other = k + int(rng.random() * (count - k))
                order[k], order[other] = order[other], order[k]
                m = flipped[trial, k] = order[k]
                for i in range(nodes):
                    sums[trial + 1, i] -= 2 * signs[m] * patterns[i, m]
        winner = -1
        for trial in range(3 if iteration else 1):  # at first there is nothing to flip
            squared = 0.0
            for i in range(nodes):
                squared += sums[trial, i] ** 2
            if squared > height:
                winner, height = trial, squared
        if winner < 0:
            continue
        for i in range(nodes):
            total[i] = sums[winner, i]
        if winner == 0:
            for m in range(count):
                signs[m] = fresh[m]
        else:
            for k in range(few if winner == 1 else many):
                signs[flipped[winner - 1, k]] *= -1
    return signs
