"""The instrument through which a simulation is seen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from syncburst.compiled.compiler import aligned, as_vectors, load_kernel
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block
from syncburst.simulation.ensemble import LANES
from syncburst.simulation.experiment import Experiment

RANGE = 1.3  # of the converter, over that of the signal, as someone would set it
HUM_CYCLES = 20.6  # the mains' period, in the oscillators' cycles; no multiple of theirs
ERRORS = ("gain", "offset", "nonlinearity", "drift", "hum", "delay")


def rounding_noise(extent: Any, bits: int | None) -> Any:
    """The standard deviation that a converter adds to a signal of this extent."""
    return RANGE * extent * (2.0**-bits / 12**0.5 if bits else 0.0)


def draw_channels(
    settings: Mapping[str, Any], signals: np.ndarray, nodes: int, rng: np.random.Generator
) -> Channels:
    """Each channel's errors, up to the sizes of the config, for signals [sample, variable]."""
    shape = nodes, signals.shape[1]

    def draw(key: str) -> np.ndarray:
        size = settings.get(key) or 0.0
        return rng.uniform(-1, 1, shape) * (0.0 if size == "scanned" else size)

    bits, spread = settings.get("bits"), signals.std(axis=0)
    channels = replace(
        Channels.perfect(nodes, signals.mean(axis=0), np.where(spread > 0, spread, 1.0)),
        resolution=RANGE * np.ptp(signals, axis=0) * (2.0**-bits if bits else 0),
        gain=draw("gain"),
        offset=draw("offset"),
        square=draw("nonlinearity"),
        cube=draw("nonlinearity") / 2,  # as large as the square at two standard deviations
        offset_drift=draw("drift"),
        gain_drift=draw("drift"),
        hum=draw("hum"),
        delay=draw("delay"),
    )
    if settings.get("delay") == "scanned":
        return channels.plus(
            delay=np.arange(channels.delay.size).reshape(shape) / channels.delay.size
        )
    return channels


class Instrument:
    """The replicas are takes, one after the other, and the channels drift from each to the next."""

    def __init__(self, experiment: Experiment, seed: int) -> None:
        system, settings = experiment.system, experiment.instrument
        self.experiment, self.seed = experiment, seed
        self.variables = tuple(sorted(settings.get("variables") or system.state_variables))
        self.held = [system.variables.index(name) for name in self.variables]
        rng = np.random.default_rng([seed, 7])
        signals = experiment.pool[:, self.held]
        self.channels = draw_channels(settings, signals, experiment.nodes, rng)
        self.phase = rng.uniform(0, 2 * np.pi, (*self.channels.hum.shape, 1))
        self.is_perfect = not any(settings.get(key) for key in (*ERRORS, "bits"))
        # A delayed channel's value follows from the true state, so its noise must come after.
        self.adds_noise = bool(self.channels.delay.any())

    def show(self, block: Block, start: int) -> np.ndarray:
        """The values of a block of the whole state, whose first sample is at time `start`."""
        values, experiment = block.values, self.experiment
        if self.adds_noise:
            values = self._delayed(block)
            rng = np.random.default_rng([self.seed, 8, start])
            values += experiment.measurement_noise * rng.standard_normal(values.shape)
        elif len(self.held) < values.shape[2]:
            values = np.take(values, self.held, axis=2)
        if self.is_perfect:
            return values
        take = np.arange(values.shape[-1])
        period = HUM_CYCLES * experiment.cycle / experiment.interval
        now = 2 * np.pi * np.arange(start, start + len(values))[:, None, None, None] / period
        own = self.phase + take**2  # a new phase in each take
        mains = np.sin(now) * np.cos(own) + np.cos(now) * np.sin(own)
        with np.errstate(all="ignore"):  # where a replica has diverged
            return self.channels.show(values, (take + 0.5) / len(take) - 0.5, mains)

    def _delayed(self, block: Block) -> np.ndarray:
        experiment, shape = self.experiment, block.values.shape
        delay = self.channels.delay - self.channels.delay.min()  # only their differences show
        late = np.empty((shape[0], *delay.shape, shape[3]))
        load_kernel(experiment.system, "syncburst.simulation.delay_kernel", "look_ahead")(
            as_vectors(block.values, LANES),
            as_vectors(experiment.strength * block.coupling_factor, LANES),
            experiment.wiring,
            experiment.parameters,
            np.array(experiment.system.nominal),
            np.array(self.held),
            delay * experiment.interval,
            experiment.interval / experiment.substeps,
            as_vectors(aligned((7, *shape[1:])), LANES),
            as_vectors(late, LANES),
        )
        return late
