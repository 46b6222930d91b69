"""One sampling interval of a network, or of an oscillator with a perturbation.

Arrays are [node, variable, replica]. Replicas are independent runs, and are always the innermost
loop, which the compiler vectorizes. A flow takes `substeps` of classical Runge–Kutta.
"""

import numpy as np

from syncburst.compiled.arithmetic import compiled, wrapped
from syncburst.compiled.generated import COUPLED, DIM, FLOW, WRAP, drive, emit, vary
from syncburst.model.network import Wiring


@compiled
def apply_laplacian(wiring: Wiring, h: np.ndarray, total: np.ndarray, u: np.ndarray) -> None:
    nodes, _, replicas = h.shape
    common = wiring.common_weight
    for c in range(COUPLED):
        if common > 0.0:
            for r in range(replicas):
                total[c, r] = h[0, c, r] + h[1, c, r]
            for i in range(2, nodes):
                for r in range(replicas):
                    total[c, r] += h[i, c, r]
            for i in range(nodes):
                for r in range(replicas):
                    u[i, c, r] = common * (nodes * h[i, c, r] - total[c, r])
            continue
        for i in range(nodes):
            for r in range(replicas):
                u[i, c, r] = 0.0
            for link in range(wiring.first_link[i], wiring.first_link[i + 1]):
                j, weight = wiring.neighbour[link], wiring.weight[link]
                for r in range(replicas):
                    u[i, c, r] += weight * (h[i, c, r] - h[j, c, r])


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
def step_network(
    x: np.ndarray,
    wiring: Wiring,
    parameters: np.ndarray,
    nominal: np.ndarray,
    strength: np.ndarray,
    interval: np.ndarray,
    share: float,
    work: np.ndarray,
) -> None:
    """One step, of `share` of the interval, before noise and wrapping.

    `work` is [6, node, variable, replica]. A flow moves `x`; a map's image is left in work[2].
    """
    h, u, slope = work[0], work[1], work[2]
    for stage in range(4 if FLOW else 1):
        at = x if stage == 0 else work[3]
        emit(at, nominal, wiring.output, h)
        apply_laplacian(wiring, h, work[5, 0], u)
        drive(at, u, parameters, nominal, strength, slope)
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
) -> None:
    """Advance x = (state, perturbation) in place; a map is iterated `substeps` times."""
    slope = work[0]
    for _ in range(substeps):
        if FLOW:
            for stage in range(4):
                vary(x if stage == 0 else work[1], alpha, change, nominal, slope)
                runge_kutta_stage(stage, x, slope, interval, 1.0 / substeps, work[2], work[1])
        else:
            vary(x, alpha, change, nominal, slope)
            for v in range(DIM):
                for r in range(x.shape[2]):
                    x[0, v, r], x[1, v, r] = slope[0, v, r], slope[1, v, r]
        for v in range(DIM):
            period = WRAP[v]
            if period > 0.0:
                for r in range(x.shape[2]):
                    x[0, v, r] = wrapped(x[0, v, r].real, period)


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
) -> None:
    """jacobian[:, k]: the effect of each variable, then of each parameter, as `changes` lists.

    `work` is [4, 2, variable, replica], and leaves with the state's image in work[3, 0].
    """
    x, replicas = work[3], state.shape[1]
    for column in range(changes.shape[0]):
        for v in range(DIM):
            unit = 1.0 if v == column else 0.0
            for r in range(replicas):
                x[0, v, r], x[1, v, r] = state[v, r], unit
        step_tangent(x, alpha, changes[column], nominal, interval, substeps, work)
        for v in range(DIM):
            for r in range(replicas):
                jacobian[v, column, r] = x[1, v, r]
