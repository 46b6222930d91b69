"""The compiled regression on the parameters alone, which keeps up with the filter.

It gives the sums of `regress_kernel` where there are no terms, and needs no trace.
"""

import numpy as np

from syncburst.compiled.arithmetic import by_lane, stage
from syncburst.compiled.generated import DIM
from syncburst.estimators.filter.cells_kernel import cell_of
from syncburst.estimators.filter.state import TINY, Layout, Tally, Trace


@stage
def respond(
    step: np.ndarray, gain: np.ndarray, held: np.ndarray, response: np.ndarray, effect: np.ndarray
) -> None:
    """Fills `effect` [parameter, held] on the innovations. `response` has a last row to spare."""
    new = response[-1]
    for p in range(len(effect)):
        for v in range(DIM):
            total = TINY + step[v, DIM + p]
            for w in range(DIM):
                total += step[v, w] * response[p, w]
            new[v] = total
        for j in range(len(held)):
            effect[p, j] = shown = new[held[j]]
            for w in range(DIM):
                new[w] -= gain[j, w] * shown
        for v in range(DIM):
            response[p, v] = new[v]


@stage
def add_sample(time: int, t: int, layout: Layout, recent: Trace, tally: Tally) -> None:
    """Of the sample at `time` in its segment, and at `t` in `recent`."""
    past, effect, products = tally.past, tally.effect, tally.products
    now = (recent.signal[t, layout.observed] - tally.centre) / tally.spread
    for k in range(1 if time else len(past)):
        past[(time + k) % len(past)] = now
    products[-1], (count, held), at = cell_of(now, past[(time + 1) % len(past)]), effect.shape, 0
    for g in range(1, len(layout.alpha)):
        step, gain = recent.step[t, g - 1], recent.gain[t, g - 1]
        respond(step, gain, layout.held, tally.response[g - 1], effect)
        first, columns = layout.first[g] - count, count + layout.first[g + 1] - layout.first[g]
        for p in range(count):
            for j in range(held):
                share = recent.weight[t, g, j] * recent.weight[t, g, j] * effect[p, j]
                for k in range(columns):
                    other = effect[k, j] if k < count else recent.innovation[t, j, first + k]
                    products[at + k] = products[at + k] + share * other if j else share * other
            at += columns
    lanes = by_lane(products)
    for r in range(lanes.shape[1]):
        sums = tally.sums[r, int(lanes[-1, r])]
        for k in range(len(sums)):
            sums[k] += lanes[k, r]
