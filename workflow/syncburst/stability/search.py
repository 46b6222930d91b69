"""Finds periodic orbits, from the attractor's close returns and from shorter orbits joined."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from syncburst.compiled.tangent import evolve, linearize
from syncburst.io.errors import in_words
from syncburst.model.system import System
from syncburst.stability.attractor import Attractor, find_attractor
from syncburst.stability.orbits import Orbits
from syncburst.stability.paths import crossings, spread_of
from syncburst.stability.shooting import Cycles, Shooting, at_time_zero, joined

# Distances are in units of the attractor's extent along each variable.
EMBEDDED = 5e-3
NEAR_EQUILIBRIUM = 0.04
CLOSE_RETURN = 0.15
POOL = 4096
SLOWEST_DRIVE = 64  # cycles in its period; over more, chaos leaves Newton's method no chance
# The starts of each kind in each round. The search ends with a round that finds nothing new.
ROUNDS_FOR_MAPS = (2000, 4000, 8000, 16_000, 32_000, 64_000)
ROUNDS_FOR_FLOWS = (100, 200, 400, 800, 1600, 3200)


class _Orbit(NamedTuple):
    period: int
    duration: float
    points: np.ndarray


def find_orbits(system: System, max_period: int, time_step: float | None = None) -> Orbits:
    """Each orbit up to `max_period` once, at its least period, if it lies on the attractor."""
    attractor = find_attractor(system, time_step=time_step)
    found: list[_Orbit] = []
    unfinished: list[str] = []
    repeats = (
        system.clock is None or 0 < (system.drive_period or 0) < SLOWEST_DRIVE * attractor.cycle
    )
    if max_period and repeats and not system.taps:  # with a delay, a point would be a whole past
        search = _Search(system, attractor)
        found += search.equilibria() if search.is_flow else []
        for period in range(1, max_period + 1):
            unfinished += [] if search.exhausts(period) else [str(period)]
            cycles = zip(*search.found[period], strict=True)
            found += [_Orbit(period, float(times.sum()), points) for points, times in cycles]

    points = np.full((len(found), max_period, len(system.variables)), np.nan)
    multipliers = np.zeros((len(found), len(system.state_variables)), complex)
    for k, orbit in enumerate(found):
        points[k, : len(orbit.points)] = at_time_zero(system, orbit.points)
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
        attractor.warnings + _too_few(unfinished),
    )


def _too_few(periods: list[str]) -> list[str]:
    if not periods:
        return []
    return [
        f"The search was still finding new orbits of period {in_words(periods)} when it ended, so "
        "their counts are too low, and the bubbling window may be wider than is stated."
    ]


def _stroboscope(system: System, attractor: Attractor, period: float) -> np.ndarray:
    """The states [period, replica, variable] at whole periods of the drive."""
    start, samples = attractor.path[0], math.ceil(period / attractor.interval)
    steps = samples * attractor.substeps
    start = linearize(system, start, 0, period - start[:, -1], steps)[0]
    path = evolve(system, start, 2 * len(attractor.path) // samples, period, steps)[0]
    return path[:, np.isfinite(path[-1]).all(axis=1), : system.clock]


class _Search(Shooting):
    """`found` has the embedded orbits of each period that has been searched."""

    def __init__(self, system: System, attractor: Attractor) -> None:
        period = system.drive_period
        path = _stroboscope(system, attractor, period) if period else attractor.path
        samples, replicas, dim = path.shape
        points = path.reshape(-1, dim)
        extent = np.maximum(np.ptp(points, axis=0), 1e-6 * spread_of(points[::64]))
        super().__init__(system, attractor, extent)
        self.is_flow = system.is_flow and system.clock is None
        self.tree = KDTree(points / extent, balanced_tree=False, compact_nodes=False)
        self.found: dict[int, Cycles] = {}
        if self.is_flow:
            self.replica, self.time, self.returns = self.section()
        else:
            self.replica, self.time = np.divmod(np.arange(replicas * samples), samples)
            self.returns = path.transpose(1, 0, 2).reshape(-1, dim)

    def section(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The replica, the time and the state of each crossing."""
        path, interval, axis = self.attractor.path, self.attractor.interval, self.axis
        replica, sample = crossings(path, axis)
        points, time = path[sample, replica], np.full(len(replica), interval / 2)
        for _ in range(5):
            moved = self.advance(points, time)[0]
            with np.errstate(divide="ignore", invalid="ignore"):
                late = (moved[:, axis] - self.level) / self.velocity(moved)[:, axis]
            time = np.clip(time - np.nan_to_num(late), 1e-9 * interval, interval)
        return replica, sample * interval + time, moved

    def exhausts(self, period: int) -> bool:
        """Seeks the orbits of one period, after all shorter ones. False if it was cut short."""
        rounds = ROUNDS_FOR_FLOWS if self.system.is_flow else ROUNDS_FOR_MAPS
        seen = Cycles(np.zeros((0, period, len(self.extent))), np.zeros((0, period)))
        self.found[period] = seen
        starts = zip(self.close_returns(period, rounds), self.joins(period, rounds), strict=True)
        for number, both in enumerate(starts):
            new = self.unlike(seen, self.close(joined([*both]), self.is_flow))
            seen, orbits = joined([seen, new]), new.pick(self.are_embedded(new))
            self.found[period] = joined([self.found[period], orbits])
            if number and not len(orbits.points):
                return True
        return False

    def close_returns(self, period: int, rounds: tuple[int, ...]) -> Iterator[Cycles]:
        """The closest unused one in each small cell, so that rarely visited orbits get a start."""
        gap = self.distance(self.returns[period:], self.returns[:-period])
        gap[self.replica[period:] != self.replica[:-period]] = np.inf
        close = np.flatnonzero(gap < CLOSE_RETURN)
        close = close[np.argsort(gap[close])]
        for most in rounds:
            scaled = self.returns[close] / self.extent
            for cells in most / 2.0 ** np.arange(16):
                key = np.floor(scaled * cells) @ np.sqrt(np.arange(2, scaled.shape[1] + 2) + 0.1)
                first = np.unique(key, return_index=True)[1]
                if len(first) <= most:
                    break
            first = np.sort(first)[:most]
            at, close = close[first, None] + np.arange(period), np.delete(close, first)
            yield Cycles(self.returns[at], (self.time[at + 1] - self.time[at]).astype(float))

    def joins(self, period: int, rounds: tuple[int, ...]) -> Iterator[Cycles]:
        """One shorter orbit and then another, changing where they come closest.

        A trajectory seldom follows a very unstable orbit all the way round, but most long orbits
        lie close to such a pair.
        """
        pairs = [(self.turned(k), self.turned(period - k)) for k in range(1, period // 2 + 1)]
        gaps, choices = [np.zeros(0)], [np.zeros((0, 3), int)]
        for number, (short, long) in enumerate(pairs):
            if len(short.points) and len(long.points):
                count = min(len(short.points), -(-sum(rounds) // len(long.points)))
                tree = KDTree(short.points[:, 0] / self.extent)
                gap, nearest = tree.query(long.points[:, 0] / self.extent, range(1, count + 1))
                others = np.arange(gap.size) // count
                gaps.append(gap.ravel())
                choices.append(np.c_[np.full(gap.size, number), nearest.ravel(), others])
        ordered = np.concatenate(choices)[np.argsort(np.concatenate(gaps), kind="stable")]
        for batch in np.split(ordered, np.cumsum(rounds))[:-1]:
            parts = [self.found[period].pick(slice(0))]
            for number, (short, long) in enumerate(pairs):
                _, one, other = batch[batch[:, 0] == number].T
                parts.append(joined([short.pick(one), long.pick(other)], axis=1))
            yield joined(parts)

    def turned(self, period: int) -> Cycles:
        """Each orbit of that period, starting from each of its points."""
        cycles = self.found[period]
        return joined([Cycles(*(np.roll(x, k, axis=1) for x in cycles)) for k in range(period)])

    def unlike(self, seen: Cycles, cycles: Cycles) -> Cycles:
        """Those that are not yet `seen` and repeat no shorter one, each once."""
        points, period = cycles.points, cycles.points.shape[1]
        is_least = np.ones(len(points), bool)
        for shift in (k for k in range(1, period) if period % k == 0):
            is_least &= self.distance(points, np.roll(points, shift, 1)).max(axis=1) > self.same
        every = joined([seen, cycles.pick(is_least)])
        keys = self.keys(every.points)
        # Thinned out first, since thousands of starts may have led to one orbit.
        few = np.sort(np.unique(np.round(keys / self.same), axis=0, return_index=True)[1])
        twins = KDTree(keys[few]).query_pairs(self.same, np.inf, output_type="ndarray")
        few = np.delete(few, twins.max(axis=1))
        return every.pick(few[few >= len(seen.points)])

    def keys(self, points: np.ndarray) -> np.ndarray:
        """Each cycle as one vector, the same from whichever point it starts, and across a seam."""
        angles = 2 * np.pi * points[..., self.wrap > 0] / self.wrap[self.wrap > 0]
        plain = (points / self.extent)[..., self.wrap == 0]
        smooth = np.dstack([plain, np.cos(angles) / np.pi, np.sin(angles) / np.pi])
        count, period, width = smooth.shape
        order = np.argsort(smooth @ np.sqrt(np.arange(2, width + 2) + 0.1), axis=1)
        return np.take_along_axis(smooth, order[..., None], axis=1).reshape(count, period * width)

    def are_embedded(self, cycles: Cycles) -> np.ndarray:
        # A flow's samples lie further apart, since they fill one more dimension, or are fewer.
        reach = EMBEDDED * (4 if self.system.is_flow else 1)
        along, is_sound = [cycles.points], np.ones(len(cycles.points), bool)
        if self.is_flow and len(cycles.points):
            steps = 2 * math.ceil(cycles.times.max() / self.attractor.interval)
            for _ in range(steps - 1):
                along.append(self.advance(along[-1], cycles.times / steps)[0])
            above = np.array(along)[1:, ..., self.axis] > self.level
            # Each leg must be one whole return, and the orbit no equilibrium.
            is_sound &= ~(~above[:-1] & above[1:]).any(axis=(0, 2))
            is_sound &= (self.velocity(cycles.points)[..., self.axis] > 0).all(axis=1)
            is_sound &= self.distance(np.array(along), cycles.points[:, :1]).max((0, 2)) > reach
        distances = self.tree.query(np.array(along) / self.extent, distance_upper_bound=reach)[0]
        return is_sound & (distances < reach).all(axis=(0, 2))

    def equilibria(self) -> Iterator[_Orbit]:
        """Fixed points of the flow over one sample, sought from where it is slowest."""
        interval, sample = self.attractor.interval, self.attractor.points[::16]
        speed = np.linalg.norm(self.velocity(sample) / self.extent, axis=1)
        starts = np.vstack([sample[np.argsort(speed)[:128]], sample[::256]])[:, None]
        cycles = self.close(Cycles(starts, np.full((len(starts), 1), interval)), on_section=False)
        for point in self.unlike(cycles.pick(slice(0)), cycles).points:
            if self.tree.query(point[0] / self.extent)[0] < NEAR_EQUILIBRIUM:
                yield _Orbit(0, interval, point)
