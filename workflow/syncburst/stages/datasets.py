"""The stages' results as labelled xarray objects."""

import json
from typing import Any

import xarray as xr

from syncburst.evaluation.scoring import centred
from syncburst.io.storage import as_bytes, as_dataset
from syncburst.recordings.labelled import signal_of
from syncburst.simulation.run import Run
from syncburst.stages.preparation import Preparation
from syncburst.stages.rules import STAGES


def stage_dataset(result: Any, study: Preparation, rule: str) -> xr.Dataset:
    """As it would be read from the rule's file."""
    settings = json.dumps(
        {key: study.settings[key] for key in STAGES[rule].settings}, sort_keys=True
    )
    return as_dataset(as_bytes(result, settings=settings))


def simulation_dataset(study: Preparation) -> xr.Dataset:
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
