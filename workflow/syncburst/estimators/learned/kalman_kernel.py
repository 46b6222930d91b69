"""The Kalman filter of a learned rule. Its state is the last few deviations, the latest first.

The equations are those of `filter.kalman_kernel`. Only M's first rows are given, since the others
just move each value down by one sample.
"""

import math

import numpy as np

from syncburst.compiled.arithmetic import compiled, entry, stage
from syncburst.estimators.learned.rule import RuleNoise, Series, Work
from syncburst.estimators.regression.whitening import Filtered


@compiled
def predict(
    step: np.ndarray, state: np.ndarray, covariance: np.ndarray, dim: int, size: int
) -> None:
    """d̂ ← M d̂ and P ← M P Mᵀ. Each array has room for the new rows, and then its own."""
    advance(step, state, dim, size, state.shape[1])
    advance(step, covariance, dim, size, size)
    for w in range(size):
        row = covariance[dim + w]
        for v in range(dim):
            total = 0.0
            for k in range(size):
                total += row[k] * step[v, k]
            covariance[0, v] = total
        for k in range(size - 1, -1, -1):
            row[k] = row[k - dim] if k >= dim else covariance[0, k]


@compiled
def advance(step: np.ndarray, values: np.ndarray, dim: int, size: int, columns: int) -> None:
    """values ← M values"""
    for c in range(columns):
        for v in range(dim):
            total = 0.0
            for w in range(size):
                total += step[v, w] * values[dim + w, c]
            values[v, c] = total
        move_down(values, c, dim, size)


@compiled
def move_down(values: np.ndarray, column: int, dim: int, size: int) -> None:
    for w in range(size - 1, -1, -1):
        values[dim + w, column] = values[w, column]


@compiled
def update(
    v: int,
    t: int,
    size: int,
    seen: np.ndarray,
    noise: float,
    d: np.ndarray,
    p: np.ndarray,
    out: Filtered,
) -> None:
    """Compare and update, for the variable v."""
    variance, gain = p[v, v] + noise, out.gain[t, v]
    inverse = 1.0 / variance
    out.weight[t, v] = math.sqrt(inverse)
    for w in range(size):
        gain[w] = p[v, w] * inverse
    for m in range(d.shape[1]):
        out.innovation[t, v, m] = e = seen[v, m, t] - d[v, m]
        for w in range(size):
            d[w, m] += gain[w] * e
    for w in range(size):
        for k in range(w + 1):
            p[w, k] = p[k, w] = p[k, w] - gain[w] * gain[k] * variance


@entry
def run(series: Series, growth: np.ndarray, noise: RuleNoise, work: Work) -> None:
    """`growth` is [variable, state, sample].

    If the step has room for them, the forcings are followed by each one times the deviation's mean
    square.
    """
    follow(series, growth, noise, work, growth.shape[0], growth.shape[1])


@entry
def run_single(series: Series, growth: np.ndarray, noise: RuleNoise, work: Work) -> None:
    """A copy without the loops over the state, for most maps."""
    follow(series, growth, noise, work, 1, 1)


@stage
def follow(
    series: Series, growth: np.ndarray, noise: RuleNoise, work: Work, dim: int, size: int
) -> None:
    state, covariance, out, past = work
    samples, count, modes = growth.shape[2], len(series.features), state.shape[1]
    squares, age = (out.step.shape[2] - size) // dim - count, 0
    d, p = state[dim:], covariance[dim:]
    for t in range(samples):
        age = age + 1 if series.usable[t] else 0
        if age <= size // dim:  # the first samples of a run are taken as they are, to start from
            for v in range(dim):
                out.gain[t, v, v] = 1.0
                for m in range(modes):
                    state[v, m] = series.deviation[v, m, t]
            for m in range(modes):
                move_down(state, m, dim, size)
            for w in range(size):
                for k in range(size):
                    p[w, k] = noise.measured[w % dim] if k == w else 0.0
            continue
        own = 0.0
        for w in range(size):
            for m in range(modes):
                own += d[w, m] * d[w, m]
                if len(past):
                    past[t, w, m] = d[w, m]
        own *= 1.0 / (size * modes)
        whole = own + series.elsewhere[t - 1]
        for v in range(dim):
            step = out.step[t, v]
            for w in range(size):
                step[w] = growth[v, w, t]
            for k in range(count):
                step[size + v * count + k] = series.features[k, t]
            for k in range(squares):
                step[size + (dim + v) * count + k] = series.features[k, t] * whole
        predict(out.step[t], state, covariance, dim, size)
        for v in range(dim):
            p[v, v] += noise.dynamical[v] + noise.linear * own + noise.quadratic * whole * whole
        for v in range(dim):
            update(v, t, size, series.deviation, noise.measured[v], d, p, out)
