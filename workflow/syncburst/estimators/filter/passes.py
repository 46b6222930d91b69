"""One pass of the filter over a batch of segments, as far as the regressions' sums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from syncburst.estimators.filter.aliasing import aliasing, blur_of
from syncburst.estimators.filter.follower import Follower
from syncburst.estimators.filter.regression import Regression, Whitened, tallied
from syncburst.estimators.filter.state import BREAK, JUMP, USED, Guess, Segment, Trace
from syncburst.estimators.filter.sums import PARTS, Sums
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block
from syncburst.recordings.segments import Batch
from syncburst.recordings.terms import NEIGHBOURS, SLOPE, Terms


@dataclass(frozen=True, kw_only=True)
class Setting:
    """All that a pass takes as given."""

    follower: Follower
    guess: Guess
    channels: Channels  # which are undone before filtering
    terms: Terms | None  # for what is left of their errors; None if they have none
    shifts: tuple[float, ...] = ()  # for the terms of `aliasing`

    def corrected(self, batch: Batch) -> tuple[Block, np.ndarray | None]:
        """With the variance that the correction leaves in each sample, if that matters."""
        block = batch.block
        if not self.terms:
            return block, None
        values = self.channels.correct(block.values, block.joined)
        return block._replace(values=values), blur_of(values, self.channels)


def parts_by_time(batch: Batch, steps: int, length: int) -> np.ndarray:
    """The jackknife's part [segment, slice], for a record of `steps` in segments of `length`."""
    slices = min(PARTS, -(-PARTS * length // steps))
    middles = batch.row[:, None] + batch.size[:, None] * (np.arange(slices) + 0.5) / slices
    return (middles * PARTS / steps).astype(int)


def parts_by_segment(batch: Batch) -> np.ndarray:
    slices = -(-PARTS // len(batch.row))
    return np.arange(len(batch.row) * slices).reshape(-1, slices) % PARTS


def segments_of(setting: Setting, batch: Batch, trace: Trace) -> Iterator[Segment]:
    follower, channels, terms = setting.follower, setting.channels, setting.terms
    observed, guess = follower.layout.observed, setting.guess
    period = follower.layout.period
    signals = trace.signal
    if terms and terms.reach:
        is_filled = np.isnan(signals) & (trace.status == USED)[..., None] & (period == 0)
        modelled = trace.predicted[..., follower.layout.held] - guess.shift
        signals = np.where(is_filled, modelled / guess.factor, signals)
    scaled = ((signals - channels.centre) / channels.spread).mT
    for_cells, scaled = scaled[:, observed].copy(), np.ascontiguousarray(scaled)
    for replica, size in enumerate(batch.size.tolist()):
        signal, status = signals[replica, :size], trace.status[replica, :size]
        shapes = (
            terms.of_scaled(scaled[replica, :, :size]) if terms else np.zeros((*signal.shape, 0))
        )
        if terms and terms.reach:
            is_edge = (status == BREAK) | (status == JUMP)
            if setting.shifts:
                moves = trace.moves[replica, :size]
                errors = aliasing(
                    moves, ~is_edge & np.isfinite(moves).all(axis=(1, 2)), setting.shifts
                )
                errors *= ((period == 0) / (guess.factor * channels.spread))[:, None]
                shapes[..., SLOPE + 2 * NEIGHBOURS :][..., : errors.shape[2]] = errors
            # A difference across a gap is huge, and would decide its coefficient alone. Without
            # it a delay would pass for a mismatch, so those samples are left out.
            leaps = abs(np.diff(signal, axis=0)) < np.where(period > 0, period / 2, np.inf)
            is_edge[1:] |= ~leaps.all(axis=1)
            near = np.append(np.flatnonzero(is_edge), size)[:, None]
            near = np.clip(near + np.arange(-terms.reach, terms.reach), 0, size - 1).ravel()
            shapes[near, :, SLOPE : terms.lasting - len(terms.shapes.keep)] = 0
            trace.weight[replica, near, 1:] = 0
        yield Segment(shapes, for_cells[replica, :size])


def regress_deviations(
    setting: Setting,
    trace: Trace,
    segments: Iterator[Segment] | Sequence[Segment],
    parts: np.ndarray,
    extra: Sequence[np.ndarray] = (),
    keep: bool = False,
) -> tuple[list[Sums], list[Whitened]]:
    """For each group. `extra` data, shaped as the innovations, follow those as further modes."""
    follower, terms = setting.follower, setting.terms
    count, lasting = (terms.lasting + terms.local, terms.lasting) if terms else (0, 0)
    regressions, kinds = [], (trace.innovation, *extra)
    for g in follower.groups:
        rows = range(*follower.layout.first[g : g + 2])
        modes = range(len(rows) * len(kinds)) if extra else rows
        regressions.append(
            Regression(
                follower,
                g,
                parts,
                parameters=len(follower.own),
                terms=count,
                lasting=lasting,
                modes=modes,
                keep=keep * trace.status.shape[1],
            )
        )
    for replica, segment in enumerate(segments):
        for regression in regressions:
            data = trace.innovation[replica]
            if extra:
                own = follower.rows_of(regression.group)
                data = np.concatenate([each[replica, ..., own] for each in kinds], axis=-1)
            regression.add(trace, replica, segment, data)
    found = [regression.finish() for regression in regressions]
    return [sums for sums, _ in found], [rows for _, rows in found]


def sums_of(
    setting: Setting, batch: Batch, parts: np.ndarray, baseline: np.ndarray
) -> tuple[list[Sums], Trace]:
    """For each group, and a trace that has at least the signal and the status."""
    follower, channels, j = setting.follower, setting.channels, setting.follower.layout.observed
    run = partial(follower.run, *setting.corrected(batch), setting.guess, baseline=baseline)
    if setting.terms or parts.shape[1] > 1:
        trace = run(shifts=setting.shifts)
        segments = segments_of(setting, batch, trace)
        return regress_deviations(setting, trace, segments, parts)[0], trace
    trace = run(tally=(tally := follower.tally(channels.centre[j], channels.spread[j])))
    return tallied(follower, tally, parts), trace


def own_modes(setting: Setting, group: int) -> np.ndarray:
    """The guess's mismatch [parameter, mode] in one group."""
    follower = setting.follower
    modes = follower.to_modes(setting.guess.own[:, follower.columns[: len(follower.own)]].T)
    return modes[:, follower.modes_of(group)]


def with_own(guess: Guess, follower: Follower, chosen: Sequence[int], values: np.ndarray) -> Guess:
    """With the mismatch `values` [chosen parameter, node], and none in the others."""
    own = np.zeros_like(guess.own)
    own[:, [follower.columns[k] for k in chosen]] = values.T
    return guess._replace(own=own)
