"""Slow, obvious simulators that share no code with the product."""

import numpy as np

import draws

OMEGA, KAPPA = (5**0.5 - 1) / 2, 3**-0.5
TRUTH = np.array([4, -1, 2, -6, -2]) * 1e-6


def circle_step(theta, mismatch, strength=0.0477):
    """Phases [..., node] of an all-to-all network."""
    differences = theta[..., None, :] - theta[..., :, None]
    pull = np.sin(2 * np.pi * (differences - np.round(differences)).sum(axis=-1))
    return theta + OMEGA + (KAPPA + mismatch) * np.sin(2 * np.pi * theta) - strength * pull


def circle_record(rows, ratio, seed, mismatch=TRUTH, take=5000):
    """Takes end to end. Each starts with a reset, and a few end stuck in a cluster state."""
    rng = draws.rng(seed)
    takes, kick = -(-rows // take), ratio * TRUTH.std() * 3**0.5
    theta = np.repeat(rng.uniform(0.21, 0.46, (takes, 1)), len(mismatch), axis=1)
    record = np.empty((take, *theta.shape))
    for t in range(take):
        theta = (circle_step(theta, mismatch) + rng.uniform(-kick, kick, theta.shape)) % 1
        record[t] = theta
    return record.transpose(1, 0, 2).reshape(-1, len(mismatch))[:rows]


def oscilloscope(record, seed, noise=1e-3):
    """Gains off by up to 1%, offsets by up to 0.005, noise, and 12 bits."""
    rng, nodes = draws.rng(seed, 1), record.shape[1]
    shown = rng.uniform(0.99, 1.01, nodes) * record + rng.uniform(-0.005, 0.005, nodes)
    return np.round((shown + noise * rng.standard_normal(record.shape)) * 4096) / 4096


def rossler_slope(state, mismatch, strength):
    x, y, z = np.moveaxis(state, -1, 0)
    pull = x.shape[-1] * x - x.sum(axis=-1, keepdims=True)
    return np.stack([-y - z - strength * pull, x + 0.2 * y, 0.2 + z * (x - 7 - mismatch)], axis=-1)


def rossler_record(takes, length, strength, seed, uneven=False):
    """Times, and states [sample, node, variable]; time starts again with each take."""
    rng = draws.rng(seed)
    state = np.repeat(rng.uniform(0.1, 3, (takes, 1, 3)), 5, axis=1)
    steps = rng.uniform(0.15, 0.45, length + 200) if uneven else np.full(length + 200, 0.3)
    record = []
    for h in steps / 6:
        for _ in range(6):
            a = rossler_slope(state, 100 * TRUTH, strength)
            b = rossler_slope(state + h / 2 * a, 100 * TRUTH, strength)
            c = rossler_slope(state + h / 2 * b, 100 * TRUTH, strength)
            d = rossler_slope(state + h * c, 100 * TRUTH, strength)
            state = state + h / 6 * (a + 2 * b + 2 * c + d)
        record.append(state)
    return np.tile(np.cumsum(steps[200:]), takes), np.stack(record[200:], axis=1).reshape(-1, 5, 3)


def degrees(values, truth=TRUTH, signed=True):
    a, b = np.array(values) - np.mean(values), truth - truth.mean()
    cosine = a @ b / np.linalg.norm(a) / np.linalg.norm(b)
    return np.degrees(np.arccos(min(cosine if signed else abs(cosine), 1)))


def factor(values, truth=TRUTH):
    centred = truth - truth.mean()
    return np.array(values) @ centred / (centred @ centred)
