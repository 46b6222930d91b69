"""The experiment that a stage's settings describe, and what a lab would have of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from syncburst.evaluation.truth import mismatch_of
from syncburst.model.network import Network
from syncburst.model.system import build_system
from syncburst.recordings.apparatus import Apparatus
from syncburst.simulation.experiment import Experiment, experiment_in
from syncburst.stability.orbits import Orbits
from syncburst.stability.window import Window
from syncburst.storage import load


def experiment_of(
    settings: Mapping[str, Any], network: Network, window: str, orbits: str, ratio: str
) -> Experiment:
    ideal = experiment_in(
        Window.load(window),
        build_system(settings["system"]),
        network.wiring(settings["link_spread"], settings["output_spread"]),
        mismatch_of(settings, network.nodes),
        load(Orbits, orbits).attractor,
    )
    return replace(
        ideal,
        noise_ratio=float(ratio),
        measurement_noise=settings["measurement_noise"],
        instrument=settings["instrument"],
    )


def apparatus_of(experiment: Experiment, network: Network, time_step: float | None) -> Apparatus:
    """`time_step` is the config's, and not the one that the simulation chose."""
    return Apparatus(
        system=experiment.system,
        network=network,
        strength=experiment.strength,
        parameters=tuple(experiment.mismatch),
        protocol="bubbling" if experiment.coupling_factor == 1 else "blowout",
        time_step=time_step,
    )
