"""The compiled filter's first half: from a sample to modes, and the model's prediction."""

import math
from typing import Any

import numpy as np

from syncburst.compiled.arithmetic import as_replica, compiled, registers, seam, stage, where
from syncburst.compiled.generated import DIM, FLOW, WRAP, vary
from syncburst.compiled.stepping import linearize_step, step_network, step_tangent
from syncburst.estimators.filter.state import (
    COUPLING,
    DEVIATION,
    ENERGY,
    HEAT,
    INTERVAL,
    MEAN,
    TIME,
    Guess,
    Layout,
    Task,
    Work,
)
from syncburst.model.network import Wiring


@compiled
def part(x: np.ndarray, v: int, period: float, deviation: np.ndarray) -> Any:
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


@stage
def measure(
    values: np.ndarray, layout: Layout, guess: Guess, work: Work, signal: np.ndarray
) -> None:
    """Fills `seen`, `shown` and `known`, in the model's units, and `signal` in the channels'."""
    shown = work.shown
    for j in range(len(signal)):
        weighted = mean = part(values, j, layout.period[j], shown)
        factor = guess.factor[j]
        for i in range(len(shown)):
            weighted += guess.weights[i, j] * shown[i, j]
            shown[i, j] *= factor
        signal[j], work.seen[0, j] = weighted, factor * mean + guess.shift[j]
        work.known[j] = where(abs(work.seen[0, j]) < 1e100, 1.0, 0.0)
    transform(layout.basis.T, shown, work.seen[1:])


@stage
def weigh(layout: Layout, guess: Guess, work: Work) -> None:
    """The estimated deviations, their energy, and the nodes that they make with the mean."""
    transform(layout.basis, work.state[1:], work.deviation)
    energy, nodes = 0.0, len(work.nodes)
    for v in range(DIM):
        share, mean = 1.0 / (nodes * (guess.spread[v] * guess.spread[v])), work.state[0, v]
        for i in range(nodes):
            d = work.deviation[i, v]
            work.nodes[i, v] = mean + d
            energy += share * d * d
    work.about[ENERGY] = energy


@stage
def predict_errors(factor: Any, layout: Layout, guess: Guess, task: Task, work: Work) -> None:
    """Carry each group's covariance through the step's Jacobian, which is taken at the mean.

    `factor` is the coupling's.
    """
    about, product = work.about, work.product
    coupling, interval = as_replica(about)[COUPLING], as_replica(about)[INTERVAL]
    # In registers, a map's own step is seen to be the same for every column, and is taken once.
    tangent, mean = registers(about, (4, 2, DIM, 1)), registers(about, (DIM, 1))
    substeps = guess.substeps if FLOW else 1
    for v in range(DIM):
        mean[v, 0] = work.state[0, v]
    for g in range(len(layout.alpha)):
        step, covariance, kind = work.jacobian[g], work.covariance[g], DEVIATION if g else MEAN
        about[COUPLING] = layout.alpha[g] * guess.strength * factor
        changes = layout.changes[: task.deviation_columns if g else task.mean_columns]
        effects = as_replica(step)
        linearize_step(mean, coupling, changes, guess.shared, interval, substeps, tangent, effects)
        if FLOW and g == 0 and task.mean_columns > DIM:
            vary(tangent[3], coupling, changes[0], guess.shared, tangent[0])
            for v in range(DIM):
                step[v, step.shape[1] - 1] = tangent[0, 0, v, 0] * about[INTERVAL]
        for v in range(DIM):
            for w in range(DIM):
                total = 0.0
                for k in range(DIM):
                    total += step[v, k] * covariance[k, w]
                product[v, w] = total
        for v in range(DIM):
            for w in range(v + 1):
                total = 0.0
                for k in range(DIM):
                    total += product[v, k] * step[w, k]
                covariance[v, w] = covariance[w, v] = total
            steady, rough = guess.noise.dynamical[kind, v], guess.noise.roughness[kind, v]
            hot = 0.0 if g else guess.spread[v] * guess.spread[v]
            noise = (steady + rough * about[ENERGY]) * about[INTERVAL]
            covariance[v, v] += noise + hot * about[HEAT]


@stage
def predict_state(
    factor: Any, layout: Layout, wiring: Wiring, guess: Guess, task: Task, work: Work
) -> None:
    """Step the whole nonlinear network, so that no term of second order is left out."""
    work.about[COUPLING] = guess.strength * factor
    for _ in range(guess.substeps):
        step_network(
            as_replica(work.nodes),
            wiring,
            task.parameters,
            guess.shared,
            as_replica(work.about)[COUPLING],
            as_replica(work.about)[INTERVAL],
            1.0 / guess.substeps,
            as_replica(work.network),
        )
    image = work.nodes if FLOW else work.network[2]
    for v in range(DIM):
        work.state[0, v] = part(image, v, WRAP[v], work.deviation)
    transform(layout.basis.T, work.deviation, work.state[1:])


@stage
def look_aside(shift: float, layout: Layout, guess: Guess, work: Work) -> None:
    """Leaves in tangent[3, 0] where one unit at the mean would be, `shift` samples later."""
    for v in range(DIM):
        work.tangent[3, 0, v], work.tangent[3, 1, v] = work.state[0, v], 0.0
    work.about[TIME] = shift * work.about[INTERVAL]
    time, tangent = as_replica(work.about)[TIME], as_replica(work.tangent)
    substeps = math.ceil(abs(shift) * guess.substeps)
    step_tangent(tangent[3], time, layout.changes[0], guess.shared, time, substeps, tangent)
