"""The functions that syncburst exports."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from syncburst.config.checks import parse_options
from syncburst.estimators.result import Estimate, ParameterEstimate
from syncburst.opening import open_table
from syncburst.request import ConfigSource, Request

if TYPE_CHECKING:
    import xarray

__all__ = ["Estimate", "ParameterEstimate", "estimate", "find_bursts", "inspect"]


def estimate(
    data: Any,
    config: ConfigSource = None,
    *,
    method: str | None = None,
    region: Sequence[float] | None = None,
    reference: Any = None,
    changed: Any = None,
    calibration: Any = None,
    progress: bool = False,
    **options: Any,
) -> Estimate:
    """Estimate the mismatch between the oscillators of a recording.

    `data` is an array [time, channel] or [time, node, variable], an xarray or pandas object, a
    path, or a list of paths. `config` is a YAML file or a mapping, with the system, the network
    and the `strength`. `method` is by default the best that these allow. `region` is the sampling
    region as (low, high), and by default comes from the data. `reference` is a second take, in
    which one unit was `changed` by a known amount: "CH2=0.01", {"CH2": 0.01} or ("CH2", 0.01).
    `calibration` is a take with one and the same signal on every channel.
    `options` are those of `syncburst estimate`: channels, time_column, variable, files_are,
    delimiter, decimal, encoding, transpose, wrap, time_scale, coupling_channel and simultaneous.

    Raises InputError for input that cannot be used.
    """
    request = Request(
        data,
        config,
        options,
        method=method,
        region=region,
        reference=reference,
        changed=changed,
        calibration=calibration,
        progress=progress,
    )
    return request.estimate()[0]


def find_bursts(
    data: Any, config: ConfigSource = None, *, region: Sequence[float] | None = None, **options: Any
) -> "xarray.DataArray":
    """Each usable burst's pattern [burst, node], with the row of its onset as `sample`.

    The arguments are those of `estimate`. The attributes count what could not be used.
    """
    import xarray

    bursts = Request(data, config, options, region=region).bursts()
    return xarray.DataArray(
        bursts.pattern,
        dims=("burst", "node"),
        coords={"node": list(bursts.names), "sample": ("burst", bursts.time)},
        name="pattern",
        attrs={"long_name": "deviation at the onset", "region": bursts.region, **bursts.counts},
    )


def inspect(data: Any, *, progress: bool = False, **options: Any) -> dict[str, Any]:
    """How a recording is read, and what is guessed; the JSON of `syncburst inspect`."""
    table = open_table(data, parse_options(options), progress)
    first, last = (
        [x if math.isfinite(x) else None for x in row] for row in (table.first, table.last)
    )
    return {
        "rows": table.rows,
        "channels": len(table.names),
        "names": list(table.names),
        "units": list(table.units),
        "first": first,
        "last": last,
        "time_step": table.time_step,
        "time_unit": table.time_unit,
        "takes": len(table.takes) + 1,
        "skipped_lines": table.skipped_lines,
        "notes": list(table.notes),
    }
