"""Replicas of one experiment, stepped together by the compiled kernel."""

import math
from dataclasses import replace

import numpy as np

from syncburst.compiled.compiler import aligned, load_kernel
from syncburst.compiled.past import in_lanes, past_for
from syncburst.compiled.tangent import SETTLING_DELAYS
from syncburst.io.errors import InputError
from syncburst.recordings.recording import Block, Trigger
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.fusing import fuse, pays
from syncburst.simulation.state import GENERATORS, Dynamics, Replicas, Scratch, Watch

BLOCK_VALUES = 2**17
# Replicas in one vector. A formula is a long chain, and the processor can work on several at once.
LANES = 32
LANES_OF_A_FUSED_FLOW = 8  # whose step needs all the registers


def replicas_for(experiment: Experiment) -> int:
    """As many replicas as keep one step's arrays in the processor's fastest cache."""
    values = experiment.nodes * len(experiment.system.variables)
    if experiment.system.taps:  # whose past is large
        return LANES
    return 128 if values <= 8 else 64 if values <= 64 else 32


class Ensemble:
    """Leaves at least `memory` samples before the last block unchanged.

    No block tells of a replica's restart, just as a lab's record would not. `fused` overrules the
    choice of the kernel, which changes only the speed.
    """

    def __init__(
        self,
        experiment: Experiment,
        trigger: Trigger,
        seed: int,
        memory: int = 0,
        stream: int = 0,
        chunk: int = 0,
        *,
        fused: bool | None = None,
    ) -> None:
        system, nodes = experiment.system, experiment.nodes
        dim = len(system.variables)
        self.replicas = replicas = replicas_for(experiment)
        self.chunk = chunk or max(16, BLOCK_VALUES // (nodes * dim * replicas))
        self.time = 0
        shape = self.chunk, replicas
        joined, interval = np.ones(shape, bool), np.full(shape, float(experiment.interval))
        self._ring = [
            Block(aligned((self.chunk, nodes, dim, replicas)), joined, interval, np.ones(shape))
            for _ in range(1 + math.ceil(memory / self.chunk))
        ]
        self.sizes = aligned((1, replicas))  # the last; with more rows, those of a whole block
        seeds = np.random.SeedSequence([seed, stream]).spawn(1 + 2 * GENERATORS)
        words = np.array([np.random.SFC64(each).state["state"]["state"] for each in seeds[1:]])
        self.state = Replicas(
            x=aligned((nodes, dim, replicas)),
            generators=words.reshape(2, GENERATORS, 4).transpose(0, 2, 1).copy(),
            key=seeds[0].generate_state(replicas, np.uint64),
            calm_needed=aligned((replicas,)),
            deadline=aligned((replicas,)),
        )
        step = experiment.interval / experiment.substeps
        self._dynamics = Dynamics(
            experiment.parameters,
            np.array(system.nominal),
            np.array(experiment.pool, float, order="C"),
            float(experiment.strength),
            float(experiment.coupling_factor),
            interval[0],
            int(experiment.substeps),
            experiment.noise * math.sqrt(3 * step) / 2**31,
            float(experiment.measurement_noise),
            int(SETTLING_DELAYS * system.memory / experiment.interval),
        )
        self._wiring = experiment.wiring
        self._watch = Watch(*map(float, (*trigger, experiment.patience)))
        self._events = np.empty((self.chunk * replicas, 3), np.int64)
        noisy = (nodes, len(system.state_variables), replicas)
        self._scratch = Scratch(
            strength=aligned((replicas,)),
            kicks=aligned(noisy, np.int32),
            words=aligned(noisy, np.int32),
            errors=aligned(noisy, np.float32),
            work=aligned((5, nodes, dim, replicas)),
            sums=aligned((3, replicas)),
        )
        is_fused = pays(system, self._wiring) if fused is None else fused
        lanes = LANES_OF_A_FUSED_FLOW if is_fused and system.is_flow else LANES
        self.past = past_for(system, experiment.parameters, step, replicas)
        self._past = in_lanes(self.past, lanes)
        source = f"LANES = {lanes}\n"
        if is_fused:
            source += f"NODES = {nodes}\n{fuse(system, self._wiring, replicas // lanes)}"
        self._run = load_kernel(system, "syncburst.simulation.kernel", "run", generated=source)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """All that it needs to go on, but for the time."""
        past = {"anchors": self.past.anchors, "head": self.past.head} if self.past else {}
        return self.state._asdict() | past

    def advance(self) -> tuple[Block, np.ndarray]:
        """The next block, and its events as rows of (time, replica, kind) in order of time."""
        block = self._ring[self.time // self.chunk % len(self._ring)]
        count = self._run(
            self.state,
            self._dynamics,
            self._wiring,
            self._watch,
            self.time,
            block,
            self.sizes,
            self._events,
            self._scratch,
            self._past,
        )
        self.time += self.chunk
        return block, self._events[:count].copy()


def choose_trigger(experiment: Experiment) -> Trigger:
    """Rearm at the level that half of all stretches of `dwell` samples stay below.

    A short run measures it, so that it follows the noise, both dynamical and measured.
    """
    low, high = experiment.region
    dwell = experiment.dwell
    if 4 * experiment.measurement_noise > low:
        raise InputError(
            f"measurement_noise: {experiment.measurement_noise:g} would pass for bursts, which "
            f"are sampled from a deviation of {low:.3g} on. Raise 'sampling_region'."
        )
    ensemble = Ensemble(
        replace(experiment, coupling_factor=1.0), Trigger(low, high, low / 2, dwell), 0, stream=1
    )
    windows = max(8, min(40, 2 * experiment.lead // dwell))
    sizes, ensemble.sizes = [], aligned((ensemble.chunk, ensemble.replicas))
    while ensemble.time < windows * dwell:
        ensemble.advance()
        sizes.append(ensemble.sizes.copy())
    envelope = np.concatenate(sizes)[: windows * dwell].reshape(windows, dwell, -1).max(axis=1)
    level = float(np.median(np.nan_to_num(envelope[windows // 4 :], nan=low)))
    # With no noise and no mismatch the level is zero, and nothing is below that.
    return Trigger(low, high, min(max(level, 1e-9 * low), 0.7 * low), dwell)
