"""Slow, obvious integrators that share no code with the product."""

import numpy as np

import draws
from plain import TRUTH


def runge_kutta(slope, t, state, h):
    a = slope(t, state)
    b = slope(t + h / 2, state + h / 2 * a)
    c = slope(t + h / 2, state + h / 2 * b)
    return state + h / 6 * (a + 2 * b + 2 * c + slope(t + h, state + h * c))


def exponent(slope, start, step, time, pairs=200):
    """From pairs of trajectories that are pulled back together after each unit of time."""
    first = np.c_[start] + 1e-3 * draws.rng(1).standard_normal((len(start), pairs))
    state, growth = np.stack([first, first + 1e-8], axis=1), []
    for unit in range(100 + time):
        for t in np.arange(0, 1 - step / 2, step):
            state = runge_kutta(lambda t, s: np.array(slope(t, *s)), unit + t, state, step)
        apart = state[:, 1] - state[:, 0]
        growth.append(np.linalg.norm(apart, axis=0) / 1e-8)
        state[:, 1] = state[:, 0] + apart / growth[-1]
    return np.log(growth[100:]).mean()


def duffing_record(takes, length, strength, seed, mismatch, frequency=1.0):
    """Times, and (x, v) as [sample, node, variable]. Each take has a phase of its own.

    `mismatch` is that of the drive's amplitude, whose effect changes sign with the phase.
    """
    rng = draws.rng(seed)
    phase = rng.uniform(0, 2 * np.pi, (takes, 1))

    def slope(t, state):
        x, v = state
        force = (0.3 + mismatch) * np.cos(frequency * t + phase)
        pull = len(TRUTH) * state - state.sum(axis=-1, keepdims=True)
        return np.array([v, force - 0.2 * v + x - x**3]) - strength * pull

    state, record = np.repeat(rng.uniform(-0.3, 0.3, (2, takes, 1)), len(TRUTH), axis=2), []
    for step in range(3 * (length + 200)):
        state = runge_kutta(slope, step * 0.4 / 3, state, 0.4 / 3)
        record += [state] * (step % 3 == 2)
    states = np.array(record[200:]).transpose(2, 0, 3, 1).reshape(-1, len(TRUTH), 2)
    return np.tile(0.4 * np.arange(length), takes), states
