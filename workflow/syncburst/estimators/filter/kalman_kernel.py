"""The Kalman filter's equations, for each group of modes and for the mean alike.

    predict:  d̂ ← M d̂ + b δμ₀,    P ← M P Mᵀ + σ²
    compare:  e = y − C d̂,         S = C P Cᵀ + R
    update:   d̂ ← d̂ + K e,         P ← P − K C P,    with K = P Cᵀ S⁻¹

`regression.whitening_kernel` takes each unknown's effect through the same three steps.
"""

import math
from typing import Any

import numpy as np

from syncburst.compiled.arithmetic import (
    GOLDEN,
    apart,
    as_replica,
    compiled,
    flat,
    random_bits,
    registers,
    seam,
    stage,
    where,
)
from syncburst.compiled.generated import DIM, FLOW, STATE, WRAP, vary
from syncburst.compiled.stepping_kernel import linearize_step, step_network
from syncburst.estimators.filter.settings import GATES
from syncburst.estimators.filter.state import (
    COUPLING,
    DEVIATION,
    ENERGY,
    INFLATION,
    INTERVAL,
    MEAN,
    WEIGHT,
    Guess,
    Layout,
    Task,
    Work,
)
from syncburst.model.delays import ORDER
from syncburst.model.network import Wiring


@stage
def recall(t: int, task: Task, work: Work) -> None:
    """Sets the inputs from the estimates of a delay ago."""
    echo, mask = task.echo, len(work.earlier) - 1
    for c in range(len(work.state)):
        for k in range(DIM - STATE):
            total, first = 0.0, t - echo.back[k]
            for m, share in enumerate(echo.weights[k]):
                total += share * work.earlier[(first + m) & mask, c, echo.source[k]]
            work.state[c, STATE + k] = total


@stage
def linearize(factor: Any, layout: Layout, guess: Guess, task: Task, work: Work) -> None:
    """M = DF − α DH and b = ∂F/∂μ over one sample, at the mean. `factor` is the coupling's."""
    now = work.now
    coupling, interval = as_replica(now)[COUPLING], as_replica(now)[INTERVAL]
    # In registers, a map's own step is seen to be the same for every column, and is taken once.
    tangent, mean = registers(now, (4, 2, DIM, 1)), registers(now, (DIM, 1))
    substeps = guess.substeps if FLOW else 1
    for v in range(DIM):
        mean[v, 0] = work.state[0, v]
    for g in range(len(layout.alpha)):
        now[COUPLING], step = layout.alpha[g] * guess.strength * factor, as_replica(work.step[g])
        changes = layout.changes[: task.deviation_columns if g else task.mean_columns]
        linearize_step(
            mean, coupling, changes, guess.shared, interval, substeps, tangent, step, None
        )
        if FLOW and g == 0 and task.mean_columns > DIM:
            vary(tangent[3], coupling, changes[0], guess.shared, tangent[0], None)
            for v in range(DIM):
                step[v, step.shape[1] - 1, 0] = tangent[0, 0, v, 0] * now[INTERVAL]


@apart
def step_nodes(wiring: Wiring, guess: Guess, task: Task, work: Work) -> None:
    now = as_replica(work.now)
    for _ in range(guess.substeps):
        step_network(
            as_replica(work.nodes),
            wiring,
            task.parameters,
            guess.shared,
            now[COUPLING],
            now[INTERVAL],
            1.0 / guess.substeps,
            as_replica(work.network),
            None,
        )


@stage
def step_uncertain_nodes(
    t: int, layout: Layout, wiring: Wiring, guess: Guess, task: Task, work: Work
) -> None:
    """The mean of the steps from x̂ + δ and x̂ − δ, where δ is as large as the filter's error.

    If that error is large, the curvature of F and Z makes this differ from the step from x̂. Leaving
    it out would bias the shared parameters, the growth, and so the size.
    """
    nodes, image, other = work.nodes, work.nodes if FLOW else work.network[2], work.other_side
    v, error = layout.recorded[layout.observed], registers(work.now, (2,))
    most = GATES.linear**2 * guess.spread[v] * guess.spread[v]
    for k in range(nodes.size):
        flat(other)[k] = flat(nodes)[k]
    for w in range(STATE):
        for g in range(2):
            p = work.covariance[g]
            error[g] = where(p[v, v] < most, p[w, v] / math.sqrt(p[v, v] + 1e-200), 0.0)
        for i in range(len(nodes)):
            is_up = random_bits(GOLDEN * np.uint64(t * len(nodes) + i + 1)) >> np.uint64(63)
            change = error[0] + (error[1] if is_up else -error[1])
            nodes[i, w], other[i, w] = nodes[i, w] + change, nodes[i, w] - change
    step_nodes(wiring, guess, task, work)
    for k in range(nodes.size):
        flat(nodes)[k], flat(other)[k] = flat(other)[k], flat(image)[k]
    step_nodes(wiring, guess, task, work)
    for k in range(nodes.size):
        flat(image)[k] = 0.5 * (flat(image)[k] + flat(other)[k])


@stage
def predict_state(
    t: int, factor: Any, layout: Layout, wiring: Wiring, guess: Guess, task: Task, work: Work
) -> None:
    """d̂ ← M d̂ + b δμ₀, by the whole nonlinear network, so that no second order is left out."""
    transform(layout.basis, work.state[1:], work.deviation)
    energy, nodes = 0.0, len(work.nodes)
    for v in range(DIM):
        share = 1.0 / (nodes * (guess.spread[v] * guess.spread[v])) if v < STATE else 0.0
        mean = work.state[0, v]
        for i in range(nodes):
            d = work.deviation[i, v]
            work.nodes[i, v] = mean + d
            energy += share * d * d
    work.now[ENERGY], work.now[COUPLING] = energy, guess.strength * factor
    blurred = GATES.blurred * guess.spread[layout.recorded[layout.observed]]
    if guess.noise.measured[MEAN, layout.observed] < blurred * blurred:
        step_nodes(wiring, guess, task, work)
    else:
        step_uncertain_nodes(t, layout, wiring, guess, task, work)
    image = work.nodes if FLOW else work.network[2]
    for v in range(DIM):
        work.state[0, v] = split(image, v, WRAP[v], work.deviation)
    transform(layout.basis.T, work.deviation, work.state[1:])


@stage
def predict_covariance(layout: Layout, guess: Guess, work: Work) -> None:
    """P ← M P Mᵀ + σ², where σ² grows with the deviations, since M is taken at a noisy mean.

    A flow's noise acts all through the step, and so passes from one variable into another. Half of
    it therefore goes through M.
    """
    now, product, noise = work.now, work.product, registers(work.now, (STATE,))
    for g in range(len(layout.alpha)):
        step, covariance, kind = work.step[g], work.covariance[g], DEVIATION if g else MEAN
        for v in range(STATE):
            steady, rough = guess.noise.dynamical[kind, v], guess.noise.roughness[kind, v]
            noise[v] = (steady + rough * now[ENERGY]) * now[INTERVAL]
            if FLOW:
                noise[v] *= 0.5
                covariance[v, v] += noise[v]
        for v in range(STATE):
            for w in range(STATE):
                total = 0.0
                for k in range(STATE):
                    total += step[v, k] * covariance[k, w]
                product[v, w] = total
        for v in range(STATE):
            for w in range(v + 1):
                total = 0.0
                for k in range(STATE):
                    total += product[v, k] * step[w, k]
                covariance[v, w] = covariance[w, v] = total
            variance = 0.0 if g else guess.spread[v] * guess.spread[v]
            covariance[v, v] += noise[v] + variance * now[INFLATION]


@stage
def add_echoed_error(task: Task, work: Work) -> None:
    """The mean's error of a delay ago, taken to be as large as the last one and in step with it.

    No covariance holds the past. With less than this, chaos could amplify that error without end.
    """
    step, covariance, added = work.step[0], work.covariance[0], registers(work.now, (STATE,))
    for v in range(STATE):
        added[v] = 0.0
        for k in range(0, DIM - STATE, ORDER):
            source = task.echo.source[k]
            added[v] += abs(step[v, STATE + k]) * math.sqrt(covariance[source, source])
    for v in range(STATE):
        covariance[v, v] += added[v] * (added[v] + 2.0 * math.sqrt(covariance[v, v]))


@stage
def measure(values: np.ndarray, layout: Layout, guess: Guess, work: Work) -> None:
    """y: from the channels' values [node, recorded] to the mean and the modes, in model units."""
    shown = work.shown
    for j in range(len(work.signal)):
        weighted = mean = split(values, j, layout.period[j], shown)
        factor = guess.factor[j]
        for i in range(len(shown)):
            weighted += guess.weights[i, j] * shown[i, j]
            shown[i, j] *= factor
        work.signal[j], work.seen[0, j] = weighted, factor * mean + guess.shift[j]
        work.known[j] = where(abs(work.seen[0, j]) < 1e100, 1.0, 0.0)
    transform(layout.basis.T, shown, work.seen[1:])


@stage
def update(layout: Layout, guess: Guess, work: Work) -> None:
    """Compare and update, for one recorded variable at a time, so that S is a number."""
    for g in range(len(layout.alpha)):
        for j in range(len(layout.recorded)):
            covariance, gain, v = work.covariance[g], work.gain[g, j], layout.recorded[j]
            measured = guess.noise.measured[DEVIATION if g else MEAN, j] + work.aliased[j]
            known = work.known[j]
            inverse = known / (covariance[v, v] + measured)
            work.weight[g, j] = math.sqrt(work.now[WEIGHT] * inverse)
            for w in range(STATE):
                gain[w] = covariance[w, v] * inverse
            for c in range(layout.first[g], layout.first[g + 1]):
                seen = work.seen[c, j] if g else work.seen[c, j] + work.reweighting[j]
                work.innovation[j, c] = e = where(known > 0.0, seen - work.state[c, v], 0.0)
                for w in range(STATE):
                    work.state[c, w] += gain[w] * e
            for w in range(STATE):
                for k in range(STATE):
                    if w != v and k != v:
                        covariance[w, k] -= gain[w] * covariance[v, k]
            # As a product, since a difference would lose a variance far below the prediction's.
            left = measured * inverse + (1.0 - known)
            for w in range(STATE):
                covariance[w, v] = covariance[v, w] = covariance[w, v] * left


@compiled
def split(x: np.ndarray, v: int, period: float, deviation: np.ndarray) -> Any:
    """The mean of variable v in x [node, variable]. It fills deviation[:, v]."""
    first, mean, share = x[0, v], 0.0, 1.0 / len(x)
    for i in range(len(x)):
        d = x[i, v] - first
        if period > 0.0:
            d -= seam(d, period)
        deviation[i, v] = d
        mean += d * share
    for i in range(len(x)):
        deviation[i, v] -= mean
    return mean + first


@compiled
def transform(matrix: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """target = matrix · source over the first axis, where an empty matrix is the identity."""
    for j in range(target.shape[0]):
        for v in range(target.shape[1]):
            total = 0.0 if len(matrix) else source[j, v]
            for i in range(matrix.shape[1]):
                total += matrix[j, i] * source[i, v]
            target[j, v] = total
