"""What each channel sees if it is read a little late: the network, stepped on without noise."""

import math

import numpy as np

from syncburst.compiled.arithmetic import entry
from syncburst.compiled.generated import DIM
from syncburst.compiled.stepping_kernel import step_network
from syncburst.model.network import Wiring


@entry
def look_ahead(
    states: np.ndarray,
    strength: np.ndarray,
    wiring: Wiring,
    parameters: np.ndarray,
    nominal: np.ndarray,
    held: np.ndarray,
    delay: np.ndarray,
    step: float,
    work: np.ndarray,
    late: np.ndarray,
) -> None:
    """`delay` is [node, held variable], in the model's time. The replicas come as vectors."""
    samples, nodes, _, replicas = states.shape
    x, interval = work[5], work[6, 0, 0]
    for t in range(samples):
        for node in range(nodes):
            for k in range(len(held)):
                for i in range(nodes):
                    for v in range(DIM):
                        for r in range(replicas):
                            x[i, v, r] = states[t, i, v, r]
                for r in range(replicas):
                    interval[r] = delay[node, k]
                steps = math.ceil(delay[node, k] / step)
                for _ in range(steps):
                    share = 1.0 / steps
                    step_network(
                        x, wiring, parameters, nominal, strength[t], interval, share, work, None
                    )
                for r in range(replicas):
                    late[t, node, k, r] = x[node, held[k], r]
