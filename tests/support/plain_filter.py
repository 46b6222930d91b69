"""The filter of docs/estimators.md in plain NumPy, for Hénon maps that differ in a."""

import numpy as np

import draws

A, B = 1.4, 0.3


def henon(x, a=A):
    return np.stack([1 - a * x[..., 0] ** 2 + x[..., 1], B * x[..., 0]], axis=-1)


def gain_and_variance(p, c, r):
    s = c @ p @ c.T + r * np.eye(len(c))
    return p @ c.T @ np.linalg.inv(s), s


def estimate(record, alpha, q, r, skip):
    """The mismatch and its variance, from record [sample, node, held] after `skip` samples."""
    nodes, c = record.shape[1], np.eye(2)[: record.shape[2]]
    mean, p_mean = np.array([record[0, :, 0].mean(), 0.0]), 0.01 * np.eye(2)
    d, p, rho = np.zeros((2, nodes)), 0.01 * np.eye(2), np.zeros(2)
    information, score = 0.0, np.zeros(nodes)
    for t, y in enumerate(record[1:], 1):
        jacobian = np.array([[-2 * A * mean[0], 1], [B, 0]])
        m, b = jacobian * [[1 - alpha], [1]], np.array([-(mean[0] ** 2), 0])
        # Predict.
        mean, p_mean = henon(mean), jacobian @ p_mean @ jacobian.T + q / nodes * np.eye(2)
        d, p, rho = m @ d, m @ p @ m.T + q * np.eye(2), m @ rho + b
        # Update the mean.
        k, _ = gain_and_variance(p_mean, c, r / nodes)
        mean, p_mean = mean + k @ (y.mean(axis=0) - c @ mean), p_mean - k @ c @ p_mean
        # Compare and update the deviations.
        (k, s), e, effect = gain_and_variance(p, c, r), (y - y.mean(axis=0)).T - c @ d, c @ rho
        d, p, rho = d + k @ e, p - k @ c @ p, rho - k @ effect
        if t >= skip:
            information += effect @ np.linalg.solve(s, effect)
            score += effect @ np.linalg.solve(s, e)
    return score / information, 1 / information


def record(mismatch, alpha, q, r, rows, seed=0):
    rng, x, states = draws.rng(seed), np.full((len(mismatch), 2), 0.1), []
    for _ in range(rows):
        coupled = henon(x)[:, 0]
        x = henon(x, A + mismatch) + np.sqrt(q) * rng.standard_normal(x.shape)
        x[:, 0] -= alpha * (coupled - coupled.mean())
        states.append(x)
    return states + np.sqrt(r) * rng.standard_normal(np.shape(states))
