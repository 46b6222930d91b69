"""One pass of the filter over a batch of segments, as far as the regression's sums."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from syncburst.estimators.filter.aliasing import aliased_variance, aliasing
from syncburst.estimators.filter.network_filter import NetworkFilter, Trace
from syncburst.estimators.filter.settings import GATES, SETTINGS
from syncburst.estimators.filter.state import APART, BREAK, JUMP, STATUSES, WAITING, Guess
from syncburst.estimators.regression.parts import Pieces, cut
from syncburst.estimators.regression.priors import ChannelPrior, prior_for
from syncburst.estimators.regression.reading import Totals
from syncburst.estimators.regression.sums import Regression, Sums
from syncburst.estimators.regression.terms import SLOPE, Terms
from syncburst.estimators.regression.whitening import Filtered, Whitened, whiten
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block
from syncburst.recordings.segments import Batch

# The attractor's cells, by the scaled signal now and a quarter of a cycle ago.
NOW, THEN = (-0.7, 0.0, 0.7), (-0.45, 0.45)
CELLS = (len(NOW) + 1) * (len(THEN) + 1)
BLUR = 5.0  # times the mean's noise
NOISE_GAINS = np.sqrt([6, 10, 70, 84, 924, 1.2])  # of the differences of orders 2 to 6, and 1
CACHED_VALUES = 2**19  # of whitened rows, which are summed before they leave the cache


class TakenOut(NamedTuple):
    """What the terms found in one batch, and the next pass takes out of it before it filters.

    Where the modes mix, a term's regressor is only near its effect. What it missed of hum or drift
    would pass for noise and for wrong links, so those too are fitted in steps.
    """

    batch: Batch
    terms: Terms
    coefficients: np.ndarray  # [segment, recorded, term, node], as shares of the signal's spread
    errors: np.ndarray  # as the batch's values


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that a pass takes as given."""

    kalman: NetworkFilter
    guess: Guess
    channels: Channels  # which are undone before filtering
    terms: Terms | None  # for what is left of their errors; None if they have none
    shifts: tuple[float, ...] = ()  # for the terms of `aliasing`
    taken_out: TakenOut | None = None

    def taken_from(self, batch: Batch) -> TakenOut | None:
        taken = self.taken_out
        return taken if taken and taken.batch is batch and taken.terms is self.terms else None

    def corrected(self, batch: Batch) -> tuple[Block, np.ndarray | None]:
        """With the variance that the correction leaves in each sample, if that matters."""
        block = batch.block
        if not self.terms:
            return block, None
        values = self.channels.correct(block.values, block.joined)
        if taken := self.taken_from(batch):
            values -= taken.errors
        return block._replace(values=values), aliased_variance(values, self.channels)

    def with_mismatch(
        self, chosen: Sequence[int], values: np.ndarray, units: np.ndarray
    ) -> "Setup":
        """δμ₀ is `values` [chosen parameter, node], within reason, and zero in the others."""
        own, most = np.zeros_like(self.guess.own), SETTINGS.largest_guess * units[chosen, None]
        # All by one factor, so that they still sum to zero and hidden combinations stay out.
        share = min(1 / (abs(values) / most).max(initial=1e-9), 1)
        own[:, [self.kalman.columns[k] for k in chosen]] = share * values.T
        return replace(self, guess=self.guess._replace(own=own))

    def shapes(self, trace: Trace, some: slice) -> np.ndarray | None:
        """The terms of some segments. Samples at which they would be wrong lose their weight."""
        if not (terms := self.terms):
            return None
        layout, guess, signal = self.kalman.layout, self.guess, trace.signal[some]
        shapes, status, period = terms.of(signal), trace.status[some], layout.period
        if not terms.reach:
            return shapes
        is_edge = (status == BREAK) | (status == JUMP)
        unit = guess.factor * self.channels.spread
        for k, moves in enumerate(trace.moves[some] if self.shifts else ()):
            is_bounded = (abs(moves) < GATES.astray * guess.spread[layout.recorded, None]).all(
                axis=(1, 2)
            )
            is_sound, slope = (
                ~is_edge[k] & is_bounded & (status[k] != WAITING),
                unit * shapes[k, ..., SLOPE],
            )
            errors = aliasing(moves, is_sound, self.shifts, slope)
            shapes[k, ..., terms.spare] = ((period == 0) / unit)[:, None] * errors
        self._blur(shapes, trace.groups[0].weight[some] * unit)
        # A difference across a gap is huge, and would decide its coefficient alone. Without it a
        # delay would pass for a mismatch, so those samples are left out.
        is_step = abs(np.diff(signal, axis=1)) < np.where(period > 0, period / 2, np.inf)
        is_edge[:, 1:] |= ~is_step.all(axis=2)
        segment, edge = np.nonzero(np.pad(is_edge, ((0, 0), (0, 1)), constant_values=True))
        near = edge[:, None] + np.arange(-terms.reach, terms.reach)
        at = segment[:, None], near.clip(0, signal.shape[1] - 1)
        shapes[..., terms.response][at] = 0
        for group in trace.groups:
            group.weight[some][at] = 0
        return shapes

    def _blur(self, shapes: np.ndarray, weight: np.ndarray) -> None:
        """Where the deviations pull at the mean, its next samples give their noise away.

        The sums of differences that hold little else would explain that noise, and bias the links.
        More noise of their own drowns them, and leaves those that hold the signal.
        """
        if not self.terms or not (pull := self.kalman.network.pull_on_mean) or not weight.any():
            return
        noise = pull * BLUR / weight.max(axis=(0, 1))[:, None] / self.kalman.network.nodes**0.5
        terms = [*range(SLOPE + 1, self.terms.fine.stop), self.terms.response.stop - 1]
        draws = np.random.default_rng(0).standard_normal((*weight.shape[1:], len(terms)))
        shapes[..., terms] += noise * NOISE_GAINS * draws

    def cells(self, signal: np.ndarray) -> np.ndarray:
        """[segment, sample]. A wrong model's answers differ between them."""
        j, lag = self.kalman.layout.observed, int(self.kalman.layout.cycle / 4)
        u, centre, spread = signal[..., j], self.channels.centre[j], self.channels.spread[j]
        now, then = (
            reduce(add, ((u > centre + spread * level).view(np.uint8) for level in levels))
            for levels in (NOW, THEN)
        )
        return now * np.uint8(len(THEN) + 1) + np.roll(then, lag, axis=1)

    def regress(
        self,
        groups: list[Filtered],
        shapes: np.ndarray | None,
        cell: np.ndarray | None,
        pieces: Pieces,
        taken: TakenOut | None = None,
    ) -> list[Regression]:
        """Of each group's innovations, on the mismatch and the terms."""
        lasting = self.terms.lasting if self.terms else 0
        whitened = [whiten(each, shapes, lasting) for each in groups]
        return self.regressions(whitened, cell, pieces, taken)

    def regressions(
        self,
        groups: Sequence[Whitened],
        cell: np.ndarray | None,
        pieces: Pieces,
        taken: TakenOut | None = None,
    ) -> list[Regression]:
        """Their first forcings are the parameters'."""
        kalman, found, local = self.kalman, [], self.local_prior()
        own = kalman.to_modes(self.guess.own[:, kalman.columns[: len(kalman.own)]].T)
        terms, cells = self.in_modes(taken) if taken else None, 1 if cell is None else CELLS
        for whitened, modes in zip(groups, kalman.modes, strict=True):
            known = known_of(whitened, own[:, modes], None if terms is None else terms[..., modes])
            found.append(
                Regression(whitened, pieces, cell=cell, cells=cells, known=known, local_prior=local)
            )
        return found

    def in_modes(self, taken: TakenOut) -> np.ndarray:
        """Its coefficients [segment, recorded, term, mode], in the model's units."""
        unit = self.guess.factor * self.channels.spread
        return self.kalman.to_modes(taken.coefficients * unit[:, None, None])

    def local_prior(self) -> np.ndarray | None:
        """The standard deviation within which each local term lies about zero."""
        prior = prior_for(self.terms)
        return prior.local(self.guess.factor * self.channels.spread) if prior else None

    def informed(self, groups: Sequence[Sums], prior: ChannelPrior | None = None) -> list[Sums]:
        """With what the lab knows of its channels, or with another `prior`."""
        if not (prior := prior or prior_for(self.terms)):
            return list(groups)
        unit, found = self.guess.factor * self.channels.spread, []
        for sums, modes in zip(groups, self.kalman.modes, strict=True):
            to_modes = partial(self.kalman.to_modes, some=modes)
            found.append(prior.added_to(sums, self.channels, unit, to_modes))
        return found


def known_of(whitened: Whitened, forcings: np.ndarray, terms: np.ndarray | None) -> np.ndarray:
    """As a `Regression` takes it, from the first `forcings` and the `terms` of the first modes."""
    count, modes = forcings.shape
    if terms is None:
        known = np.zeros((whitened.forcings + whitened.lasting, whitened.modes))
    else:
        known = np.zeros((len(terms), whitened.causes, whitened.modes))
        kinds = np.split(terms, [whitened.lasting // terms.shape[1]], axis=2)
        in_order = [each.reshape(len(terms), -1, modes) for each in kinds]
        known[:, whitened.forcings :, :modes] = np.concatenate(in_order, axis=1)
    known[..., :count, :modes] = forcings
    return known


def totals_of(
    setup: Setup, edges: np.ndarray, batch: Batch, baseline: Callable[..., np.ndarray] | None = None
) -> Totals:
    """`edges` are those of the record's parts. `baseline` gives plain regression's sums."""
    kalman, terms, found = setup.kalman, setup.terms, []
    with np.errstate(all="ignore"):
        block, aliased = setup.corrected(batch)
        trace = kalman.run(block, aliased, setup.guess, shifts=setup.shifts)
        cell, recorded = setup.cells(trace.signal), len(kalman.layout.recorded)
        width = kalman.network.nodes + (
            2 * recorded * (terms.lasting + terms.local) if terms else 3
        )
        count = -(-CACHED_VALUES // (len(block.values) * recorded * width))
        for some in (slice(k, k + count) for k in range(0, len(batch.row), count)):
            shapes, pieces = (
                setup.shapes(trace, some),
                cut(edges, batch.row[some], batch.size[some]),
            )
            groups = [each.some(some) for each in trace.groups]
            found.append([each.sums for each in setup.regress(groups, shapes, cell[some], pieces)])
    counts = {"status": statuses(trace)}
    if baseline:
        counts["baseline"] = baseline(setup.guess, batch.block, block, trace.status)
    return Totals(int(batch.size.sum()), [reduce(add, s) for s in zip(*found, strict=True)], counts)


def statuses(trace: Trace) -> np.ndarray:
    """How many of the samples that are not missing have each."""
    status = np.where(np.isfinite(trace.signal).any(axis=-1), trace.status, np.int8(STATUSES))
    # The mean of units that are far apart follows no model.
    segment, at = np.divmod(np.flatnonzero(status == JUMP), status.shape[1])
    beside = status[segment[:, None], (at[:, None] + [-1, 1]).clip(0, status.shape[1] - 1)]
    status[segment, at] = np.where((beside == APART).any(axis=1), APART, JUMP)
    return np.array([np.count_nonzero(status == k) for k in range(STATUSES)])
