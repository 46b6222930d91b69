"""The compiled Kalman filter of a learned rule. Its state is the last few deviations.

One gain serves every column: the response to each forcing, and if there are columns for it to each
forcing times the deviation's mean square; each of the instrument's terms; each mode's deviation.
"""

import math

import numpy as np

from syncburst.compiled.arithmetic import compiled, entry
from syncburst.estimators.learned.rule import Levels


@compiled
def predict_covariance(growth: np.ndarray, t: int, cov: np.ndarray, half: np.ndarray) -> None:
    dim, order = growth.shape[0], growth.shape[1]
    for v in range(dim):
        for j in range(order):
            total = 0.0
            for k in range(order):
                total += growth[v, k, t] * cov[k, j]
            half[v, j] = total
    for j in range(order - 1, dim - 1, -1):
        for k in range(order - 1, dim - 1, -1):
            cov[j, k] = cov[j - dim, k - dim]
    for v in range(dim):
        for j in range(dim, order):
            cov[v, j] = cov[j, v] = half[v, j - dim]
        for w in range(v + 1):
            total = 0.0
            for k in range(order):
                total += half[v, k] * growth[w, k, t]
            cov[v, w] = cov[w, v] = total


@entry
def whiten(
    growth: np.ndarray,  # [variable, lag × variable, sample]
    features: np.ndarray,  # [feature, sample]
    terms: np.ndarray,  # [sample, variable, term]
    deviation: np.ndarray,  # [variable, mode, sample]
    elsewhere: np.ndarray,
    usable: np.ndarray,
    noise_profile: np.ndarray,  # [sample]: the factor on the dynamical noise's variance
    levels: "Levels",
    state: np.ndarray,  # [lag × variable + variable, column]; the last rows are scratch
    cov: np.ndarray,  # [lag × variable + variable, lag × variable]; likewise
    rows: np.ndarray,  # [sample, variable, column]: innovations over their standard deviation
    variance: np.ndarray,  # [sample, variable]: of the innovations; 0 where there is none
    past: np.ndarray,  # [sample, lag × variable, mode]: the state before each; may be empty
) -> None:
    dim, order, samples = growth.shape
    forcings, shown, modes = features.shape[0], terms.shape[2], deviation.shape[1]
    columns = state.shape[1]
    first_mode = columns - modes
    first_term = first_mode - dim * shown
    squares = first_term // dim - forcings
    new, half, age = state[order:], cov[order:], 0
    for t in range(samples):
        if not usable[t]:
            age = 0
        if age < order // dim:
            # The first samples of a run are taken as they are, to start from.
            for j in range(order - 1, dim - 1, -1):
                for c in range(columns):
                    state[j, c] = state[j - dim, c]
            for v in range(dim):
                variance[t, v] = 0.0
                for c in range(columns):
                    state[v, c] = rows[t, v, c] = 0.0
                for k in range(shown):
                    state[v, first_term + v * shown + k] = terms[t, v, k]
                for m in range(modes):
                    state[v, first_mode + m] = deviation[v, m, t]
            for j in range(order):
                for k in range(order):
                    cov[j, k] = 0.0
                cov[j, j] = levels.measured[j % dim]
            age += usable[t]
            continue

        size = 0.0
        for j in range(order):
            for m in range(modes):
                size += state[j, first_mode + m] ** 2
        size /= order * modes
        whole = size + elsewhere[t - 1]
        if len(past):
            for j in range(order):
                for m in range(modes):
                    past[t, j, m] = state[j, first_mode + m]
        for v in range(dim):
            a = growth[v, 0, t]
            for c in range(columns):
                new[v, c] = a * state[0, c]
            for j in range(1, order):
                a = growth[v, j, t]
                for c in range(columns):
                    new[v, c] += a * state[j, c]
            for k in range(forcings):
                new[v, v * forcings + k] -= features[k, t]
            for k in range(squares):
                new[v, (dim + v) * forcings + k] -= features[k, t] * whole
        for j in range(order - 1, dim - 1, -1):
            for c in range(columns):
                state[j, c] = state[j - dim, c]
        predict_covariance(growth, t, cov, half)
        misfit = levels.linear * size + levels.quadratic * whole**2
        for v in range(dim):
            cov[v, v] += noise_profile[t] * (levels.dynamical[v] + misfit)
            for c in range(columns):
                state[v, c] = new[v, c]

        for v in range(dim):
            for c in range(columns):
                new[0, c] = -state[v, c]
            for k in range(shown):
                new[0, first_term + v * shown + k] += terms[t, v, k]
            for m in range(modes):
                new[0, first_mode + m] += deviation[v, m, t]
            variance[t, v] = spread = cov[v, v] + levels.measured[v]
            scale = 1.0 / math.sqrt(spread)
            for c in range(columns):
                rows[t, v, c] = scale * new[0, c]
            for j in range(order):
                half[0, j] = cov[v, j]
            for j in range(order):
                gain = half[0, j] / spread
                for c in range(columns):
                    state[j, c] += gain * new[0, c]
                for k in range(order):
                    cov[j, k] -= gain * half[0, k]
