"""Compiles the simulation and its detector while the first stages leave a core idle."""

import json
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from syncburst.bursts.detector import Detector
from syncburst.evaluation.truth import network_of
from syncburst.model.system import build_system
from syncburst.recordings.recording import Trigger
from syncburst.simulation.ensemble import Ensemble
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.run import Run


def warm_up(settings: Mapping[str, Any]) -> None:
    """From the settings of `simulate`."""
    system, network = build_system(settings["system"]), network_of(settings)
    experiment = Experiment(
        system=system,
        wiring=network.wiring(settings["link_spread"], settings["output_spread"]),
        mismatch={next(iter(system.parameters)): [0.0] * network.nodes},
        pool=np.outer([1.0, 1.001], system.start),
        strength=0,
        region=(1, 2),
        cycle=1,
        decay=1,
        instrument=settings["instrument"],
    )
    trigger, run = Trigger(1, 2, 1, 1), Run(experiment, 0)
    block = Ensemble(experiment, trigger, 0, chunk=2).advance()[0]
    detector = Detector(run.recording(network.names), run.instrument.channels, trigger)
    detector.onsets(block._replace(values=block.values[:, :, run.instrument.held]))


if __name__ == "__main__":
    warm_up(json.load(sys.stdin))
