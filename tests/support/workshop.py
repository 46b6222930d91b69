"""Op-amp Rössler circuits as they are built, by a simulator that shares no code with the product.

The circuit is that of Carroll (Am. J. Phys. 63, 377, 1995): three integrators, and a diode that
opens above a threshold. Every resistor is within 1% and every capacitor 2% to 5% off. The links
differ, the amplifiers have offsets, and the diode opens softly, which the schematic leaves out.
"""

import numpy as np
from numba import njit

import draws

RESISTORS = {"R1": 2e6, "R2": 200e3, "R3": 100e3, "R4": 100e3, "R5": 820e3, "R6": 100e3}
RESISTORS |= {"R7": 8.2e3, "R8": 22e3, "R9": 100e3}
PARTS = RESISTORS | {"C1": 10e-9, "C2": 10e-9, "C3": 10e-9}
SUPPLY, LINK, SOFTNESS = 12.0, 560e3, 0.04  # volts, ohms between two units, and volts
COMMON = {"coupling": {"x": "x"}, "start": {"x": 1, "y": 0, "z": 0}}
SCHEMATIC = COMMON | {
    "parameters": PARTS | {"Vd": 0.5},
    "flow": {
        "x": "-(x/R1 + y/R2 + z/R3)/C1",
        "y": "(x/R4 + y/R5)/C2",
        "z": f"(max(0, x - Vd - {SUPPLY}*R8/(R8 + R9))/R7 - z/R6)/C3",
    },
}
TOLERANCES = {"R*": 0.01, "C*": 0.05}
# Rows, seconds between them, and the largest errors of gain and offset, the noise and the step.
INSTRUMENTS = {
    "daq": (30_000, 3e-4, 5e-4, 1e-3, 5e-4, 20 / 2**16),
    "scope": (100_000, 4e-5, 0.015, 0.04, 0.025, 12 / 2**8),
}


def rates(p):
    """The six numbers that the equations depend on. w2 is the square of the frequency."""
    return {
        "g1": 1 / (p["R1"] * p["C1"]),
        "w2": 1 / (p["R2"] * p["C1"] * p["R4"] * p["C2"]),
        "a": 1 / (p["R5"] * p["C2"]),
        "g3": 1 / (p["R6"] * p["C3"]),
        "k": 1 / (p["R3"] * p["C1"] * p["R7"] * p["C3"]),
        "Vt": p["Vd"] + SUPPLY * p["R8"] / (p["R8"] + p["R9"]),
    }


REDUCED = COMMON | {
    "parameters": rates(SCHEMATIC["parameters"]),
    "flow": {
        "x": "-g1*x - 500*y - 1000*z",
        "y": "w2*x/500 + a*y",
        "z": "k/1000*max(0, x - Vt) - g3*z",
    },
}


def build(seed, units=4, tolerance=1.0):
    """Each part's value in each unit. `tolerance` scales all that is off."""
    rng = draws.rng(seed, 11)

    def within(size, *shape):
        return tolerance * rng.uniform(-size, size, (units, *shape))

    parts = {name: value * (1 + within(0.01)) for name, value in RESISTORS.items()}
    for name in "C1", "C2", "C3":
        off = within(0.03)
        parts[name] = PARTS[name] * (1 + off + 0.02 * tolerance * np.sign(off))
    links = np.triu(1 / (LINK * (1 + within(0.01, units))), 1)
    return parts | {"Vd": 0.5 + within(0.01), "links": links + links.T, "offsets": within(2e-3, 3)}


@njit(inline="always")
def _slopes(state, parts, links, offsets, out):
    for i in range(len(state)):
        r1, r2, r3, r4, r5, r6, r7, r8, r9, c1, c2, c3, drop = parts[i]
        x, y, z = state[i, 0] + offsets[i, 0], state[i, 1] + offsets[i, 1], state[i, 2]
        current = -(x / r1 + y / r2 + (z + offsets[i, 2]) / r3)
        for j in range(len(state)):
            current += links[i, j] * (state[j, 0] - state[i, 0])
        above = (x - drop - SUPPLY * r8 / (r8 + r9)) / SOFTNESS
        opened = max(above, 0.0) + (np.log1p(np.exp(-abs(above))) if abs(above) < 15 else 0.0)
        out[i, 0], out[i, 1] = current / c1, (x / r4 + y / r5) / c2
        out[i, 2] = (SOFTNESS * opened / r7 - z / r6) / c3


@njit(cache=True, fastmath=True)
def _integrate(parts, links, offsets, rows, interval, rng):
    """Kutta's rule of third order, with noise."""
    units, steps = len(parts), int(np.ceil(interval / 4e-5))
    state, h = np.zeros((units, 3)), interval / steps
    state[:, 0] = 1 + rng.random()
    trial, k, seen = state.copy(), np.zeros((3, units, 3)), np.empty((rows, units))
    for row in range(-int(0.4 / interval), rows):
        for step in range(3 * steps):
            stage = step % 3
            _slopes(trial, parts, links, offsets, k[stage])
            for i in range(units):
                for v in range(3):
                    a, b, c = k[0, i, v], k[1, i, v], k[2, i, v]
                    if stage == 2:
                        state[i, v] += h * (a + 4 * b + c) / 6 + 0.01 * h**0.5 * (
                            rng.random() - 0.5
                        )
                    trial[i, v] = state[i, v] + h * (a / 2, 2 * b - a, 0.0)[stage]
        seen[max(row, 0)] = state[:, 0]
    return seen


def signals(parts, instrument="daq", take=0, rows=None):
    """The true x [row, unit], at the instrument's times."""
    table = np.column_stack([parts[name] for name in SCHEMATIC["parameters"]])
    rows, interval = rows or INSTRUMENTS[instrument][0], INSTRUMENTS[instrument][1]
    return _integrate(table, parts["links"], parts["offsets"], rows, interval, draws.rng(take, 12))


def shown(x, instrument="daq", take=0):
    """Its channels are sampled at once, and are the same in every take."""
    gain, offset, noise, step = INSTRUMENTS[instrument][2:]
    errors = draws.rng(0, 13).uniform(-1, 1, (2, x.shape[1]))
    hiss = noise * draws.rng(take, 14).standard_normal(x.shape)
    return step * np.rint((x * (1 + gain * errors[0]) + offset * errors[1] + hiss) / step)


def record(parts, instrument="daq", take=0):
    return shown(signals(parts, instrument, take), instrument, take)


def config(system, instrument="daq"):
    """What the owner would type."""
    strength, interval = 1 / (LINK * PARTS["C1"]), INSTRUMENTS[instrument][1]
    return {
        "system": system,
        "strength": strength,
        "sampling_interval": interval,
        "mismatch": "all",
    }


def sync_error(x):
    mean = x.mean(axis=1, keepdims=True)
    return (x - mean).var(axis=0).mean() ** 0.5 / mean.std()
