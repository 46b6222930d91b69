"""Brings a recording into line with the nominal model, where the channels alone cannot.

Calibrating channels against each other leaves their common gain and offset, and unnamed variables
may be in any order. Both follow from how well the model predicts the mean's next sample.
"""

import itertools

import numpy as np

from syncburst.compiled.substeps import find_substeps
from syncburst.compiled.tangent import linearize
from syncburst.model.system import System
from syncburst.model.wrapping import shortest

PAIRS = 4096  # enough for the common gain to a part in a thousand
MOST_PERMUTED = 5  # variables, whose 120 orders take about a second
MOST_GAIN, MOST_OFFSET = 0.1, 0.3  # more than this is a wrong model or unit, not a channel's error


class Pairs:
    """Successive synchronized means [pair, variable], and the time between them."""

    def __init__(self, system: System, mean: np.ndarray, interval: np.ndarray) -> None:
        usable = np.flatnonzero(np.isfinite(mean[:-1] + mean[1:]).all(axis=1) & (interval[1:] > 0))
        rows = usable[:: max(1, len(usable) // PAIRS)]
        self.system, self.before, self.after = system, mean[rows], mean[rows + 1]
        self.interval = interval[rows + 1]

    def substeps(self, points: np.ndarray) -> int:
        return find_substeps(self.system, points, float(np.median(self.interval)), 0)

    def _miss(self, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        system, substeps = self.system, self.substeps(before)
        image, jacobian = linearize(system, before, 0, self.interval, substeps)
        return np.nan_to_num(shortest(after - image, system.wrap), nan=1e100), jacobian

    def variable_order(self) -> list[int]:
        own = list(range(self.before.shape[1]))
        if len(own) > MOST_PERMUTED or not len(self.before):
            return own

        def error(order: list[int]) -> float:
            miss = self._miss(self.before[:, order], self.after[:, order])[0]
            return float(
                (np.median(abs(miss), axis=0) / (self.after[:, order].std(axis=0) + 1e-300)).sum()
            )

        return min(map(list, itertools.permutations(own)), key=error)

    def common_calibration(self) -> tuple[np.ndarray, np.ndarray]:
        """The factor and shift that take the mean to the model's state, by Gauss–Newton."""
        before, after, dim = self.before, self.after, self.before.shape[1]
        unchanged = np.ones(dim), np.zeros(dim)
        if len(before) < 100:
            return unchanged
        factor, shift = unchanged
        centre, spread = before.mean(axis=0), np.maximum(before.std(axis=0), 1e-300)
        identity = np.eye(dim)
        for _ in range(6):
            miss, jacobian = self._miss(factor * before + shift, factor * after + shift)
            by_factor = identity * (after - centre)[:, None] - jacobian * (before - centre)[:, None]
            design = np.concatenate([by_factor, (identity - jacobian) * spread], axis=2)
            size = abs(miss / spread).max(axis=1)
            kept = (size <= 5 * np.median(size)) & np.isfinite(design).all(axis=(1, 2))
            if not kept.any() or np.median(size) > 1e6:
                return unchanged
            # A direction that the model does not feel, such as a linear equation's scale, stays.
            rows = (design[kept] / spread[:, None]).reshape(-1, 2 * dim)
            step = np.linalg.lstsq(rows, -(miss[kept] / spread).ravel(), rcond=1e-4)[0].reshape(
                2, -1
            )
            factor, shift = factor + step[0], shift + step[1] * spread - step[0] * centre
            moved = abs((factor - 1) * centre + shift)
            if abs(factor - 1).max() > 3 * MOST_GAIN or (moved > 3 * MOST_OFFSET * spread).any():
                return unchanged
        small = abs(factor - 1).max() < MOST_GAIN and (moved < MOST_OFFSET * spread).all()
        return (factor, shift) if small else unchanged
