"""The arrays and numbers that the simulation's kernel works on."""

from typing import NamedTuple

import numpy as np

USABLE, JUMPED, TRAPPED, DIVERGED = range(4)
GENERATORS = 8  # side by side; they fill the widest vector, or two that overlap in time


class Dynamics(NamedTuple):
    parameters: np.ndarray  # [node, parameter], mismatch included
    nominal: np.ndarray
    pool: np.ndarray  # points on the attractor, from which replicas start
    strength: float
    coupling_factor: float  # the factor on the strength while a replica is armed; 1 for bubbling
    interval: np.ndarray  # [replica]
    substeps: int
    kick: float  # the uniform noise of one substep, for each unit of a random 32-bit integer
    measurement_noise: float
    warm_up: int  # samples


class Watch(NamedTuple):
    """The trigger, and how many samples a replica may stay away from synchrony."""

    low: float
    high: float
    rearm: float
    dwell: float
    patience: float


class Replicas(NamedTuple):
    """All that a run needs to go on, but for the time."""

    x: np.ndarray  # [node, variable, replica]
    generators: np.ndarray  # [(dynamical, measurement noise), (a, b, c, counter), generator]
    key: np.ndarray  # [replica]: with the time, it decides where a replica restarts
    calm_needed: np.ndarray  # samples in a row below the level that rearms; armed from 0 down
    deadline: np.ndarray  # the time by which it has to be armed again


class Scratch(NamedTuple):
    """Every array's last axis is the replica. Noise leaves out a clock."""

    strength: np.ndarray
    kicks: np.ndarray  # [node, variable]: random integers of 32 bits
    words: np.ndarray  # the same, from which the measurement noise is made
    errors: np.ndarray  # [node, variable]: standard normal, in single precision
    work: np.ndarray  # [5, node, variable]
    sums: np.ndarray  # [3]
