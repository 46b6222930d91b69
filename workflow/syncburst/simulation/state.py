"""The arrays and numbers that the simulation's kernel works on."""

from typing import NamedTuple

import numpy as np

USABLE, JUMPED, TRAPPED, DIVERGED = range(4)


class Dynamics(NamedTuple):
    parameters: np.ndarray  # [node, parameter], mismatch included
    nominal: np.ndarray
    pool: np.ndarray  # points on the attractor, from which lanes start
    strength: float
    boost: float  # the factor on the strength while a lane is armed; 1 for bubbling
    interval: np.ndarray  # [lane]
    substeps: int
    kick: float  # half the width of the uniform noise in one step
    measurement_noise: float


class Watch(NamedTuple):
    """The trigger, and how many samples a lane may stay away from synchrony."""

    low: float
    high: float
    rearm: float
    dwell: float
    patience: float


class Lanes(NamedTuple):
    """All that changes. A lane's noise depends on nothing but its own key and the time."""

    x: np.ndarray  # [node, variable, lane]
    key: np.ndarray  # [stream, lane]: dynamical noise, measurement noise, restarts
    armed: np.ndarray
    calm: np.ndarray  # samples in a row below the level that rearms
    away: np.ndarray  # samples since the lane was last armed
    joined: np.ndarray
