"""The compiled loop of plain regression. Segments are the replicas of the network's step."""

import math

import numpy as np

from syncburst.compiled.arithmetic import compiled, entry, flat
from syncburst.compiled.generated import DIM, FLOW, WRAP
from syncburst.compiled.stepping_kernel import step_network
from syncburst.model.network import Wiring
from syncburst.recordings.recording import Block


@entry
def regress(
    block: Block,
    is_used: np.ndarray,
    wiring: Wiring,
    parameters: np.ndarray,
    nominal: np.ndarray,
    strength: float,
    substeps: int,
    images: np.ndarray,
    work: np.ndarray,
    coupling: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Steps with each set of `parameters`. In all but the last set, one of them is nudged."""
    samples, nodes, _, segments = block.values.shape
    last, share = len(parameters) - 1, 1.0 / substeps
    for t in range(1, samples):
        interval = block.interval[t]
        for r in range(segments):
            coupling[r] = strength * block.coupling_factor[t, r]
        for p in range(last + 1):
            x = images[p]
            _copy(block.values[t - 1], x)
            for _ in range(substeps):
                step_network(x, wiring, parameters[p], nominal, coupling, interval, share, work)
            if not FLOW:
                _copy(work[2], x)
        for i in range(nodes):
            for v in range(DIM):
                period, image = WRAP[v], images[last, i, v]
                for p in range(last):
                    nudged = images[p, i, v]
                    for q in range(last + 1):
                        other = images[q, i, v] if q < last else block.values[t, i, v]
                        total = sums[i, p, q]
                        for r in range(segments):
                            change = other[r] - image[r]
                            if period > 0.0:
                                change -= period * np.floor(change * (1 / period) + 0.5)
                            term = (nudged[r] - image[r]) * change
                            total[r] += term if is_used[t, r] & (abs(term) < math.inf) else 0.0


@compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    one, other = flat(source), flat(target)
    for k in range(len(one)):
        other[k] = one[k]
