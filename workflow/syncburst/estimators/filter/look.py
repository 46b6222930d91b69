"""A close look at a few segments: a pass that keeps its residuals, for all that must be tuned."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from syncburst.estimators.filter.passes import (
    Setting,
    own_modes,
    parts_by_segment,
    regress_deviations,
    segments_of,
)
from syncburst.estimators.filter.regression import Regression, Whitened
from syncburst.estimators.filter.solution import Sight, solve_group
from syncburst.estimators.filter.state import DEVIATION, JUMP, MEAN, OUTLIER, Guess, Segment
from syncburst.estimators.filter.sums import Sums
from syncburst.recordings.segments import Batch

NUDGE = 1e-6  # so small that hardly any sample changes its status
REFUSED = 0.01  # of the samples; more are not glitches, but the tail of a rough model's errors


class Look:
    """Each of `nudged` is a guess that differs by NUDGE of some change.

    What that change does to the innovations goes through the regression as further data, so that
    the arrays of residuals and values have one axis for these *kinds* of data, the innovations
    first.
    """

    def __init__(
        self, setting: Setting, batch: Batch, nudged: Sequence[Guess] = (), of_mean: bool = True
    ) -> None:
        self.setting, self.batch, self.follower = setting, batch, setting.follower
        record, follower = setting.corrected(batch), setting.follower
        self.block = record[0]
        self.trace = trace = follower.run(
            *record, setting.guess, of_mean=of_mean, shifts=setting.shifts
        )
        self.segments = list(segments_of(setting, batch, trace))
        self.parts = parts_by_segment(batch)
        effects = [
            (trace.innovation - follower.run(*record, guess, of_deviations=False).innovation)
            / NUDGE
            for guess in nudged
        ]
        for effect in effects:  # where one did
            effect[~(abs(effect) < 0.1 / NUDGE * np.sqrt(self.slack[DEVIATION])[:, None])] = 0
        self.kinds = 1 + len(nudged)
        self._all_sums, self.rows = regress_deviations(
            setting, trace, self.segments, self.parts, effects, True
        )
        self._own = [own_modes(setting, g) for g in follower.groups]
        for sums, own in zip(self._all_sums, self._own, strict=True):
            sums.add_effect(np.pad(own, ((0, 0), (0, own.shape[1] * len(nudged)))))

    @cached_property
    def is_used(self) -> np.ndarray:
        """[segment, sample]"""
        return self.trace.weight[:, :, 1, self.follower.layout.observed] > 0

    @cached_property
    def slack(self) -> np.ndarray:
        """[MEAN or DEVIATION, held]: enough for all but a few of the innovations to pass."""
        every = max(1, self.is_used.size // 4096) | 1
        squares = self.trace.innovation[:, ::every][self.is_used[:, ::every]] ** 2
        before = self.setting.guess.noise.slack
        if not len(squares):
            return 100 * before
        both = [squares[..., 0], squares[..., 1:].mean(axis=-1)]
        median, tail = np.quantile(both, [0.5, 1 - REFUSED], axis=1)
        refused = np.array([[(self.trace.status == kind).sum()] for kind in (JUMP, OUTLIER)])
        is_tight = refused > REFUSED * self.is_used.sum()
        return np.maximum(np.maximum(2.2 * median, tail / 6), before * np.where(is_tight, 4, 0))

    @property
    def sums(self) -> list[Sums]:
        """Of the innovations alone, for each group."""
        return [
            sums.modes(slice(own.shape[1]))
            for sums, own in zip(self._all_sums, self._own, strict=True)
        ]

    def solve(self, chosen: Sequence[int], sight: Sight) -> None:
        """Sets `values` [parameter, ...], `lasting` [held × term, ...], `local` [segment, held ×
        term, ...] and `residuals` [segment, sample, held, ...]. Each ends in [kind, mode].
        """
        self.solutions = [solve_group(sums, chosen, sight) for sums in self._all_sums]
        found, count = [], len(self.follower.own)
        for solution, own, rows in zip(self.solutions, self._own, self.rows, strict=True):
            step = solution.coefficients.copy()
            step[:count, : own.shape[1]] -= own
            found.append(rows.residuals(step))
        self.values = self._joined([solution.values for solution in self.solutions])
        self.lasting = self._joined([solution.coefficients[count:] for solution in self.solutions])
        self.residuals, self.local = map(self._joined, zip(*found, strict=True))

    def _joined(self, groups: Sequence[np.ndarray]) -> np.ndarray:
        parts = [a.reshape(*a.shape[:-1], self.kinds, a.shape[-1] // self.kinds) for a in groups]
        return np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]

    def channel_errors(self, replica: int) -> np.ndarray:
        """[sample, held, node] in the channels' units: what the terms found in the deviations."""
        held = len(self.follower.layout.held)
        both = (a[:, 0].reshape(held, -1, a.shape[-1]) for a in (self.lasting, self.local[replica]))
        modes = self.segments[replica].terms.swapaxes(0, 1) @ np.concatenate(list(both), axis=1)
        return self.follower.to_nodes(modes).swapaxes(0, 1) / self.setting.guess.factor[:, None]

    def regress_mean(self) -> tuple[Sums, Whitened]:
        """On the shared parameters, the pace, and each held variable's common offset and gain."""
        follower, trace, guess = self.follower, self.trace, self.setting.guess
        held, count = follower.layout.held, len(follower.parameters) + 1
        slow = self.setting.terms.slow if self.setting.terms else []
        regression = Regression(
            follower,
            0,
            self.parts,
            parameters=count,
            terms=2 + len(slow),
            lasting=2,
            modes=range(1),
            keep=trace.status.shape[1],
        )
        terms = np.empty((*trace.signal.shape, 2 + len(slow)))
        terms[..., 0] = guess.spread[held]
        # The predicted signal, since the measured one shares its noise with the innovation.
        terms[..., 1] = trace.predicted[..., held] - guess.centre[held]
        for replica, (own, signal) in enumerate(self.segments):
            if slow:
                terms[replica, : len(own), :, 2:] = own[..., slow]
            segment = Segment(terms[replica], signal)
            regression.add(trace, replica, segment, trace.innovation[replica])
        return regression.finish()

    def smooth(self, mean_residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The smoother's `found` and `expected` [level, MEAN or DEVIATION, variable], and the sums
        [4, node, held] of 1, u₀², u₀u and u², for the noise u of each deviation and u₀ of the mean.
        """
        follower, held, dim = self.follower, self.follower.layout.held, self.follower.dim
        found, expected = np.zeros((2, 3, dim)), np.zeros((len(follower.freedom), 3, dim))
        smooth, hiss = follower.kernel("smooth"), []
        for g in range(len(follower.freedom)):
            own = self.residuals[..., 0, follower.modes_of(g)] if g else mean_residuals
            scratch = np.empty((own.shape[-1], dim)), np.empty((dim, dim)), np.empty((dim, dim))
            hiss.append(np.zeros(own.shape))
            sums = found[DEVIATION if g else MEAN], expected[g]
            own = np.ascontiguousarray(own)
            smooth(self.trace, self.batch.size, g, held, own, scratch, hiss[-1], *sums)
        modes = np.concatenate(hiss[1:], axis=-1) if len(hiss) > 2 else hiss[1]
        nodes = follower.to_nodes(modes.reshape(-1, modes.shape[-1]))
        products = np.full((4, follower.network.nodes, len(held)), float(self.is_used.sum()))
        for j in range(len(held)):
            mean, own = hiss[0].ravel()[j :: len(held)], nodes[j :: len(held)]
            products[1, :, j], products[2, :, j] = mean @ mean, mean @ own
            products[3, :, j] = np.einsum("tn,tn->n", own, own)
        of_deviations = np.einsum("g,glv->lv", follower.freedom[1:], expected[1:])
        return found.swapaxes(0, 1), np.stack([expected[0], of_deviations], axis=1), products
