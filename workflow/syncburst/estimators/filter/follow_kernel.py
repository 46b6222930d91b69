"""The compiled filter's loop, and its second half: taking a sample in."""

import math

import numpy as np

from syncburst.compiled.arithmetic import any_of, by_lane, entry, flat, prefetch, stage, where
from syncburst.compiled.generated import DIM, FLOW
from syncburst.estimators.filter.predict_kernel import (
    look_aside,
    measure,
    predict_errors,
    predict_state,
    weigh,
)
from syncburst.estimators.filter.screen_kernel import screen, start_afresh
from syncburst.estimators.filter.state import (
    BREAK,
    DEVIATION,
    ENERGY,
    INTERVAL,
    MEAN,
    STATUS,
    USED,
    WEIGHT,
    Guess,
    Layout,
    Tally,
    Task,
    Trace,
    Work,
)
from syncburst.estimators.filter.tally_kernel import add_sample
from syncburst.model.network import Wiring
from syncburst.recordings.recording import Block

TILE = 64  # vectors that are handed over at once, and stay in the fastest cache


@stage
def update(t: int, layout: Layout, guess: Guess, work: Work, recent: Trace) -> None:
    """Take in the held variables one at a time, which needs no matrix inverse."""
    untraced = len(layout.alpha) - recent.gain.shape[1]
    for g in range(len(layout.alpha)):
        for j in range(len(layout.held)):
            covariance, gain, v = work.covariance[g], work.gain, layout.held[j]
            measured, known = guess.noise.measured[DEVIATION if g else MEAN, j], work.known[j]
            inverse = known / (covariance[v, v] + measured + work.blur[j])
            recent.weight[t, g, j] = math.sqrt(work.about[WEIGHT] * inverse)
            for w in range(DIM):
                gain[w] = covariance[w, v] * inverse
                if g >= untraced:
                    recent.gain[t, g - untraced, j, w] = gain[w]
            for c in range(layout.first[g], layout.first[g + 1]):
                seen = work.seen[c, j] if g else work.seen[c, j] + work.lean[j]
                recent.innovation[t, j, c] = e = where(known > 0.0, seen - work.state[c, v], 0.0)
                for w in range(DIM):
                    work.state[c, w] += gain[w] * e
            for w in range(DIM):
                for k in range(DIM):
                    if w != v and k != v:
                        covariance[w, k] -= gain[w] * covariance[v, k]
            # As a product, since a difference would lose a variance far below the prediction's.
            left = (measured + work.blur[j]) * inverse + (1.0 - known)
            for w in range(DIM):
                covariance[w, v] = covariance[v, w] = covariance[w, v] * left


@stage
def regress_plainly(layout: Layout, guess: Guess, work: Work) -> None:
    """The baseline: each step's residual against ∂F/∂μ, where it starts close to synchrony."""
    seen, before, sums, count = work.seen, work.seen_before, work.plain, work.plain.shape[1]
    v, square = layout.held[layout.observed], 0.0
    close = layout.limit / 100 * guess.spread[v]
    most = max(close * close, 9 * guess.noise.measured[DEVIATION, v])
    for c in range(1, len(seen)):
        square += before[c, v] * before[c, v]
    is_used = where((square < most * len(seen)) & (work.about[STATUS] == USED), 1.0, 0.0)
    for g in range(1, len(layout.alpha)):
        step = work.jacobian[g]
        for v in range(DIM):
            is_used *= work.known[v]
            for c in range(layout.first[g], layout.first[g + 1]):
                e = seen[c, v]
                for w in range(DIM):
                    e -= step[v, w] * before[c, w]
                e = where(is_used > 0.0, e, 0.0)
                for p in range(count):
                    sums[c, p, 0] += step[v, DIM + p] * e
            for p in range(count):
                for k in range(count):
                    sums[layout.first[g], p, 1 + k] += step[v, DIM + p] * step[v, DIM + k] * is_used
    for c in range(1, len(seen)):
        for v in range(DIM):
            before[c, v] = seen[c, v]


@stage
def note(t: int, work: Work, recent: Trace) -> None:
    _, groups, _, columns = recent.step.shape
    recent.status[t], untraced = work.about[STATUS], len(work.jacobian) - groups
    if not untraced:
        recent.energy[t, 0] = work.about[ENERGY]
    for v in range(DIM):
        recent.predicted[t, v] = work.state[0, v]
        for g in range(groups):
            for k in range(columns):
                recent.step[t, g, v, k] = work.jacobian[untraced + g, v, k]


@stage
def hand_over(recent: np.ndarray, start: int, count: int, whole: np.ndarray) -> None:
    """From the first `count` of recent [sample, value] to whole [segment, sample × value]."""
    lanes, width = by_lane(flat(recent)), recent.shape[1]
    for first in range(0, count * width if whole.size else 0, TILE):
        tile = lanes[first : min(first + TILE, count * width)]
        for r in range(len(whole)):
            own = whole[r, start * width + first :]
            for k in range(len(tile)):
                own[k] = tile[k, r]


@entry
def follow(
    block: Block,
    layout: Layout,
    wiring: Wiring,
    guess: Guess,
    task: Task,
    work: Work,
    tally: Tally,
    recent: Trace,
    copies: tuple[tuple[np.ndarray, np.ndarray], ...],
) -> None:
    """`block` and `recent` hold vectors. Each of `copies` is a part of `recent`, and its place.

    Writing each sample to all the segments at once would wait for the memory.
    """
    samples, room = len(block.values), len(recent.status)
    for start in range(0, samples, room):
        count = min(room, samples - start)
        for t in range(count):
            factor, size = block.coupling_factor[start + t], block.values[0].size
            prefetch(block.values, (start + t + 1) * size, size)
            work.about[INTERVAL] = guess.pace * block.interval[start + t]
            weigh(layout, guess, work)
            predict_errors(factor, layout, guess, task, work)
            predict_state(factor, layout, wiring, guess, task, work)
            measure(block.values[start + t], layout, guess, work, recent.signal[t])
            for j in range(len(layout.held) if len(task.blur) else 0):
                work.blur[j] = task.blur[start + t, j] * (guess.factor[j] * guess.factor[j])
            screen(block.joined[start + t], layout, guess, work)
            if any_of(work.about[STATUS] >= BREAK):
                start_afresh(layout, guess, work)
            note(t, work, recent)
            if task.with_baseline:
                regress_plainly(layout, guess, work)
            update(t, layout, guess, work, recent)
            if len(tally.sums):
                add_sample(start + t, t, layout, recent, tally)
            for k in range(len(task.shifts) * FLOW):
                look_aside(task.shifts[k], layout, guess, work)
                for j in range(len(layout.held)):
                    v = layout.held[j]
                    recent.moves[t, j, k] = work.tangent[3, 0, v] - work.state[0, v]
        for source, target in copies:
            hand_over(source, start, count, target)
