"""The bursts' patterns and events as labelled arrays."""

from dataclasses import fields

import xarray as xr

from syncburst.bursts.events import Events
from syncburst.bursts.extraction import Bursts


def patterns_of(bursts: Bursts) -> xr.DataArray:
    return xr.DataArray(
        bursts.pattern.copy(),
        dims=("burst", "node"),
        coords={"node": list(bursts.names), "sample": ("burst", bursts.time)},
        name="pattern",
        attrs={"long_name": "deviation at the onset", "region": bursts.region, **bursts.counts},
    )


def dataset_of(bursts: Bursts) -> xr.Dataset:
    patterns, found = patterns_of(bursts), {}
    for field in fields(Events):
        if "name" in field.metadata:
            about = {"long_name": field.metadata["name"]}
            found[field.name] = "event", getattr(bursts, field.name), about
    attributes = {"region": bursts.region, "threshold": bursts.threshold or 0.0, **bursts.counts}
    return xr.Dataset({"pattern": patterns, **found}, attrs=attributes)
