"""The compiled filter's judgement of each sample: use it, wait, or start afresh."""

import math
from typing import Any

from syncburst.compiled.arithmetic import compiled, larger, seam, stage, where
from syncburst.compiled.generated import DIM, WRAP
from syncburst.estimators.filter.state import (
    APART,
    BREAK,
    DEVIATION,
    ENERGY,
    HEAT,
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

# The mean of e²/(S + slack), which is usually 1/2. Above the first a sample counts for less, and
# above the second it is no sample of this model.
UNUSUAL, GATE = 3.0, 25.0
MEAN_GATE = 100.0  # a rough model is far off now and then, and locking on again costs cycles
HOT = 0.01  # of a variable's variance in a cycle: enough to leave a false lock
COOLING = 3.0  # foldings of the heat in a cycle; slow enough for the state to keep up
COOL = math.exp(-12)  # of the first heat, when it no longer shows beside any real noise
UNKNOWN = 0.3**2  # of its variance: a variable known no better than this is not seen
ASTRAY = 50.0  # spreads from the centre


@compiled
def compare(layout: Layout, guess: Guess, work: Work) -> tuple[Any, Any]:
    """How surprising the mean is, and the deviations. It unwraps the mean, and fills `lean`."""
    seen, state, noise = work.seen, work.state, guess.noise
    (nodes, held), jump, surprise = work.shown.shape, 0.0, 0.0
    for j in range(held):
        v, period, is_known, lean = layout.held[j], layout.period[j], work.known[j] > 0.0, 0.0
        for i in range(nodes):
            lean += guess.weights[i, j] * (work.shown[i, j] - work.deviation[i, v])
        work.lean[j] = lean
        if period > 0.0:
            state[0, v] += where(is_known, seam(seen[0, j] - state[0, v], period), 0.0)
        for g in range(len(layout.alpha)):
            kind = DEVIATION if g else MEAN
            usual = noise.measured[kind, j] + noise.slack[kind, j]
            total, share = surprise if g else jump, 1 / (nodes - 1) if g else 1.0
            inverse = share / held / (work.covariance[g, v, v] + usual + work.blur[j])
            for c in range(layout.first[g], layout.first[g + 1]):
                e = seen[c, j] - state[c, v]
                total += where(is_known, e * e * inverse, 0.0)
            jump, surprise = jump if g else total, total if g else surprise
    return jump, surprise


@stage
def screen(joined: Any, layout: Layout, guess: Guess, work: Work) -> None:
    """Sets the status and weight. Only the last sample's size decides, so nothing is selected."""
    about, doubt = work.about, 0.0
    jump, surprise = compare(layout, guess, work)
    for v in range(DIM):
        centre, inverse = guess.centre[v], 1.0 / guess.spread[v]
        is_bounded = layout.has_hidden and layout.parted[v] > 0.0 and WRAP[v] == 0.0
        astray = ASTRAY if is_bounded else 1e100
        variance = work.covariance[0, v, v] * inverse * inverse
        doubt = larger(doubt, variance)
        is_sound = (abs(work.state[0, v] - centre) * inverse < astray) & (variance < 1e4)
        jump = where(is_sound, jump, 1e100)
    status = where(doubt > UNKNOWN, UNSEEN, USED)
    status = where(about[HEAT] > COOL * HOT / layout.cycle, LOCKING, status)
    status = where(surprise < GATE, status, OUTLIER)
    status = where(jump < MEAN_GATE, status, JUMP)
    is_apart = (about[SIZE] > layout.limit) & ((jump < MEAN_GATE) | (not layout.has_hidden))
    about[STATUS] = where(joined > 0.0, where(is_apart, APART, status), BREAK)
    share = UNUSUAL / larger(larger(surprise, jump * 0.25), UNUSUAL)
    about[WEIGHT] = where(about[STATUS] == USED, share, 0.0)
    if layout.has_hidden:
        cooled = about[HEAT] * math.exp(-COOLING / layout.cycle)
        about[HEAT] = where(about[HEAT] > 1e-30, cooled, 0.0)
    j, size = layout.observed, 0.0
    inverse = 1.0 / guess.spread[layout.held[j]]
    for i in range(len(work.shown)):
        size = larger(abs(work.shown[i, j]) * inverse, size)
    about[SIZE] = size


@compiled
def smaller(a: Any, b: Any) -> Any:
    return where(b < a, b, a)


@stage
def start_afresh(layout: Layout, guess: Guess, work: Work) -> None:
    """Where the status asks for it: forget the deviations, and the mean unless it is followed."""
    about, state, hot = work.about, work.state, HOT / layout.cycle
    is_fresh, keeps_mean = about[STATUS] >= BREAK, (about[STATUS] >= APART) & layout.has_hidden
    size = smaller(4.0 * larger(about[SIZE], layout.quiet), layout.limit)
    if layout.has_hidden:  # second-order terms, which are now unknown, push the mean
        square = smaller(about[SIZE] * about[SIZE], 1.0)
        pushed = larger(about[HEAT], hot * (square * square))
        about[HEAT] = where(keeps_mean, pushed, where(is_fresh, hot, about[HEAT]))
    about[ENERGY] = where(is_fresh, 0.0, about[ENERGY])
    for g in range(len(layout.alpha)):
        forgets = is_fresh & (~keeps_mean | (g > 0))
        step, covariance = work.jacobian[g], work.covariance[g]
        for v in range(DIM):
            reach = (size * layout.parted[v] if g else 0.5) * guess.spread[v]
            for k in range(step.shape[1]):
                step[v, k] = where(forgets, 0.0, step[v, k])
            for w in range(DIM):
                covariance[v, w] = where(
                    forgets, reach * reach if v == w else 0.0, covariance[v, w]
                )
            for c in range(layout.first[g], layout.first[g + 1]):
                # A clock keeps its progress towards the drive's phase.
                stays = (abs(state[c, v]) < 1e100) & (g == 0 and layout.parted[v] == 0.0)
                state[c, v] = where(forgets & ~stays, 0.0 if g else guess.centre[v], state[c, v])
        for j in range(len(layout.held)):
            v, is_seen = layout.held[j], forgets & (work.known[j] > 0.0)
            covariance[v, v] = where(forgets, guess.spread[v] * guess.spread[v], covariance[v, v])
            for c in range(layout.first[g], layout.first[g + 1]):
                state[c, v] = where(is_seen, work.seen[c, j], state[c, v])
    # After a missing sample, the next starts afresh too.
    about[SIZE] = where(is_fresh & (work.known[layout.observed] == 0.0), 1e100, about[SIZE])
    for j in range(len(layout.held)):
        work.lean[j] = where(is_fresh, 0.0, work.lean[j])
        # The way back from a glitch would pass for a stronger coupling, so it is not taken in.
        work.known[j] = where(about[STATUS] == OUTLIER, 0.0, work.known[j])
