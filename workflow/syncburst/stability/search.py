"""Finds periodic orbits by Newton's method, started from the attractor's close returns."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from syncburst.compiled.tangent import evolve, linearize
from syncburst.model.system import System
from syncburst.model.wrapping import shortest
from syncburst.stability.attractor import Attractor, find_attractor
from syncburst.stability.orbits import Orbits
from syncburst.stability.paths import crossings, spread_of

# Distances are in units of the attractor's extent along each variable.
EMBEDDED = 5e-3
NEAR_EQUILIBRIUM = 0.04
SAME = 1e-6
SAME_FOR_FLOWS = 2e-4  # above the integrator's error
POOL = 4096
SLOWEST_DRIVE = 64  # cycles in its period; over more, chaos leaves Newton's method no chance


class _Orbit(NamedTuple):
    period: int
    duration: float
    points: np.ndarray


def find_orbits(system: System, max_period: int, time_step: float | None = None) -> Orbits:
    """Each orbit up to `max_period` once, at its least period, if it lies on the attractor."""
    attractor = find_attractor(system, time_step=time_step)
    found: list[_Orbit] = []
    if system.clock is None or 0 < (system.drive_period or 0) < SLOWEST_DRIVE * attractor.cycle:
        search = _Search(system, attractor)
        found += search.equilibria() if search.is_flow else []
        for period in range(1, max_period + 1):
            found += search.cycles(period)

    points = np.full((len(found), max_period, len(system.variables)), np.nan)
    multipliers = np.zeros((len(found), len(system.state_variables)), complex)
    for k, orbit in enumerate(found):
        points[k, : len(orbit.points)] = _at_time_zero(system, orbit.points)
        values = np.linalg.eigvals(search.advance(orbit.points[:1], orbit.duration)[1][0])
        multipliers[k] = values[np.argsort(-abs(values))]
    durations = np.array([orbit.duration for orbit in found]) * (system.drive_period or 1)
    return Orbits(
        system.variables,
        np.array([orbit.period for orbit in found], int),
        durations,
        points,
        multipliers.real,
        multipliers.imag,
        np.log(np.maximum(abs(multipliers[:, 0]), 1e-300)) / durations,
        np.random.default_rng(0).choice(attractor.points, POOL, replace=False),
        attractor.lyapunov,
        attractor.cycle,
        attractor.interval,
        attractor.substeps,
        attractor.lyapunov_error,
        attractor.warnings,
    )


def _at_time_zero(system: System, states: np.ndarray) -> np.ndarray:
    return np.pad(states, ((0, 0), (0, len(system.variables) - states.shape[1])))


def _stroboscope(system: System, attractor: Attractor, period: float) -> np.ndarray:
    """The states [period, replica, variable] at whole periods of the drive."""
    start, samples = attractor.path[0], math.ceil(period / attractor.interval)
    steps = samples * attractor.substeps
    start = linearize(system, start, 0, period - start[:, -1], steps)[0]
    path = evolve(system, start, 2 * len(attractor.path) // samples, period, steps)[0]
    return path[:, np.isfinite(path[-1]).all(axis=1), : system.clock]


class _Search:
    """A driven flow is searched as the map over one period of its drive, without the clock."""

    def __init__(self, system: System, attractor: Attractor) -> None:
        self.system, self.attractor = system, attractor
        self.is_flow = system.is_flow and system.clock is None
        self.wrap, period = system.wrap[: system.clock], system.drive_period
        path = _stroboscope(system, attractor, period) if period else attractor.path
        samples, replicas, dim = path.shape
        points = path.reshape(-1, dim)
        self.extent = np.maximum(np.ptp(points, axis=0), 1e-6 * spread_of(points[::64]))
        self.level = attractor.points[:, attractor.section].mean()
        self.tree = KDTree(points / self.extent, balanced_tree=False, compact_nodes=False)
        self.same = SAME_FOR_FLOWS if system.is_flow else SAME
        if self.is_flow:
            self.replica, self.time, self.returns = self.section()
        else:
            self.replica, self.time = np.divmod(np.arange(replicas * samples), samples)
            self.returns = path.transpose(1, 0, 2).reshape(-1, dim)

    def distance(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):  # where Newton's method has run away
            return np.linalg.norm(shortest(a - b, self.wrap) / self.extent, axis=-1)

    def advance(
        self, points: np.ndarray, time: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        system, dim = self.system, points.shape[1]
        time = time * (system.drive_period or 1)
        longest = float(np.max(time, initial=0))
        steps = 2 * self.attractor.substeps * math.ceil(longest / self.attractor.interval)
        image, jacobian = linearize(
            system,
            _at_time_zero(system, points),
            0,
            time,
            steps if system.is_flow else int(longest),
        )
        return image[:, :dim], jacobian[:, :dim, :dim]

    def velocity(self, points: np.ndarray) -> np.ndarray:
        tick = 1e-5 * self.attractor.interval
        moved = linearize(self.system, points, 0, tick)[0] - points
        return shortest(moved, self.wrap) / tick

    def onto_section(self, points: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Refine the times, each within one sample, at which `points` cross the section."""
        axis, interval = self.attractor.section, self.attractor.interval
        for _ in range(5):
            moved = self.advance(points, time)[0]
            with np.errstate(divide="ignore", invalid="ignore"):
                late = (moved[:, axis] - self.level) / self.velocity(moved)[:, axis]
            time = np.clip(time - np.nan_to_num(late), 1e-9 * interval, interval)
        return moved, time

    def section(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        path, interval = self.attractor.path, self.attractor.interval
        replica, sample = crossings(path, self.attractor.section)
        points, time = self.onto_section(path[sample, replica], np.full(len(replica), interval / 2))
        return replica, sample * interval + time, points

    def newton(
        self, points: np.ndarray, time: np.ndarray, shoot: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve φ(x, T) = x. Shooting holds x on the section, and lets T vary in its place."""
        axis, guess = self.attractor.section, time
        finished = []
        for _ in range(14 if self.system.is_flow else 30):
            image, jacobian = self.advance(points, time)
            done = self.distance(image, points) < self.same / 1e4
            finished.append((np.where(self.wrap, image, points)[done], time[done]))
            points, time, guess, image, jacobian = (
                each[~done] for each in (points, time, guess, image, jacobian)
            )
            matrix = jacobian - np.eye(points.shape[1])
            if shoot:
                matrix[:, :, axis] = self.velocity(image)
            with np.errstate(all="ignore"):
                alive = np.isfinite(image).all(axis=1) & (abs(np.linalg.det(matrix)) > 1e-200)
                residual = shortest(image - points, self.wrap)[alive]
                step = np.linalg.solve(matrix[alive], residual[..., None])[..., 0]
            points, time, guess = points[alive], time[alive], guess[alive]
            if shoot:
                time = time - step[:, axis]
                step[:, axis] = 0
            points = points - step
            alive = (abs(points / self.extent) < 1e6).all(axis=1) & (abs(time / guess - 1) < 0.4)
            if self.system.is_flow:  # where a step is dear, and one this long is a lost cause
                alive &= abs(step / self.extent).max(axis=1) < 1
            points, time, guess = points[alive], time[alive], guess[alive]
        image = self.advance(points, time)[0]
        closed = self.distance(image, points) < self.same / 20
        finished.append((np.where(self.wrap, image, points)[closed], time[closed]))
        points, time = map(np.concatenate, zip(*finished, strict=True))
        return points, time

    def starts(self, period: int) -> tuple[np.ndarray, np.ndarray]:
        """The closest return in each small cell, so that rarely visited orbits get a start too."""
        gap = self.distance(self.returns[period:], self.returns[:-period])
        gap[self.replica[period:] != self.replica[:-period]] = np.inf
        close = np.flatnonzero(gap < 0.15)
        close = close[np.argsort(gap[close])]
        most = 400 if self.system.is_flow else max(4000, 2 ** (period + 2))
        scaled = self.returns[close] / self.extent
        for cells in most / 2.0 ** np.arange(12):
            key = np.floor(scaled * cells) @ np.sqrt(np.arange(2, scaled.shape[1] + 2) + 0.1)
            first = np.unique(key, return_index=True)[1]
            if len(first) <= most:
                break
        chosen = close[np.sort(first)[:most]]
        return self.returns[chosen], (self.time[chosen + period] - self.time[chosen]).astype(float)

    def tour(self, point: np.ndarray, duration: float) -> tuple[np.ndarray, np.ndarray]:
        """An orbit's returns from `point` on, and points all along it."""
        steps = 2 * math.ceil(duration / self.attractor.interval)
        steps = steps if self.is_flow else int(duration)
        path = [point[None]]
        for _ in range(steps - 1):
            path.append(self.advance(path[-1], duration / steps)[0])
        along = np.concatenate(path)
        if not self.is_flow:
            return along, along
        above = along[:, self.attractor.section] > self.level
        before = along[1:-1][~above[1:-1] & above[2:]]
        later = self.onto_section(before, np.full(len(before), duration / steps / 2))[0]
        return np.vstack([point, later]), along

    def cycles(self, period: int) -> Iterator[_Orbit]:
        points, time = self.newton(*self.starts(period), shoot=self.is_flow)
        keep = self.tree.query(points / self.extent, distance_upper_bound=0.1)[0] < 0.1
        if self.is_flow:
            keep &= self.velocity(points)[:, self.attractor.section] > 0
        points, time = points[keep], time[keep]
        order = np.argsort(points[:, 0] + points[:, -1])
        points, time = points[order], time[order]
        while len(points):
            duration = float(time[0])
            returns, along = self.tour(points[0], duration)
            seen = self.distance(points[:, None], returns).min(axis=1) < self.same
            points, time = points[~seen], time[~seen]
            repeats = (self.distance(returns[1:], returns[0]) < self.same).any()
            if len(returns) == period and not repeats and self.is_embedded(along):
                yield _Orbit(period, duration, returns)

    def is_embedded(self, along: np.ndarray) -> bool:
        # A flow's samples lie further apart, since they fill one more dimension, or are fewer.
        reach = EMBEDDED * (4 if self.system.is_flow else 1)
        moves = not self.is_flow or self.distance(along, along[0]).max() > reach
        distances = self.tree.query(along / self.extent, distance_upper_bound=reach)[0]
        return moves and bool(distances.max() < reach)

    def equilibria(self) -> Iterator[_Orbit]:
        """Fixed points of the flow over one sample, sought from where it is slowest."""
        interval, sample = self.attractor.interval, self.attractor.points[::16]
        speed = np.linalg.norm(self.velocity(sample) / self.extent, axis=1)
        starts = np.vstack([sample[np.argsort(speed)[:128]], sample[::256]])
        points = self.newton(starts, np.full(len(starts), interval))[0]
        while len(points):
            point, points = points[0], points[self.distance(points, points[0]) > self.same]
            if self.tree.query(point / self.extent)[0] < NEAR_EQUILIBRIUM:
                yield _Orbit(0, interval, point[None])
