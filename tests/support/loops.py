"""Loops with delayed feedback, by Heun's method in fine steps. No code is the product's.

    τ x′ = f(x(t − T)) − x − ε y,    y′ = x

An optoelectronic loop has f = β cos²(x + φ), and a Mackey–Glass circuit f = β x/(1 + xⁿ). Each unit
also gets the others' nominal feedback in place of its own, by the shares of `links`.
"""

import numpy as np
from numba import njit

import bench
import draws

LOOPS = {
    "optoelectronic": {"beta": 4.0, "phi": np.pi / 4, "T": 20.0, "tau": 1.0, "eps": 0.01},
    "mackey_glass": {"beta": 2.0, "n": 10.0, "T": 2.3, "tau": 1.0, "eps": 0.0},
}
MACKEY_GLASS = {
    "parameters": {"beta": 2.0, "n": 10.0, "T": 2.3, "tau": 1.0},
    "define": {"fed": "beta*x(t - T)/(1 + x(t - T)^n)"},
    "flow": {"x": "(fed - x)/tau"},
    "coupling": {"x": "fed/tau"},
    "start": {"x": 0.9},
}
ALPHA = {"optoelectronic": 0.8, "mackey_glass": 0.5}
STEP = 0.025


@njit(cache=True, fastmath=True)
def _fed(is_optical, past, place, p):
    k, share = int(place), place % 1
    x = (1 - share) * past[k] + share * past[k + 1]
    return p[0] * (np.cos(x + p[1]) ** 2 if is_optical else x / (1 + abs(x) ** p[1])) / p[3]


@njit(cache=True, fastmath=True)
def _integrate(is_optical, own, nominal, laplacian, noise, steps, rng):
    nodes, first = len(own), int(1.1 * nominal[2] / STEP)
    x = np.empty((nodes, first + steps + 1))
    x[:, : first + 1] = 0.5 + 0.3 * np.sin(np.arange(first + 1) * STEP * (1 + rng.random()))
    y = np.full(nodes, nominal[0] / 2 / nominal[4] if is_optical else 0.0)
    pushes, sent = np.zeros((2, nodes)), np.empty(nodes)
    for k in range(first - 1, first + steps):
        pushes[0] = pushes[1]
        for i in range(nodes):
            sent[i] = _fed(is_optical, x[i], k + 1 - nominal[2] / STEP, nominal)
        for i in range(nodes):
            pushes[1, i] = _fed(is_optical, x[i], k + 1 - own[i, 2] / STEP, own[i])
            for j in range(nodes):
                pushes[1, i] -= laplacian[i, j] * sent[j]
            now, tau, eps = x[i, k], own[i, 3], own[i, 4]
            early = pushes[0, i] - (now + eps * y[i]) / tau
            late = pushes[1, i] - (now + STEP * early + eps * (y[i] + STEP * now)) / tau
            x[i, k + 1] = (
                now + STEP * (early + late) / 2 + noise * STEP**0.5 * rng.standard_normal()
            )
            y[i] += STEP * (now + x[i, k + 1]) / 2
    return x


def record(
    seed,
    system="optoelectronic",
    spreads=None,
    *,
    weights=None,
    typed=None,
    off=0.012,
    turns=None,
    rows=60_000,
    every=6,
    noise=1e-3,
    take=0,
    faults=bench.FAULTS,
):
    """x of four units, all to all, whose parameters differ by these `spreads`.

    β is 3% above its `typed` value, and T by `off`. `turns` are added to the units' parameters.
    """
    alpha, rng = ALPHA[system], draws.rng(seed, 1)
    weights, strength = (1 - np.eye(4), alpha / 4) if weights is None else (weights, alpha)
    typed, nodes = LOOPS[system] | (typed or {}), len(weights)
    truth = {name: x * bench.pattern(rng, nodes) for name, x in (spreads or {"beta": 0.02}).items()}
    real = typed | {"beta": 1.03 * typed["beta"], "T": (1 + off) * typed["T"]}
    own = [np.full(nodes, x) + truth.get(k, 0) + (turns or {}).get(k, 0) for k, x in real.items()]
    x = _integrate(
        system == "optoelectronic",
        np.column_stack(own),
        np.array([*real.values()]),
        strength * (np.diag(weights.sum(axis=1)) - weights),
        noise,
        rows * every + int(max(1000, 15 * real["T"]) / STEP),
        draws.rng(seed, 2, take),
    ).T
    last = np.s_[-rows * every - 1 : -1 : every]
    slopes = every * np.gradient(x, axis=0)[last]
    config = {"system": MACKEY_GLASS if system == "mackey_glass" else system, "nodes": nodes}
    config |= {"parameters": {"T": typed["T"]}, "strength": strength, "mismatch": list(truth)}
    config |= {"sampling_interval": every * STEP}
    return bench.Take(bench.instrument(x[last], slopes, [seed, 3], take, **faults), truth, config)
