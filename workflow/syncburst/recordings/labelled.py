"""A whole recording as a labelled array."""

import numpy as np
import xarray as xr

from syncburst.recordings.recording import Recording

CHUNK_VALUES = 2**20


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
