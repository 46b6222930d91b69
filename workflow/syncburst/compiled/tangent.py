"""Trajectories of one oscillator, and the master stability equation v′ = (DF − α DH) v."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from syncburst.compiled.compiler import aligned, as_vectors, load_kernel
from syncburst.compiled.past import hold_still, in_lanes, past_for
from syncburst.io.threads import shares_of, side_by_side
from syncburst.model.system import OUTPUT, System

_KERNEL = "syncburst.compiled.tangent_kernel"
SETTLING_DELAYS = 20  # in which a constant past is forgotten
_MAP_STRIDE = 4  # iterations between rescalings, which cost more than an iteration does
_WORTH_A_THREAD = 4000  # steps of a vector


def lanes_for(system: System) -> int:
    """Runs that are stepped as one vector. A flow's step needs more registers."""
    return 16 if system.is_flow else 32


class _Packing:
    """Of `count` replicas into vectors. With a complex α each takes two lanes, one for each part.

    Both lanes start alike, so every perturbation is then 1 + i times the one that was meant.
    """

    def __init__(self, system: System, count: int, alpha: ArrayLike) -> None:
        self.count, self.lanes, self.parts = count, lanes_for(system), 1 + np.iscomplexobj(alpha)
        self.rows = -(-count * self.parts // self.lanes)
        factors = np.broadcast_to(alpha, count) * 1.0
        self.alpha = self.vectors(np.resize(factors, (self.rows, self.lanes // self.parts)))

    def packed(self, values: ArrayLike, *shape: int) -> np.ndarray:
        """From [replica, ...] to [row, ..., lane]. Lanes to spare repeat the first replicas."""
        each = np.broadcast_to(values, (self.count, *shape)).repeat(self.parts, axis=0)
        found = aligned((self.rows, *shape, self.lanes))
        found[...] = np.moveaxis(np.resize(each, (self.rows, self.lanes, *shape)), 1, -1)
        return found

    def vectors(self, numbers: np.ndarray) -> np.ndarray:
        return as_vectors(numbers, self.lanes)

    def unpacked(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """The first lane of each replica, with the replicas on that `axis`."""
        lanes = np.moveaxis(values[..., :: self.parts], (0, -1), (axis, axis + 1))
        shape = *lanes.shape[:axis], self.rows * lanes.shape[axis + 1], *lanes.shape[axis + 2 :]
        return lanes.reshape(shape)[(slice(None),) * axis + (slice(self.count),)]

    def shares(self, steps: int) -> list[slice]:
        return shares_of(self.rows) if self.rows * steps > _WORTH_A_THREAD else [slice(self.rows)]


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
    packing, dim = _Packing(system, len(points), alpha), points.shape[1]
    changes, nominal = parameter_changes(system, parameters), np.array(system.nominal)
    state, interval = packing.packed(points, dim), packing.packed(interval)
    image, jacobian = (
        aligned(state.shape),
        aligned((packing.rows, dim, len(changes), packing.lanes)),
    )
    kernel, vectors = load_kernel(system, _KERNEL, "linearize"), packing.vectors

    def fill(some: slice) -> None:
        past = past_for(system, np.array([nominal] * 2), None, packing.lanes)
        given = vectors(state[some]), packing.alpha[some], changes, nominal, vectors(interval[some])
        found = vectors(image[some]), vectors(jacobian[some])
        kernel(*given, int(substeps), *found, in_lanes(past, packing.lanes))

    side_by_side(fill, packing.shares(int(substeps) * len(changes)))
    if packing.parts == 1:
        return packing.unpacked(image), packing.unpacked(jacobian)
    with np.errstate(all="ignore"):
        both = packing.unpacked(jacobian) + 1j * packing.unpacked(jacobian[..., 1:])
        return packing.unpacked(image), both / (1 + 1j)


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
        self.interval = np.broadcast_to(interval, replicas) * 1.0
        self.spread, longest = np.broadcast_to(spread, dim) * 1.0, self.interval.max(initial=0)
        self.substeps = max(self.substeps, system.fewest_substeps(longest))
        self.stride = max(int(system.memory / longest / 2), 1) if system.taps else 1
        self._packing = packing = _Packing(system, replicas, alpha)
        start = np.empty((replicas, 2, dim))
        start[:, 0], start[:, 1] = points, self.spread * np.sqrt(np.arange(2, dim + 2))
        start[:, 1, len(system.state_variables) :] = 0.0
        self._x, self._growth = packing.packed(start, 2, dim), packing.packed(0.0, 3)
        both, step = np.array([system.nominal] * 2), longest / self.substeps
        self._pasts = [past_for(system, both, step, packing.lanes) for _ in self._x]
        for past, x in zip(self._pasts, self._x, strict=True):
            hold_still(past, x)

    def run(self, steps: int, keep_path: bool = False) -> Leg:
        system, packing, (rows, _, dim, lanes) = self.system, self._packing, self._x.shape
        path, interval = (
            np.empty((rows, steps * keep_path, dim, lanes)),
            packing.packed(self.interval),
        )
        self._growth[:, ::2] = 0  # but a surge may have begun in the last run
        kernel, vectors = load_kernel(system, _KERNEL, "evolve"), packing.vectors

        def advance(some: slice) -> None:
            for row in range(rows)[some]:
                kernel(
                    vectors(self._x[row]),
                    packing.alpha[row],
                    np.array(system.nominal),
                    np.array(system.start),
                    1 / self.spread[: len(system.state_variables)] ** 2,
                    vectors(interval[row]),
                    self.substeps,
                    self.time,
                    int(steps),
                    np.zeros(len(system.parameters) + 1),
                    vectors(self._growth[row].ravel()),
                    vectors(path[row]),
                    self.stride if system.is_flow else _MAP_STRIDE,
                    in_lanes(self._pasts[row], lanes),
                )

        side_by_side(advance, packing.shares(steps * self.substeps))
        self.time += int(steps)
        is_finite = np.isfinite(self._x).all(axis=(1, 2))[:, None]
        total, _, surge = packing.unpacked(np.where(is_finite, self._growth, np.nan)).T
        return Leg(packing.unpacked(path, 1), total / (max(steps, 1) * self.interval), surge)

    def settle(self, steps: int) -> "Trajectories":
        """Run until the start is forgotten, and count the time from there."""
        delays = SETTLING_DELAYS * self.system.memory / self.interval[0]
        self.run(max(steps, int(delays)))
        self.time, self._growth[:] = 0, 0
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
