"""A study's stages, from their settings. The rules and the Python functions both call these."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from syncburst.evaluation.truth import Truth
from syncburst.model.builtin import LINK_TOLERANCE
from syncburst.model.network import Network
from syncburst.model.system import build_system
from syncburst.recordings.apparatus import Apparatus
from syncburst.simulation.experiment import Experiment, experiment_in
from syncburst.simulation.selection import select_window
from syncburst.simulation.tuner import WindowSettings
from syncburst.stability.msf import MasterStability
from syncburst.stability.orbits import Orbits
from syncburst.stability.window import Window


def window_of(
    settings: Mapping[str, Any],
    truth: Truth,
    orbits: Orbits,
    msf: MasterStability,
    best: float | None,
) -> Window:
    """`best` is the strength that the plan found, if the config asks for that."""
    asked = {field.name: settings[field.name] for field in fields(WindowSettings)}
    asked["strength"] = best or asked["strength"]
    return select_window(
        build_system(settings["system"]),
        truth.network,
        truth.mismatch,
        orbits,
        msf,
        WindowSettings(**asked),
        truth.wiring,
    )


def experiment_of(
    settings: Mapping[str, Any], truth: Truth, window: Window, orbits: Orbits, ratio: float
) -> Experiment:
    ideal = experiment_in(
        window,
        build_system(settings["system"]),
        truth.wiring,
        truth.mismatch,
        orbits.attractor,
    )
    return replace(
        ideal,
        noise_ratio=ratio,
        measurement_noise=settings["measurement_noise"],
        instrument=settings["instrument"],
    )


def _without_links(definition: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in definition.items() if key != "links"}


def apparatus_of(experiment: Experiment, network: Network, time_step: float | None) -> Apparatus:
    """`time_step` is the config's, and not the one that the simulation chose."""
    return Apparatus(
        system=build_system(_without_links(experiment.system.definition)),
        link_delay=experiment.system.definition.get("links", {}).get("delay", 0.0),
        network=network,
        strength=experiment.strength,
        parameters=tuple(experiment.mismatch),
        protocol="bubbling" if experiment.coupling_factor == 1 else "blowout",
        time_step=time_step,
    )


def lab_config(settings: Mapping[str, Any], experiment: Experiment) -> dict[str, Any]:
    """What a lab would know of an experiment, as a config for `estimate`."""
    known: dict[str, Any]
    known, network = {"system": _without_links(settings["system"])}, dict(settings["network"])
    if settings["link_delay"] is not None:
        known["link_delay"] = settings["link_delay"]
    if "form" in network:
        known |= {"network": network["kind"], "network_format": network["form"]}
        known |= {} if network["directed"] is None else {"directed": network["directed"]}
    else:
        known["nodes"] = network.pop("nodes")
        known["network"] = network if "seed" in network else network["kind"]
    known |= {"strength": experiment.strength, "mismatch": list(experiment.mismatch)}
    if experiment.system.is_flow:
        known["sampling_interval"] = experiment.interval
    if variables := settings["instrument"]["variables"]:
        known["instrument"] = {"variables": variables}
    if experiment.coupling_factor != 1:
        known["protocol"] = "blowout"
    if settings["link_tolerance"] != LINK_TOLERANCE:
        known["link_tolerance"] = settings["link_tolerance"]
    return known | {key: settings[key] for key in ("channel_limits", "tolerances") if settings[key]}
