"""The stages' results as labelled xarray objects."""

import json
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from syncburst.evaluation.scoring import centred
from syncburst.recordings.recording import Recording
from syncburst.simulation.run import Run
from syncburst.storage import as_bytes
from syncburst.study.preparation import Preparation
from syncburst.study.settings import SETTINGS

CHUNK_VALUES = 2**20


def stage_dataset(result: Any, study: Preparation, rule: str) -> xr.Dataset:
    """As it would be read from the rule's file."""
    settings = json.dumps({key: study.settings[key] for key in SETTINGS[rule]}, sort_keys=True)
    with netCDF4.Dataset("result", memory=as_bytes(result, settings=settings)) as file:
        dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load()
    dataset.set_close(None)
    return dataset


def signal_of(recording: Recording) -> xr.DataArray:
    """[sample, node, variable], with the takes end to end. `time` starts again in each."""
    takes, length = recording.replicas, recording.length
    values = np.empty((takes, length, len(recording.names), len(recording.variables)))
    factor = np.empty((takes, length))
    chunk = max(16, CHUNK_VALUES // (takes * recording.width))
    for start in range(0, length, chunk):
        block = recording.read(start, stop := min(start + chunk, length))
        values[:, start:stop] = np.moveaxis(block.values, -1, 0)
        factor[:, start:stop] = block.coupling_factor.T
    coordinates = {
        "node": list(recording.names),
        "variable": list(recording.variables),
        "time": ("sample", np.tile(np.arange(length) * (recording.time_step or 1.0), takes)),
        "take": ("sample", np.arange(takes).repeat(length)),
    }
    if recording.shows_coupling:
        coordinates["coupling_factor"] = ("sample", factor.ravel())
    return xr.DataArray(
        values.reshape(-1, *values.shape[2:]),
        coordinates,
        ("sample", "node", "variable"),
        name="signal",
        attrs={"long_name": "what the instrument shows"},
    )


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
