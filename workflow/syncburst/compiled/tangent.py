"""Trajectories of one oscillator, and the master stability equation v′ = (DF − α DH) v."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from syncburst.compiled.compiler import aligned, load_kernel
from syncburst.compiled.past import hold_still, past_for
from syncburst.model.system import OUTPUT, System

_KERNEL = "syncburst.compiled.tangent_kernel"
_REPLICAS = 128
SETTLING_DELAYS = 20  # in which a constant past is forgotten
_MAP_STRIDE = 4  # iterations between rescalings, which cost more than an iteration does


def _filled(values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """Of real numbers, unless the values are complex."""
    filled = np.broadcast_to(values, shape)
    return np.array(filled, dtype=np.result_type(filled, float), order="C")


def parameter_changes(system: System, parameters: Sequence[str]) -> np.ndarray:
    """A row of zeros for each variable, then a unit change of each named parameter."""
    every = [*system.parameters, OUTPUT]
    units = [[float(name == other) for other in every] for name in parameters]
    return np.array([[0.0] * len(every)] * len(system.variables) + units)


def linearize(
    system: System,
    points: np.ndarray,
    alpha: ArrayLike = 0.0,
    interval: ArrayLike = 1.0,
    substeps: int = 1,
    parameters: Sequence[str] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """The images of points [point, variable], and the Jacobians [point, variable, cause].

    The causes are the variables, then `parameters`. A flow runs for `interval` in `substeps`;
    a map is iterated `substeps` times. Delayed variables stay as the present ones start.
    """
    count, dim = points.shape
    replicas = max(1, min(_REPLICAS, count))
    rows, alpha = -(-count // replicas), _filled(alpha, (count,))

    def side_by_side(values: np.ndarray) -> np.ndarray:
        padded = np.zeros((rows * replicas, *values.shape[1:]), values.dtype)
        padded[:count] = values
        return np.moveaxis(padded.reshape(rows, replicas, *values.shape[1:]), 1, -1).copy()

    changes = parameter_changes(system, parameters)
    image = np.empty((rows, dim, replicas))
    jacobian = np.empty((rows, dim, len(changes), replicas), alpha.dtype)
    load_kernel(system, _KERNEL, "linearize")(
        side_by_side(_filled(points, points.shape)),
        side_by_side(alpha),
        changes,
        np.array(system.nominal),
        side_by_side(_filled(interval, (count,))),
        int(substeps),
        np.empty((4, 2, dim, replicas), alpha.dtype),
        image,
        jacobian,
        past_for(system, np.array([system.nominal] * 2), None, replicas, alpha.dtype),
    )
    image, jacobian = (np.moveaxis(a, -1, 1).reshape(-1, *a.shape[1:-1]) for a in (image, jacobian))
    return image[:count], jacobian[:count]


class Leg(NamedTuple):
    """What each replica did in one run."""

    path: np.ndarray  # [step, replica, variable]
    exponent: np.ndarray  # NaN if it has diverged
    surge: np.ndarray  # ln of the most that its perturbation grew, from any time to a later one


class Trajectories:
    """Replicas from `points` [replica, variable], each with a perturbation, in any number of runs.

    The perturbation is measured in units of each variable's `spread`, and leaves out the clock.
    Each starts with a constant past.
    """

    def __init__(
        self,
        system: System,
        points: np.ndarray,
        interval: ArrayLike = 1.0,
        substeps: int = 1,
        alpha: ArrayLike = 0.0,
        spread: ArrayLike = 1.0,
    ) -> None:
        replicas, dim = points.shape
        self.system, self.substeps, self.time = system, int(substeps), 0
        self.interval, self.alpha = _filled(interval, (replicas,)), _filled(alpha, (replicas,))
        self.spread, interval = _filled(spread, (dim,)), float(self.interval.max(initial=0))
        self.substeps = max(self.substeps, system.fewest_substeps(interval))
        self.stride = max(int(system.memory / interval / 2), 1) if system.taps else 1
        self.rise = np.zeros(replicas)
        self.x = aligned((2, dim, replicas), self.alpha.dtype)
        self.x[0], self.x[1] = points.T, (self.spread * np.sqrt(np.arange(2, dim + 2)))[:, None]
        self.x[1, len(system.state_variables) :] = 0.0
        both, step = np.array([system.nominal] * 2), interval / self.substeps
        self.past = past_for(system, both, step, replicas, self.alpha.dtype)
        hold_still(self.past, self.x)

    def run(self, steps: int, keep_path: bool = False) -> Leg:
        system, (_, dim, replicas) = self.system, self.x.shape
        path, growth = np.empty((steps * keep_path, dim, replicas)), aligned((4, replicas))
        growth[1] = self.rise  # a surge may have begun in the last run
        load_kernel(system, _KERNEL, "evolve")(
            self.x,
            self.alpha,
            np.array(system.nominal),
            np.array(system.start),
            1 / self.spread[: len(system.state_variables)] ** 2,
            self.interval,
            self.substeps,
            self.time,
            int(steps),
            aligned((4, 2, dim, replicas), self.alpha.dtype),
            np.zeros(len(system.parameters) + 1),
            growth,
            path,
            self.stride if system.is_flow else _MAP_STRIDE,
            self.past,
        )
        self.time, self.rise = self.time + int(steps), growth[1].copy()
        growth[:, ~np.isfinite(self.x).all(axis=(0, 1))] = np.nan
        exponent = growth[0] / (max(steps, 1) * self.interval)
        return Leg(path.transpose(0, 2, 1), exponent, growth[2])

    def settle(self, steps: int) -> "Trajectories":
        """Run until the start is forgotten, and count the time from there."""
        delays = SETTLING_DELAYS * self.system.memory / self.interval[0] if self.past else 0
        self.run(max(steps, int(delays)))
        self.time, self.rise = 0, 0 * self.rise
        return self


def evolve(
    system: System,
    points: np.ndarray,
    steps: int,
    interval: ArrayLike = 1.0,
    substeps: int = 1,
    alpha: ArrayLike = 0.0,
    *,
    skip: int = 0,
    keep_path: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """Run from each of `points` [replica, variable] for `skip` steps, and then for `steps`.

    Returns the paths [step, replica, variable], and each replica's largest Lyapunov exponent.
    """
    replicas = Trajectories(system, points, interval, substeps, alpha)
    replicas.run(skip)
    replicas.time = 0
    return replicas.run(steps, keep_path)[:2]
