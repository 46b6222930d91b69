"""One sampling interval of a network, or of an oscillator with a perturbation.

Arrays are [node, variable, replica], and each element is a vector of independent runs. A flow takes
`substeps` of classical Runge–Kutta.
"""

import numpy as np

from syncburst.compiled.arithmetic import compiled, wrapped
from syncburst.compiled.generated import COUPLED, DIM, FLOW, WRAP, drive, emit, vary
from syncburst.compiled.past import Past
from syncburst.model.network import Wiring


@compiled
def apply_laplacian(wiring: Wiring, h: np.ndarray, u: np.ndarray) -> None:
    nodes, _, replicas = h.shape
    common = wiring.common_weight
    for c in range(COUPLED):
        for r in range(replicas):
            if common > 0.0:
                total = h[0, c, r]
                for i in range(1, nodes):
                    total += h[i, c, r]
                for i in range(nodes):
                    u[i, c, r] = common * (nodes * h[i, c, r] - total)
                continue
            for i in range(nodes):
                own, total = h[i, c, r], 0.0
                for link in range(wiring.first_link[i], wiring.first_link[i + 1]):
                    total += wiring.weight[link] * (own - h[wiring.neighbour[link], c, r])
                u[i, c, r] = total


@compiled
def runge_kutta_stage(
    stage: int,
    x: np.ndarray,
    slope: np.ndarray,
    interval: np.ndarray,
    share: float,
    total: np.ndarray,
    trial: np.ndarray,
) -> None:
    """Take in one stage's slope. The last stage moves `x`; the others set the next `trial`."""
    replicas = x.shape[2]
    reach = share if stage == 2 else share / 2
    for i in range(x.shape[0]):
        for v in range(DIM):
            if stage == 0:
                for r in range(replicas):
                    total[i, v, r] = slope[i, v, r]
                    trial[i, v, r] = x[i, v, r] + reach * interval[r] * slope[i, v, r]
            elif stage < 3:
                for r in range(replicas):
                    total[i, v, r] += 2.0 * slope[i, v, r]
                    trial[i, v, r] = x[i, v, r] + reach * interval[r] * slope[i, v, r]
            else:
                for r in range(replicas):
                    x[i, v, r] += share / 6 * interval[r] * (total[i, v, r] + slope[i, v, r])


@compiled
def recall(past: Past | None, stage: int) -> None:
    """Sets the taps for one stage. The two in the middle of a step share theirs."""
    if past is None:
        return
    anchors, when = past.anchors, (stage + 1) // 2
    for i in range(len(past.taps) if stage != 2 and len(anchors) else 0):
        for k, v in enumerate(past.source):
            a = past.head[0] - past.back[when, i, k]
            a += len(anchors) * (a < 0)
            one, two = anchors[a, i, v], anchors[a + 1 if a + 1 < len(anchors) else 0, i, v]
            w = past.weights[when, i, k]
            w0, w1, w2, w3 = w[0], w[1], w[2], w[3]
            for r in range(past.taps.shape[2]):
                past.taps[i, k, r] = (
                    w0 * one[0, r] + w1 * one[1, r] + w2 * two[0, r] + w3 * two[1, r]
                )


@compiled
def remember(past: Past | None, stage: int, x: np.ndarray, slope: np.ndarray) -> None:
    """The first stage gives an anchor, and the last moves on to the next."""
    if past is None:
        return
    for i in range(len(x) if stage == 0 and len(past.anchors) else 0):
        for k, v in enumerate(past.kept):
            anchor = past.anchors[past.head[0], i, k]
            for r in range(x.shape[2]):
                anchor[0, r], anchor[1, r] = x[i, v, r], slope[i, v, r]
    if stage == 3:
        past.head[0] = past.head[0] + 1 if past.head[0] + 1 < len(past.anchors) else 0


@compiled
def step_network(
    x: np.ndarray,
    wiring: Wiring,
    parameters: np.ndarray,
    nominal: np.ndarray,
    strength: np.ndarray,
    interval: np.ndarray,
    share: float,
    work: np.ndarray,
    past: Past | None,
) -> None:
    """One step, of `share` of the interval, before noise and wrapping.

    `work` is [5, node, variable, replica]. A flow moves `x`; a map's image is left in work[2].
    """
    h, u, slope = work[0], work[1], work[2]
    for stage in range(4 if FLOW else 1):
        at = x if stage == 0 else work[3]
        recall(past, stage)
        emit(at, nominal, wiring.output, h, past)
        apply_laplacian(wiring, h, u)
        drive(at, u, parameters, nominal, strength, slope, past)
        remember(past, stage, x, slope)
        if FLOW:
            runge_kutta_stage(stage, x, slope, interval, share, work[4], work[3])


@compiled
def step_tangent(
    x: np.ndarray,
    alpha: np.ndarray,
    change: np.ndarray,
    nominal: np.ndarray,
    interval: np.ndarray,
    substeps: int,
    work: np.ndarray,
    past: Past | None,
) -> None:
    """Advance x = (state, perturbation) in place; a map is iterated `substeps` times."""
    slope = work[0]
    for _ in range(substeps):
        if FLOW:
            for stage in range(4):
                recall(past, stage)
                vary(x if stage == 0 else work[1], alpha, change, nominal, slope, past)
                remember(past, stage, x, slope)
                runge_kutta_stage(stage, x, slope, interval, 1.0 / substeps, work[2], work[1])
        else:
            vary(x, alpha, change, nominal, slope, past)
            for v in range(DIM):
                for r in range(x.shape[2]):
                    x[0, v, r], x[1, v, r] = slope[0, v, r], slope[1, v, r]
        for v in range(DIM):
            period = WRAP[v]
            if period > 0.0:
                for r in range(x.shape[2]):
                    x[0, v, r] = wrapped(x[0, v, r], period)


@compiled
def linearize_step(
    state: np.ndarray,
    alpha: np.ndarray,
    changes: np.ndarray,
    nominal: np.ndarray,
    interval: np.ndarray,
    substeps: int,
    work: np.ndarray,
    jacobian: np.ndarray,
    past: Past | None,
) -> None:
    """jacobian[:, k]: the effect of each variable, then of each parameter, as `changes` lists.

    `work` is [4, 2, variable, replica], and leaves with the state's image in work[3, 0]. The
    delayed variables stay as the present ones start, and are perturbed with them.
    """
    x, replicas = work[3], state.shape[1]
    for column in range(changes.shape[0]):
        for v in range(DIM):
            unit = 1.0 if v == column else 0.0
            for r in range(replicas):
                x[0, v, r], x[1, v, r] = state[v, r], unit
        if past is not None:
            for k, v in enumerate(past.source):
                for i in range(2):
                    for r in range(replicas):
                        past.taps[i, k, r] = x[i, past.kept[v], r]
        step_tangent(x, alpha, changes[column], nominal, interval, substeps, work, past)
        for v in range(DIM):
            for r in range(replicas):
                jacobian[v, column, r] = x[1, v, r]
