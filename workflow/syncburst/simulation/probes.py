"""Short runs from a known deviation: how far is it linear, and is the step fine enough?"""

import math
from dataclasses import replace

import numpy as np

from syncburst.compiled.past import hold_still
from syncburst.io.errors import InputError
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Trigger
from syncburst.simulation.ensemble import Ensemble
from syncburst.simulation.experiment import Experiment
from syncburst.stability.diagnosis import jumping_variable
from syncburst.stability.step import JUMP_SUBSTEPS, MAX_SUBSTEPS, allowed_change, halving_passes

DISTORTION = 0.03  # the median turn of a pattern in one cycle, in radians, at the region's start


def _after_one_cycle(experiment: Experiment, basis: np.ndarray, size: float) -> np.ndarray:
    """States [replica, node, variable], from random patterns in `basis` of that largest size."""
    samples = math.ceil((experiment.cycle + experiment.system.memory) / experiment.interval)
    wiring = experiment.wiring._replace(output=np.ones(experiment.nodes))
    identical = replace(
        experiment,
        mismatch={name: [0.0] * experiment.nodes for name in experiment.mismatch},
        wiring=wiring,
        strength=experiment.strength * experiment.coupling_factor,
        coupling_factor=1.0,
    )
    ensemble = Ensemble(identical, Trigger(math.inf, math.inf, math.inf, 0), 0, chunk=samples)
    draws = np.random.default_rng(0).standard_normal((experiment.nodes, ensemble.replicas))
    patterns = basis @ (basis.T @ draws)
    ensemble.state.x[:] = experiment.pool[: ensemble.replicas].T
    ensemble.state.x[:, experiment.system.observed] += size * patterns / abs(patterns).max(axis=0)
    hold_still(ensemble.past, ensemble.state.x)
    ensemble.time = samples  # at time 0 the kernel would set its own start
    return ensemble.advance()[0].values[-1].transpose(2, 0, 1)


def linear_region(experiment: Experiment, basis: np.ndarray) -> tuple[float, float]:
    """A sampling region that starts where nonlinearity begins to bend a pattern."""
    system = experiment.system
    spread = float(experiment.pool[:, system.observed].std())

    def pattern(size: float) -> np.ndarray:
        states = _after_one_cycle(experiment, basis, size)[:, :, system.observed]
        deviation = split(states, system.wrap[system.observed])[1]
        with np.errstate(all="ignore"):
            return deviation / np.linalg.norm(deviation, axis=1, keepdims=True)

    linear = pattern(1e-7 * spread)
    for size in 0.15 * spread / 1.25 ** np.arange(50):
        turn = np.linalg.norm(pattern(size) - linear, axis=1)
        # The second test is for kinks, which bend few patterns, but those by much.
        if (turn < DISTORTION).mean() >= 0.5 and (turn < 4 * DISTORTION).mean() >= 0.9:
            break
    low = float(f"{size:.2g}")
    return low, 2 * low


def step_is_fine(experiment: Experiment, basis: np.ndarray) -> bool:
    """Whether halving a flow's step changes nothing, with the coupling's stiffness included."""
    system, pool = experiment.system, experiment.pool
    size = 0.04 * float(pool[:, system.observed].std())
    stiffest = replace(experiment, coupling_factor=max(experiment.coupling_factor, 1.0))
    coarse, fine = (
        _after_one_cycle(replace(stiffest, substeps=n), basis, size)
        for n in (experiment.substeps, 2 * experiment.substeps)
    )
    return halving_passes(coarse, fine, system, allowed_change(system, pool))


def refine_step(experiment: Experiment, basis: np.ndarray) -> Experiment:
    limit = MAX_SUBSTEPS * experiment.substeps
    jumps = jumping_variable(experiment.system, experiment.pool)
    enough = max(experiment.substeps, 2 * JUMP_SUBSTEPS) if jumps else math.inf
    while experiment.substeps < enough and not step_is_fine(experiment, basis):
        if experiment.substeps > limit:
            raise InputError("No fixed step is fine enough for this coupling. Lower 'strength'.")
        experiment = replace(experiment, substeps=math.ceil(1.25 * experiment.substeps))
    return experiment
