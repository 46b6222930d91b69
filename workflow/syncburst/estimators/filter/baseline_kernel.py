"""The compiled loop of plain regression. Each value is a vector, with a lane for each segment."""

import math

import numpy as np

from syncburst.compiled.arithmetic import as_replica, entry, flat, seam, where
from syncburst.compiled.generated import DIM, FLOW, WRAP
from syncburst.compiled.stepping_kernel import step_network
from syncburst.model.network import Wiring


@entry
def regress(
    values: np.ndarray,
    interval: np.ndarray,
    coupling: np.ndarray,
    is_used: np.ndarray,
    wiring: Wiring,
    parameters: np.ndarray,
    nominal: np.ndarray,
    substeps: int,
    work: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Steps with each set of `parameters`. In all but the last set, one of them is nudged.

    `work` is [set, 6, node, variable]: room for a step, and then the state.
    """
    last, share = len(parameters) - 1, 1.0 / substeps
    for t in range(1, len(values)):
        strength, time = as_replica(coupling)[t], as_replica(interval)[t]
        for p in range(last + 1):
            x, own = work[p, 5], as_replica(work[p])
            for k in range(x.size):
                flat(x)[k] = flat(values[t - 1])[k]
            for _ in range(substeps):
                step_network(
                    own[5], wiring, parameters[p], nominal, strength, time, share, own, None
                )
        images = work[:, 5 if FLOW else 2]
        for i in range(values.shape[1]):
            for v in range(DIM):
                image = images[last, i, v]
                for q in range(last + 1):
                    change = (images[q, i, v] if q < last else values[t, i, v]) - image
                    if WRAP[v] > 0.0:
                        change -= seam(change, WRAP[v])
                    for p in range(last):
                        term = (images[p, i, v] - image) * change
                        is_sound = (is_used[t] > 0.0) & (abs(term) < math.inf)
                        sums[i, p, q] += where(is_sound, term, 0.0)
