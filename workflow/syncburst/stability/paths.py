"""Measures of trajectories, which are arrays [sample, replica, variable]."""

import math

import numpy as np

from syncburst.model.system import System

# A variable that turns this much faster than the most regular one is a time scale of its own.
SEPARATE_SCALES = 4


def spread_of(points: np.ndarray) -> np.ndarray:
    """A unit for each variable of points [point, variable], so that volts and amperes compare."""
    spread, size = points.std(axis=0), abs(points).max(axis=0)
    return np.where(spread > 1e-9 * size, spread, np.where(size > 0, size, 1.0)).clip(1e-60, 1e60)


def crossings(path: np.ndarray, variable: int) -> tuple[np.ndarray, np.ndarray]:
    """The replicas and samples just after which a variable rises through its mean, in order."""
    above = (path[:, :, variable] > path[:, :, variable].mean()).T
    replica, sample = np.nonzero(~above[:, :-1] & above[:, 1:])
    return replica, sample


def rhythm(system: System, path: np.ndarray, interval: float) -> tuple[float, int]:
    """The length of a cycle, and the variable whose crossings make the best Poincaré section."""
    found = []
    for variable in range(len(system.state_variables)):
        replica, sample = crossings(path, variable)
        gaps = np.diff(sample)[np.diff(replica) == 0] * interval
        if len(gaps) >= 4 * path.shape[1]:
            found.append((gaps.std() / gaps.mean(), float(gaps.mean()), variable))
    _, cycle, section = min(found, default=(0, math.inf, 0))
    fast = [each for each in found if SEPARATE_SCALES * each[1] < cycle]
    _, cycle, section = min(fast, default=(0, cycle, section))
    if system.clock is not None and system.drive_period:
        return min(cycle, system.drive_period), system.clock
    return cycle, section
