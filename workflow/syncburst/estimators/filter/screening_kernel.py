"""The compiled filter's judgement of each sample: use it, wait, or start afresh."""

import math
from typing import Any

from syncburst.compiled.arithmetic import compiled, larger, seam, stage, where
from syncburst.compiled.generated import STATE, WRAP
from syncburst.estimators.filter.settings import GATES
from syncburst.estimators.filter.state import (
    APART,
    BREAK,
    DEVIATION,
    ENERGY,
    INFLATION,
    JUMP,
    LOCKING,
    MEAN,
    OUTLIER,
    SIZE,
    STATUS,
    UNSEEN,
    USED,
    WEIGHT,
    Guess,
    Layout,
    Work,
)


@stage
def surprises(layout: Layout, guess: Guess, work: Work) -> tuple[Any, Any]:
    """Of the mean, and of the deviations. It unwraps the mean, and fills `reweighting`."""
    seen, state, noise = work.seen, work.state, guess.noise
    (nodes, recorded), jump, surprise = work.shown.shape, 0.0, 0.0
    for j in range(recorded):
        v, period, is_known, reweighting = (
            layout.recorded[j],
            layout.period[j],
            work.known[j] > 0.0,
            0.0,
        )
        for i in range(nodes):
            reweighting += guess.weights[i, j] * (work.shown[i, j] - work.deviation[i, v])
        work.reweighting[j] = reweighting
        if period > 0.0:
            state[0, v] += where(is_known, seam(seen[0, j] - state[0, v], period), 0.0)
        for g in range(len(layout.alpha)):
            kind = DEVIATION if g else MEAN
            usual = noise.measured[kind, j] + noise.slack[kind, j]
            total, share = surprise if g else jump, 1 / (nodes - 1) if g else 1.0
            inverse = share / recorded / (work.covariance[g, v, v] + usual + work.aliased[j])
            for c in range(layout.first[g], layout.first[g + 1]):
                e = seen[c, j] - state[c, v]
                total += where(is_known, e * e * inverse, 0.0)
            jump, surprise = jump if g else total, total if g else surprise
    return jump, surprise


@stage
def screen(joined: Any, layout: Layout, guess: Guess, work: Work) -> None:
    """Sets the status and weight. Only the last sample's size decides, so nothing is selected."""
    now, unknown = work.now, 0.0
    jump, surprise = surprises(layout, guess, work)
    for v in range(STATE):
        centre, inverse = guess.centre[v], 1.0 / guess.spread[v]
        is_bounded = layout.has_hidden and layout.deviates[v] > 0.0 and WRAP[v] == 0.0
        astray = GATES.astray if is_bounded else 1e100
        variance = work.covariance[0, v, v] * inverse * inverse
        unknown = larger(unknown, variance)
        is_sound = (abs(work.state[0, v] - centre) * inverse < astray) & (variance < 1e4)
        jump = where(is_sound, jump, 1e100)
    status = where(unknown > GATES.unseen**2, UNSEEN, USED)
    status = where(now[INFLATION] > GATES.locked * GATES.inflation / layout.cycle, LOCKING, status)
    status = where(surprise < GATES.outlier, status, OUTLIER)
    status = where(jump < GATES.jump, status, JUMP)
    is_apart = (now[SIZE] > layout.limit) & ((jump < GATES.jump) | (not layout.has_hidden))
    now[STATUS] = where(joined > 0.0, where(is_apart, APART, status), BREAK)
    share = GATES.unusual / larger(larger(surprise, jump * 0.25), GATES.unusual)
    now[WEIGHT] = where(now[STATUS] == USED, share, 0.0)
    if layout.has_hidden:
        decayed = now[INFLATION] * math.exp(-GATES.decay / layout.cycle)
        now[INFLATION] = where(now[INFLATION] > 1e-30, decayed, 0.0)
    j, size = layout.observed, 0.0
    inverse = 1.0 / guess.spread[layout.recorded[j]]
    for i in range(len(work.shown)):
        size = larger(abs(work.shown[i, j]) * inverse, size)
    now[SIZE] = size


@compiled
def smaller(a: Any, b: Any) -> Any:
    return where(b < a, b, a)


@stage
def start_afresh(layout: Layout, guess: Guess, work: Work) -> None:
    """Where the status asks for it: forget the deviations, and the mean unless it is followed."""
    now, state, most = work.now, work.state, GATES.inflation / layout.cycle
    is_fresh, keeps_mean = now[STATUS] >= BREAK, (now[STATUS] >= APART) & layout.has_hidden
    size = smaller(4.0 * larger(now[SIZE], layout.quiet), layout.limit)
    if layout.has_hidden:  # second-order terms, which are now unknown, push the mean
        square = smaller(now[SIZE] * now[SIZE], 1.0)
        pushed = larger(now[INFLATION], most * (square * square))
        now[INFLATION] = where(keeps_mean, pushed, where(is_fresh, most, now[INFLATION]))
    now[ENERGY] = where(is_fresh, 0.0, now[ENERGY])
    for g in range(len(layout.alpha)):
        forgets = is_fresh & (~keeps_mean | (g > 0))
        step, covariance = work.step[g], work.covariance[g]
        for v in range(STATE):
            reach = (size * layout.deviates[v] if g else 0.5) * guess.spread[v]
            for k in range(step.shape[1]):
                step[v, k] = where(forgets, 0.0, step[v, k])
            for w in range(STATE):
                covariance[v, w] = where(
                    forgets, reach * reach if v == w else 0.0, covariance[v, w]
                )
            for c in range(layout.first[g], layout.first[g + 1]):
                # A clock keeps its progress towards the drive's phase.
                stays = (abs(state[c, v]) < 1e100) & (g == 0 and layout.deviates[v] == 0.0)
                state[c, v] = where(forgets & ~stays, 0.0 if g else guess.centre[v], state[c, v])
        for j in range(len(layout.recorded)):
            v, is_seen = layout.recorded[j], forgets & (work.known[j] > 0.0)
            covariance[v, v] = where(forgets, guess.spread[v] * guess.spread[v], covariance[v, v])
            for c in range(layout.first[g], layout.first[g + 1]):
                state[c, v] = where(is_seen, work.seen[c, j], state[c, v])
    # After a missing sample, the next starts afresh too.
    now[SIZE] = where(is_fresh & (work.known[layout.observed] == 0.0), 1e100, now[SIZE])
    for j in range(len(layout.recorded)):
        work.reweighting[j] = where(is_fresh, 0.0, work.reweighting[j])
        # The way back from a glitch would pass for a stronger coupling, so it is not taken in.
        work.known[j] = where(now[STATUS] == OUTLIER, 0.0, work.known[j])
