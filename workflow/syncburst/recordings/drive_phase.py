"""The phase of a drive that was not recorded, from how it pushed the nodes' mean.

Each stretch of a recording gets the clock under which the model best predicts its next samples.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from syncburst.compiled.substeps import find_substeps
from syncburst.compiled.tangent import linearize
from syncburst.model.system import System
from syncburst.model.wrapping import shortest
from syncburst.recordings.model_fit import Pairs
from syncburst.stability.paths import spread_of

TRIES_PER_TONE = 16  # well within the reach of Newton's method
# Two tones that never repeat together show any two phases, to about 1/64 of a turn, in this many.
TONES_SEARCHED = 64
SEARCH_PAIRS, FIT_PAIRS = 12, 48
RATE_ERROR = 0.01  # of a generator against the model's frequency, a priori
STRETCH, STRETCHES = 64, 32  # samples in each and their number, which settle the variables' order


class Clock(NamedTuple):
    time: np.ndarray  # [stretch, sample]
    miss: float  # of a typical prediction, in units of the variables' spreads
    contrast: float  # a typical wrong phase's miss, over the best one's


class _Stretches:
    """Means [stretch, sample, variable], each known from some sample to its last."""

    def __init__(self, system: System, mean: np.ndarray, interval: np.ndarray) -> None:
        self.system, self.mean = system, mean.astype(float)
        self.interval = np.nan_to_num(interval.astype(float))
        self.elapsed = self.interval.cumsum(axis=1) - self.interval.sum(axis=1, keepdims=True)
        known = np.isfinite(self.mean).all(axis=2)
        paired = known[:, 1:] & known[:, :-1] & (self.interval[:, 1:] > 0)
        self.pairs = np.logical_and.accumulate(paired[:, ::-1], axis=1).sum(axis=1)
        self.step = float(np.median(self.interval[:, 1:][paired])) if paired.any() else 1.0
        points = self.mean[known][:: max(1, known.sum() // 4096)]
        self.spread = spread_of(points) if len(points) else np.ones(mean.shape[2])
        points = np.column_stack([points, self.step * np.arange(len(points))])
        self.substeps = find_substeps(system, points, self.step, 0)

    def choose(self, reach: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The first samples of `count` pairs, spread over the last `reach` of each stretch."""
        back = np.linspace(0, 1, count) * (np.minimum(self.pairs, reach) - 1).clip(0)[:, None]
        return np.arange(len(back))[:, None], self.mean.shape[1] - 2 - back.astype(int)

    def miss(
        self, pairs: tuple[np.ndarray, np.ndarray], time: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """[stretch, pair, variable]: what the model misses, and what a later clock would add."""
        after, dim = (pairs[0], pairs[1] + 1), len(self.spread)
        points = np.dstack([self.mean[pairs], time]).reshape(-1, dim + 1)
        image, jacobian = linearize(
            self.system, points, 0, self.interval[after].ravel(), self.substeps
        )
        later = self.mean[after]
        miss = shortest(later - image[:, :dim].reshape(later.shape), self.system.wrap[:dim])
        slope = jacobian[:, :dim, dim].reshape(later.shape)
        usable = (abs(miss / self.spread) < 1e6) & np.isfinite(slope)
        return np.where(usable, miss / self.spread, 1.0), np.where(usable, slope / self.spread, 0)


def fit_clock(system: System, mean: np.ndarray, interval: np.ndarray) -> Clock:
    """For means [stretch, sample, variable], and the time [stretch, sample] since the one before.

    A search over the last two tones finds the phase at the end. Gauss–Newton then fits it and the
    clock's rate over ever more of the past, so that a slightly wrong frequency loses no turn.
    """
    stretches = _Stretches(system, mean, interval)
    tone = system.drive_tone or 16 * stretches.step
    span = min(system.drive_period or math.inf, TONES_SEARCHED * tone)
    starts = np.linspace(0, span, round(TRIES_PER_TONE * span / tone), endpoint=False)
    reach = max(SEARCH_PAIRS, 2 * tone / stretches.step) * (1 if system.drive_period else 4)
    pairs = stretches.choose(reach, SEARCH_PAIRS * (1 if system.drive_period else 2))
    elapsed = stretches.elapsed[pairs]
    costs = np.array([abs(stretches.miss(pairs, t + elapsed)[0]).mean((1, 2)) for t in starts])
    phase, rate = starts[costs.argmin(axis=0)][:, None], np.ones((len(mean), 1))

    for widening in range(max(0, math.ceil(math.log(mean.shape[1] / reach, 4))) + 1):
        pairs = stretches.choose(reach * 4**widening, FIT_PAIRS)
        elapsed = stretches.elapsed[pairs]
        for _ in range(3):
            miss, slope = stretches.miss(pairs, phase + rate * elapsed)
            size = np.sqrt((miss**2).mean(axis=2, keepdims=True))
            usual = np.median(size, axis=1, keepdims=True) + 1e-9
            weight = 1 / (usual**2 + (size / 3) ** 2)  # so that a glitch counts for little
            design = np.stack([slope, slope * elapsed[..., None]], axis=-1)
            normal = np.einsum("spvi,spvj->sij", design * weight[..., None], design)
            normal += np.diag([tone**-2, RATE_ERROR**-2])
            step = np.linalg.solve(
                normal, np.einsum("spvi,spv->si", design, weight * miss)[..., None]
            )
            phase, rate = phase + step[:, 0].clip(-tone / 8, tone / 8), rate + step[:, 1]
    best = abs(miss).mean(axis=(1, 2)) + 1e-300
    contrast = float(np.median(np.median(costs, axis=0) / best))
    return Clock(phase + rate * stretches.elapsed, float(np.median(best)), contrast)


def variable_order(system: System, mean: np.ndarray, interval: np.ndarray) -> list[int]:
    """Which column of means [sample, column] is which variable. An interval of 0 is a gap."""
    if system.clock is None:
        return Pairs(system, mean, interval).variable_order()
    own, length = list(range(mean.shape[1])), min(STRETCH, len(mean))
    rows = np.arange(len(mean) // length * length).reshape(-1, length)
    rows = rows[np.isfinite(mean[rows]).all(axis=(1, 2)) & (interval[rows] > 0)[:, 1:].all(axis=1)]
    if len(own) > 4 or length < 2 or not len(rows):
        return own
    rows = rows[:: -(-len(rows) // STRETCHES)]
    orders = map(list, itertools.permutations(own))
    return min(
        orders, key=lambda order: fit_clock(system, mean[rows][..., order], interval[rows]).miss
    )
