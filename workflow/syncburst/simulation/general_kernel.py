"""A step of a network of any size, as many short loops over the replicas.

`fusing` writes its own for a small network. Both ways give the very same numbers.
"""

import numpy as np

from syncburst.compiled.arithmetic import compiled, fma, in_vectors, wrapped
from syncburst.compiled.generated import DIM, FLOW, LANES, NOISY, WRAP
from syncburst.compiled.past import Past
from syncburst.compiled.stepping_kernel import step_network
from syncburst.model.network import Wiring
from syncburst.simulation.state import Dynamics, Scratch


@compiled
def general_move(
    x: np.ndarray,
    seen: np.ndarray,
    wiring: Wiring,
    dynamics: Dynamics,
    scratch: Scratch,
    past: Past | None,
) -> None:
    """One substep, with its kicks and wrapping. `seen` gets a copy of the new state."""
    share, kick = 1.0 / dynamics.substeps, dynamics.kick
    kicks, work = in_vectors(scratch.kicks, LANES), in_vectors(scratch.work, LANES)
    strength, interval = in_vectors(scratch.strength, LANES), in_vectors(dynamics.interval, LANES)
    step_network(
        x, wiring, dynamics.parameters, dynamics.nominal, strength, interval, share, work, past
    )
    new = x if FLOW else work[2]
    for i in range(x.shape[0]):
        for v in range(DIM):
            period = WRAP[v]
            for r in range(x.shape[2]):
                y = new[i, v, r]
                if v < NOISY:
                    y = fma(kick, kicks[i, v, r], y)
                seen[i, v, r] = x[i, v, r] = wrapped(y, period) if period > 0.0 else y
