"""The compiled simulation: steps all replicas, adds noise, and records.

Its trigger stands for the experimenter, who resets a network that is stuck, switches a blowout's
coupling, and stops when enough has happened. The bursts that are analysed are the detector's.
"""

import numpy as np

from syncburst.compiled.arithmetic import (
    GOLDEN,
    by_lane,
    compiled,
    entry,
    flat,
    fma,
    in_vectors,
    random_bits,
    uniform,
)
from syncburst.compiled.generated import DIM, LANES, NOISY, OBSERVED, WRAP, fused_move
from syncburst.compiled.past import Past
from syncburst.compiled.size_kernel import find_size
from syncburst.model.network import Wiring
from syncburst.recordings.recording import Block
from syncburst.simulation.general_kernel import general_move
from syncburst.simulation.noise_kernel import draw, make_normal
from syncburst.simulation.state import (
    DIVERGED,
    JUMPED,
    TRAPPED,
    USABLE,
    Dynamics,
    Replicas,
    Scratch,
    Watch,
)

HUGE = 1e100  # a deviation that can only grow to infinity
move = fused_move or general_move


@compiled
def add_errors(seen: np.ndarray, generators: np.ndarray, noise: float, scratch: Scratch) -> None:
    draw(generators, scratch.words)
    make_normal(flat(scratch.words), flat(scratch.errors))
    # Without a clock to leave out, one long loop does for all nodes.
    rows = 1 if NOISY == DIM else len(seen)
    for i in range(rows):
        values, errors = flat(seen[i:]), flat(scratch.errors[i:])
        for k in range(scratch.errors.size // rows):
            values[k] = fma(noise, errors[k], values[k])


@compiled
def restart(
    state: Replicas, r: int, t: int, dynamics: Dynamics, watch: Watch, past: Past | None
) -> None:
    """Put a replica in synchrony, a little off a stored point so that no run repeats another."""
    pool = dynamics.pool
    bits = random_bits(state.key[r] + np.uint64(t) * GOLDEN)
    point = int(uniform(bits) * (pool.shape[0] - 1))
    share = 1e-6 * uniform(random_bits(bits))
    for v in range(DIM):
        for i in range(state.x.shape[0]):
            state.x[i, v, r] = pool[point, v] + share * (pool[point + 1, v] - pool[point, v])
    if past is not None:
        for anchor in by_lane(past.anchors):
            for i in range(len(anchor)):
                for k, v in enumerate(past.kept):
                    anchor[i, k, 0, r // LANES, r % LANES] = state.x[i, v, r]
                    anchor[i, k, 1, r // LANES, r % LANES] = 0.0
    # A blowout starts under the holding coupling.
    state.calm_needed[r] = 0.0 if dynamics.coupling_factor == 1.0 else watch.dwell
    state.deadline[r] = t - 1 + watch.patience


@entry
def run(
    state: Replicas,
    dynamics: Dynamics,
    wiring: Wiring,
    watch: Watch,
    start: int,
    block: Block,
    sizes: np.ndarray,
    events: np.ndarray,
    scratch: Scratch,
    past: Past | None,
) -> int:
    """Fill `block` from time `start` on. Returns the number of `events` (time, replica, kind)."""
    x, needed, deadline = state.x, state.calm_needed, state.deadline
    replicas, count, strength = x.shape[2], 0, scratch.strength
    low, high, rearm, dwell, patience = watch
    if start == 0:
        for r in range(replicas):
            restart(state, r, 0, dynamics, watch, past)
    # At first the network runs unseen, until it has forgotten its constant past.
    for n in range(-dynamics.warm_up if start == 0 else 0, block.values.shape[0]):
        k = max(n, 0)
        t, size, factors = start + k, sizes[k % len(sizes)], block.coupling_factor[k]
        if k == 0 or dynamics.coupling_factor != 1.0:
            for r in range(replicas):
                factors[r] = dynamics.coupling_factor if needed[r] <= 0.0 else 1.0
                strength[r] = dynamics.strength * factors[r]
        seen = block.values[k]
        for _ in range(dynamics.substeps):
            if dynamics.kick > 0.0:
                draw(state.generators[0], scratch.kicks)
            move(in_vectors(x, LANES), in_vectors(seen, LANES), wiring, dynamics, scratch, past)
        if n < 0:
            continue
        if dynamics.measurement_noise > 0.0:
            add_errors(seen, state.generators[1], dynamics.measurement_noise, scratch)
        find_size(seen, OBSERVED, WRAP[OBSERVED], None, scratch.sums, size)

        alerts = 0
        for r in range(replicas):
            is_calm = size[r] < rearm
            needed[r] = dwell if (needed[r] > 0.0) & (not is_calm) else needed[r] - 1.0
            is_armed = needed[r] <= 0.0
            is_late = (not is_armed) & (t > deadline[r])
            alerts += (not size[r] < (low if is_armed else HUGE)) | is_late
        for r in range(replicas if alerts else 0):
            if not size[r] < HUGE:
                kind = DIVERGED
            elif needed[r] > 0.0 and t > deadline[r]:
                kind = TRAPPED
            elif needed[r] <= 0.0 and size[r] >= low:
                kind = USABLE if size[r] <= high else JUMPED
                needed[r], deadline[r] = dwell, t + patience
            else:
                continue
            if kind >= TRAPPED:
                restart(state, r, t + 1, dynamics, watch, past)
            events[count, 0], events[count, 1], events[count, 2] = t, r, kind
            count += 1
    return count
