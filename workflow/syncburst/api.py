"""The functions that syncburst exports."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from syncburst.analysis.opening import open_tables
from syncburst.analysis.request import Request, load_apparatus
from syncburst.config.changes import as_pairs
from syncburst.config.checks import parse_options
from syncburst.config.loading import ConfigSource, read_source
from syncburst.estimators.result import Estimate
from syncburst.estimators.result import ParameterEstimate as ParameterEstimate
from syncburst.io.errors import InputError
from syncburst.io.progress import progress_bar
from syncburst.planning.result import Plan
from syncburst.trimming.request import compare_files, trim_take
from syncburst.trimming.result import Comparison, Trim

if TYPE_CHECKING:
    import xarray


def estimate(
    data: Any,
    config: ConfigSource = None,
    *,
    method: str | None = None,
    region: Sequence[float] | None = None,
    reference: Any = None,
    changed: Any = None,
    calibration: Any = None,
    windows: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Estimate:
    """Estimate the mismatch between the oscillators of a recording.

    `data` is an array [time, channel] or [time, node, variable], an xarray or pandas object, a
    path, a list of paths, or what `simulate` returns.
    `config` is a YAML file or a mapping, with the system, the network and the `strength`.
    `method` is by default the best that these allow. `region` is the sampling
    region as (low, high), and by default comes from the data. `reference` is a second take, in
    which one unit was `changed` by a known amount: "CH2=0.01", {"CH2": 0.01} or ("CH2", 0.01).
    With lists of these two, for each unit but one, the network need not be known.
    `calibration` is a take with one and the same signal on every channel.
    With `windows`, the mismatch is also given in that many successive parts of the record.
    `options` are those of `syncburst estimate`: channels, time_column, variable, files_are, units,
    delimiter, decimal, encoding, transpose, wrap, time_scale, coupling_channel, simultaneous,
    network and directed.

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
        windows=windows,
        progress=progress,
    )
    return request.estimate()[0]


def trim(
    data: Any,
    config: ConfigSource = None,
    *,
    trimmer: str | Sequence[str] = (),
    reference: Any = None,
    changed: Any = None,
    before: Any = None,
    hold: str | int | None = None,
    calibration: Any = None,
    progress: bool = False,
    **options: Any,
) -> Trim:
    """How far to turn each trimmer of each unit, so that the sync error is least.

    With a model in `config`, each `trimmer` is one of its parameters, and with none named they are
    ranked. Otherwise `reference` and `changed` are lists, with one take and its change for each
    trimmer, or on any network one for each unit but one, trimmer by trimmer. For a single trimmer
    they may be as in `estimate`. `before` is the take from which
    those changes were made, if it is not `data`. The turns sum to zero, unless the unit `hold`
    stays as it is. The other arguments are those of `estimate`.

    Raises InputError for input that cannot be used, as when the units are not synchronized.
    """
    names = [trimmer] if isinstance(trimmer, str) else list(trimmer or ())
    references, changes = as_pairs(data, reference, changed)
    with progress_bar("Trimming", progress):
        result = trim_take(
            data,
            load_apparatus(config, data, options)[1],
            parse_options(options),
            trimmers=names,
            references=references,
            changes=changes,
            before=before,
            hold=hold,
            calibration=calibration,
            progress=progress,
        )
    if result.status == "not_synchronized":
        raise InputError(f"The units are not synchronized. {result.warnings[0]}")
    return result


def compare(
    *takes: Any,
    config: ConfigSource = None,
    calibration: Any = None,
    progress: bool = False,
    **options: Any,
) -> Comparison:
    """The sync error of each take, and whether it has really changed from the one before.

    The takes come one by one, or as a list that `config` may follow. Each of them, and the other
    arguments, are as in `estimate`, so a take with a file for each channel is a list of those.
    """
    if (
        len(takes) == 2
        and isinstance(takes[0], list | tuple)
        and not isinstance(takes[1], list | tuple)
    ):
        config, takes = takes[1], takes[:1]
    listed = takes[0] if len(takes) == 1 and isinstance(takes[0], list | tuple) else takes
    with progress_bar("Comparing", progress):
        return compare_files(listed, load_apparatus(config)[1], options, calibration, progress)


def find_bursts(
    data: Any, config: ConfigSource = None, *, region: Sequence[float] | None = None, **options: Any
) -> "xarray.Dataset":
    """Each usable burst's `pattern` [burst, node], with the row of its onset as `sample`; and for
    every `event` its `event_time`, `peak`, `duration`, `quiet_before` and `cut_short`.

    The arguments are those of `estimate`. The attributes count what could not be used.
    """
    from syncburst.bursts.labelled import dataset_of

    return dataset_of(Request(data, config, options, region=region).bursts())


def inspect(data: Any, *, progress: bool = False, **options: Any) -> dict[str, Any]:
    """How a recording is read, and what is guessed; the JSON of `syncburst inspect`."""
    (table, _), *others = open_tables(data, parse_options(options), progress)
    more = [
        f"Another take, of {len(x.names)} channels, shows {', '.join(x.names)}." for x, _ in others
    ]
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
        "notes": [*table.notes, *more],
    }


def plan(
    config: ConfigSource = None, *, samples: float | None = None, simultaneous: bool = False
) -> Plan:
    """The error to expect at each stable coupling, from a record of `samples`, and the best one.

    `config` is a study's or a lab's. `samples` is by default the config's, or else a million.
    `simultaneous` is as in `estimate`.
    """
    from syncburst.stages.asking import plan_for

    return plan_for(config, samples, simultaneous)


def orbits(config: ConfigSource = None) -> "xarray.Dataset":
    """The periodic orbits that are embedded in the attractor, as in a study's orbits.nc."""
    from syncburst.stages.asking import preparation_for, stage_dataset

    study = preparation_for(config)
    return stage_dataset(study.orbits, study, "find_orbits")


def msf(config: ConfigSource = None) -> "xarray.Dataset":
    """The master stability function on the attractor and each orbit, as in a study's msf.nc."""
    from syncburst.stages.asking import preparation_for, stage_dataset

    study = preparation_for(config)
    return stage_dataset(study.msf, study, "compute_msf")


def simulate(
    config: ConfigSource = None,
    samples: float | None = None,
    seed: int | None = None,
    *,
    ratio: float | None = None,
) -> "xarray.Dataset":
    """One experiment of a study: `signal[sample, node, variable]` and `truth[parameter, node]`.

    By default it has the config's `samples`, or else 100,000, its `first_seed`, and the first of
    its `noise_ratios`.
    """
    from syncburst.stages.asking import preparation_for, simulation_dataset

    samples = samples if samples is not None else read_source(config)[0].get("samples")
    study = preparation_for(
        config, samples=100_000 if samples is None else samples, first_seed=seed, noise_ratios=ratio
    )
    return simulation_dataset(study)
