"""Short noise-free runs that measure how often bursts come, and how quiet it is between them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from syncburst.compiled.compiler import aligned
from syncburst.compiled.tangent import linearize
from syncburst.model.network import Eigenspace
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Trigger
from syncburst.simulation.ensemble import Ensemble, choose_trigger
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.state import USABLE

PILOT_BURSTS = 40
LARGE, BURSTS_IF_LARGE = 32, 6  # nodes, from which a wait that is known to 40% must do


class PilotRun(NamedTuple):
    strength: float
    steps: int
    bursts: int
    apart: float = 0.0  # the share of the steps beyond the sampling region

    @property
    def wait(self) -> float:
        return self.steps / self.bursts if self.bursts else math.inf


def run_pilot(experiment: Experiment, wait: float) -> PilotRun:
    """Run until it is clear whether a usable burst takes more than `wait` steps."""
    ensemble = Ensemble(experiment, choose_trigger(experiment), 0, stream=2)
    steps = bursts = apart = 0
    ensemble.sizes = aligned((ensemble.chunk, ensemble.replicas))
    enough = PILOT_BURSTS if experiment.nodes < LARGE else BURSTS_IF_LARGE
    # Replicas start in exact synchrony, and cannot burst before they have forgotten that.
    while ensemble.time < 2 * experiment.lead or (
        bursts < enough and steps < wait * min(enough, 2 * bursts + enough / 5)
    ):
        bursts += int((ensemble.advance()[1][:, 2] == USABLE).sum())
        steps = ensemble.time * ensemble.replicas
        apart += int((ensemble.sizes > experiment.region[1]).sum())
    return PilotRun(experiment.strength, steps, bursts, float(f"{apart / steps:.2g}"))


def calm_level(experiment: Experiment) -> float:
    """The size that the calmest quarter of all stretches of `dwell` samples stay below."""
    unwatched = Trigger(math.inf, math.inf, math.inf, 0)
    ensemble = Ensemble(replace(experiment, coupling_factor=1.0), unwatched, 0, stream=4)
    sizes, ensemble.sizes = [], aligned((ensemble.chunk, ensemble.replicas))
    while ensemble.time < experiment.lead + 4 * experiment.dwell:
        ensemble.advance()
        sizes.append(ensemble.sizes.copy())
    last = np.concatenate(sizes)[-4 * experiment.dwell :].reshape(4, experiment.dwell, -1)
    return float(np.quantile(np.nan_to_num(last.max(axis=1), nan=1e100, posinf=1e100), 0.25))


def predicted_quiet(experiment: Experiment, space: Eigenspace, exponent: float) -> float | None:
    """The paper's ⟨|QL|⟩/(1 − e^−|h|), with Q the effect of the mismatch in one sample."""
    if exponent >= 0 or experiment.system.taps:
        return None
    system = experiment.system
    jacobian = linearize(
        system, experiment.pool, 0, experiment.interval, experiment.substeps, [*experiment.mismatch]
    )[1]
    effect = jacobian[:, : system.clock, len(system.variables) :]
    part = np.array(list(experiment.mismatch.values())) @ space.basis
    squared = np.einsum("svp,svq,pq->s", effect, effect, part @ part.T)
    return float(np.sqrt(abs(squared)).mean() / -math.expm1(exponent * experiment.interval))


def measured_quiet(experiment: Experiment, spaces: list[Eigenspace]) -> list[float | None]:
    """The median norm of the deviation in each eigenspace. A mean would measure the bursts."""
    ensemble = Ensemble(experiment, choose_trigger(experiment), 0, stream=3)
    snapshots = []
    while ensemble.time < 4 * experiment.lead:
        values = ensemble.advance()[0].values
        if ensemble.time > experiment.lead:
            snapshots.append(values[:: max(16, experiment.lead // 16)].transpose(2, 0, 3, 1).copy())
    states = np.concatenate(snapshots, axis=1)
    wrap = experiment.system.wrap[: experiment.system.clock]
    deviation = np.stack([split(states[v], p)[1] for v, p in enumerate(wrap)])
    with np.errstate(all="ignore"):
        norms = [np.sqrt(((deviation @ space.basis) ** 2).sum(axis=(0, -1))) for space in spaces]
    medians = (float(np.median(np.nan_to_num(norm, nan=np.inf))) for norm in norms)
    return [median if median < experiment.region[0] else None for median in medians]
