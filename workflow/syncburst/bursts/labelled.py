"""The bursts' patterns as a labelled array."""

import xarray as xr

from syncburst.bursts.extraction import Bursts


def patterns_of(bursts: Bursts) -> xr.DataArray:
    return xr.DataArray(
        bursts.pattern.copy(),
        dims=("burst", "node"),
        coords={"node": list(bursts.names), "sample": ("burst", bursts.time)},
        name="pattern",
        attrs={"long_name": "deviation at the onset", "region": bursts.region, **bursts.counts},
    )
