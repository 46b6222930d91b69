"""What a user asks of the first stages, in Python or on the command line."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from syncburst.config.checks import parse_config
from syncburst.config.knowledge import SIMULTANEOUS, tolerances_by_name
from syncburst.config.loading import ConfigSource, read_source
from syncburst.config.values import as_list
from syncburst.evaluation.scoring import centred
from syncburst.io.caveats import Caveat
from syncburst.io.storage import as_bytes, as_dataset
from syncburst.model.builtin import NAMED_NETWORKS
from syncburst.planning.result import Plan
from syncburst.simulation.run import Run
from syncburst.stages.preparation import Preparation
from syncburst.stages.rules import STAGES

if TYPE_CHECKING:
    import xarray as xr

USUAL_TOLERANCE = 0.01
USUAL_BITS = 8  # an oscilloscope's


def preparation_for(config: ConfigSource, **changes: Any) -> Preparation:
    raw, sources = read_source(config)
    given = {key: value for key, value in changes.items() if value is not None}
    return Preparation(parse_config(_with_sizes(raw | given)[0]), sources)


def plan_for(config: ConfigSource, samples: float | None, simultaneous: bool = False) -> Plan:
    raw = read_source(config)[0]
    limits = raw.get("channel_limits") or {}
    if simultaneous and isinstance(limits, Mapping):  # anything else gets the config's own message
        limits = {**limits, **SIMULTANEOUS}
    plan = preparation_for(config, samples=samples, channel_limits=limits).plan_alone()
    swept = [
        Caveat(
            "sweep_left_out",
            "The config's 'sweep' is left out. `snakemake plan` plans each of its points.",
        )
    ]
    return replace(
        plan,
        assumes=plan.assumes + _with_sizes(raw)[1],
        warnings=plan.warnings + swept * bool(raw.get("sweep")),
    )


def _with_sizes(raw: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """A lab's config only names the parts that differ. With it comes what that assumes."""
    raw = {key: value for key, value in raw.items() if key != "recordings"}
    entries = as_list(raw.get("mismatch"))
    if not isinstance(entries, list) or not entries or not all(isinstance(e, str) for e in entries):
        return raw, []
    config = parse_config(raw, measured=True)
    nominal = config.build_system().parameters
    shares = tolerances_by_name(config.tolerances, nominal)
    raw["mismatch"] = [
        {
            "parameter": (name := each.parameter),
            "spread": (shares.get(name) or USUAL_TOLERANCE) * abs(nominal[name] or 1) / 3**0.5,
        }
        for each in config.mismatch
    ]
    assumes = [f"Each part lies evenly within its tolerance, or else within {USUAL_TOLERANCE:.0%}."]
    if not raw.get("nodes") and config.network in NAMED_NETWORKS:
        assumes.append(f"There are {config.nodes} units; 'nodes' can say otherwise.")
    if not raw.get("noise_ratios"):
        raw["noise_ratios"] = [0]
        assumes.append("The units have no noise of their own.")
    system, instrument = config.build_system(), config.instrument
    raw["instrument"] = dict(raw.get("instrument") or {})
    if not instrument.variables:
        raw["instrument"]["variables"] = seen = system.variables[system.observed]
        assumes += [f"Only {seen} is recorded."] * (len(system.state_variables) > 1)
    if not (instrument.bits or config.measurement_noise):
        raw["instrument"]["bits"] = USUAL_BITS
        assumes.append(f"The noise is that of a converter of {USUAL_BITS} bits.")
    return raw, assumes


def stage_dataset(result: Any, study: Preparation, rule: str) -> "xr.Dataset":
    """As it would be read from the rule's file."""
    settings = json.dumps(
        {key: study.settings[key] for key in STAGES[rule].settings}, sort_keys=True
    )
    return as_dataset(as_bytes(result, settings=settings))


def simulation_dataset(study: Preparation) -> "xr.Dataset":
    import xarray as xr  # here, since a plan needs none

    from syncburst.recordings.labelled import signal_of

    samples, seed = study.settings["samples"], study.config.first_seed
    ratio = study.config.noise_ratios[0]
    experiment = study.experiment(ratio)
    signal = signal_of(Run(experiment, seed).of_length(study.network.names, samples))[:samples]
    known = {"syncburst_config": json.dumps(study.described(experiment))}
    truth = xr.DataArray(
        [centred(values) for values in experiment.mismatch.values()],
        {"parameter": list(experiment.mismatch), "node": list(study.network.names)},
        attrs={"long_name": "mismatch about its mean"},
    )
    about = {"seed": seed, "noise_ratio": ratio, "strength": experiment.strength}
    return xr.Dataset({"signal": signal.assign_attrs(known), "truth": truth}, attrs=about | known)
