"""The compiled gains of a Kalman filter with all modes as one state."""

import math

import numpy as np

from syncburst.compiled.arithmetic import compiled, entry


@compiled
def multiply(left: np.ndarray, right: np.ndarray, product: np.ndarray) -> None:
    """product = left · rightᵀ"""
    for v in range(len(left)):
        for w in range(len(right)):
            total = 0.0
            for k in range(len(left)):
                total += left[v, k] * right[w, k]
            product[v, w] = total


@entry
def follow(
    rule: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    measured: np.ndarray,
    places: np.ndarray,
    work: np.ndarray,
    gain: np.ndarray,
    weight: np.ndarray,
) -> None:
    """Fills K and 1/√S, for noise of these variances `before` and `after` M, and `measured`."""
    size = rule.shape[1]
    covariance, product, row = work[:size], work[size:-1], work[-1]
    for t in range(len(rule)):
        is_sound = True
        for v in range(size):
            covariance[v, v] += before[t, v]
        multiply(rule[t], covariance, product)
        multiply(product, rule[t], covariance)
        for v in range(size):
            for w in range(v):
                covariance[w, v] = covariance[v, w]
            covariance[v, v] += after[t, v]
            is_sound = is_sound and covariance[v, v] < 1e100
        for v in range(0 if is_sound else size):  # the model has run away
            for w in range(size):
                covariance[v, w] = after[t, v] if v == w else 0.0
        for j, v in enumerate(places):
            inverse = 1.0 / (covariance[v, v] + measured[t, j])
            weight[t, j] = math.sqrt(inverse)
            for w in range(size):
                row[w] = covariance[v, w]
                gain[t, j, w] = row[w] * inverse
            for w in range(size):
                for k in range(size):
                    covariance[w, k] -= gain[t, j, w] * row[k]
            for w in range(size if inverse > 0.0 else 0):  # as in `kalman_kernel.update`
                covariance[w, v] = covariance[v, w] = gain[t, j, w] * measured[t, j]
