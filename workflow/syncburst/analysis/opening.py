"""From what a user names, files or an array, to a recording."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from syncburst.config.changes import parse_change
from syncburst.config.knowledge import SIMULTANEOUS
from syncburst.config.schema import Options
from syncburst.estimators.evidence import Reference
from syncburst.io.errors import InputError
from syncburst.readers.arrays import table_from_array
from syncburst.readers.files import read_table, read_tables
from syncburst.readers.table import ReadOptions, Table
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.known import with_limits
from syncburst.recordings.link_delay import allow_for_links
from syncburst.recordings.measured import channel_number, measured_recording
from syncburst.recordings.recording import Recording
from syncburst.recordings.subsets import Subset, subsets_of
from syncburst.recordings.survey import have_one_cycle, survey_of
from syncburst.recordings.synchrony import CLOSE, usual_deviation
from syncburst.response.signature import check_one_signal

T = TypeVar("T")

FEWEST_CALIBRATING = 500  # samples
RATE_TOLERANCE = 0.01  # between takes, by their time stamps


def _is_files(data: Any) -> bool:
    return isinstance(data, list | tuple) and all(isinstance(f, str | os.PathLike) for f in data)


def open_tables(
    data: Any, options: Options, progress: bool = False
) -> list[tuple[Table, list[str]]]:
    """One for each set of units, with their names if the user gave them."""
    reading = ReadOptions(**options.model_dump(include=set(ReadOptions.__dataclass_fields__)))
    if options.coupling_channel and options.channels:
        chosen = [name for name in options.channels if name != options.coupling_channel]
        reading = replace(reading, channels=[*chosen, options.coupling_channel])
    data, units = [data] if isinstance(data, str | os.PathLike) else data, options.units or [[]]
    is_listed = isinstance(data, list | tuple)
    if len(units) > 1:
        if not is_listed or len(data) != len(units) or options.files_are == "channels":
            raise InputError("--units: give it once, or once for each take, in their order.")
        if not _is_files(data):
            return [(table_from_array(x, reading), own) for x, own in zip(data, units, strict=True)]
        files: dict[tuple[str, ...], list[Path]] = {}
        for file, own in zip(data, units, strict=True):
            files.setdefault(tuple(own), []).append(Path(file))
        reading = replace(reading, files_are="takes", by_position=True)
        return [(read_table(paths, reading, progress), list(own)) for own, paths in files.items()]
    if _is_files(data):
        reading = replace(reading, by_position=bool(units[0]))
        tables = read_tables([Path(file) for file in data], reading, progress)
    else:
        are_takes = is_listed and all(hasattr(each, "columns") for each in data)
        tables = [table_from_array(each, reading) for each in (data if are_takes else [data])]
    return [(table, units[0]) for table in tables]


def open_subsets(
    data: Any,
    apparatus: Apparatus,
    options: Options,
    progress: bool = False,
    calibration: Any = None,
) -> list[Subset]:
    """With all that the lab knows of its channels. Mostly there is one, with every unit."""
    tables, network = open_tables(data, options, progress), apparatus.network
    is_whole = len(tables) == 1 and not (network and 0 < len(set(tables[0][1])) < network.nodes)
    own = apparatus if is_whole else replace(apparatus, network=None)
    limits = {**apparatus.channel_limits, **(SIMULTANEOUS if options.simultaneous else {})}
    recordings = [with_limits(_recording(*each, own, options), limits) for each in tables]
    if calibration is not None:
        table = _only(
            open_tables(calibration, options.model_copy(update={"units": None}), progress)
        )[0]
        take = _recording(table, tables[0][1], own, options)
        for k, recording in enumerate(recordings):
            # It is of the instrument's channels, whichever units are on them.
            is_renamed = not is_whole and len(take.names) == len(recording.names)
            named = replace(take, names=recording.names) if is_renamed else take
            _check_channels("calibration", recording, named)
            _check_step("calibration", recording, named)
            recordings[k] = replace(recording, calibration=named)
        _check_calibration(take)
    for other in recordings[1:]:
        _check_step("One of the takes", recordings[0], other)
    found = [Subset(recordings[0], apparatus)] if is_whole else subsets_of(recordings, apparatus)
    return [Subset(*allow_for_links(*each)) for each in found]


def open_recording(
    data: Any,
    apparatus: Apparatus,
    options: Options,
    progress: bool = False,
    calibration: Any = None,
) -> Recording:
    """Of one set of units, which are the first take's if `options` name several."""
    first = options.model_copy(update={"units": options.units and options.units[:1]})
    return _only(open_subsets(data, apparatus, first, progress, calibration)).recording


def _only(found: list[T]) -> T:
    if len(found) > 1:
        raise InputError("The takes show different units. Here, name takes of the same ones.")
    return found[0]


def _recording(table: Table, units: list[str], apparatus: Apparatus, options: Options) -> Recording:
    coupling = options.coupling_channel
    return measured_recording(
        table,
        apparatus,
        wrap=options.wrap,
        time_scale=options.time_scale,
        coupling_channel=table.names[-1] if coupling and options.channels else coupling,
        units=units,
    )


def open_references(
    takes: Sequence[Any],
    changes: Sequence[Any],
    recording: Recording,
    apparatus: Apparatus,
    options: Options,
    progress: bool = False,
) -> list[Reference]:
    """Of one trimmer: in one unit, or in each unit but one."""
    parsed, nodes, found = [*map(parse_change, changes)], len(recording.names), []
    units = [channel_number(recording.names, unit, "changed") or 0 for unit, _ in parsed]
    if len(units) > 1 and not nodes - 1 <= len(set(units)) == len(units):
        raise InputError(
            f"changed: give one reference take, or one for each of {max(nodes - 1, 2)} different "
            f"units. These are of {', '.join(recording.names[k] for k in units)}."
        )
    for take, unit, (_, amount) in zip(takes, units, parsed, strict=True):
        second = open_recording(take, apparatus, options, progress)
        _check_channels("reference", recording, second)
        found.append(Reference(replace(second, calibration=recording.calibration), unit, amount))
    return found


def _check_channels(key: str, recording: Recording, second: Recording) -> None:
    shapes = [(len(each.names), each.variables) for each in (recording, second)]
    # Names that are all new may be those of the files, or numbers.
    are_others = recording.names != second.names and set(recording.names) & set(second.names)
    if shapes[0] != shapes[1] or are_others:
        raise InputError(
            f"{key}: its channels are not those of the recording. Record the same ones, in the "
            "same order, or choose them with --channels. Of several takes, it goes with the first."
            + "".join(f" {x}" for x in dict.fromkeys(recording.warnings + second.warnings))
        )


def check_alike(key: str, recording: Recording, take: Recording, same_cycle: bool = True) -> None:
    """That another take has the recording's channels and its rate, and perhaps its cycle."""
    _check_channels(key, recording, take)
    _check_step(key, recording, take)
    first, second = survey_of(recording), survey_of(take)
    is_flow = first.is_flow and first.calm is not None and second.calm is not None
    if not is_flow or have_one_cycle(first.turn, second.turn):
        return
    found = f"{key}: it has {second.turn:.3g} samples in a cycle, the recording {first.turn:.3g}."
    if not (recording.time_step and take.time_step):
        raise InputError(
            f"{found} Record both at one rate, or if they are, say so with a time column or "
            "'sampling_interval'."
        )
    if same_cycle:
        raise InputError(
            f"{found} At one rate, that means that the units do not oscillate alike in both. Turn "
            "one trimmer only, and by a smaller step."
        )


def _check_step(key: str, recording: Recording, take: Recording) -> None:
    steps = [each.seconds or each.time_step for each in (recording, take)]
    if steps[0] and steps[1] and abs(steps[1] / steps[0] - 1) > RATE_TOLERANCE:
        raise InputError(
            f"{key}: its samples are {steps[1]:.3g} apart, and the recording's "
            f"{steps[0]:.3g}. Record both at one rate."
        )


def _check_calibration(take: Recording) -> None:
    if take.length < FEWEST_CALIBRATING:
        raise InputError(
            f"calibration: it has {take.length} rows. Record {FEWEST_CALIBRATING} at least."
        )
    survey = survey_of(take)
    if survey.calm is None or usual_deviation(take, survey) > CLOSE * 2:
        raise InputError(
            "calibration: its channels do not show one signal. Connect every probe to the same "
            "point of one running unit."
        )
    check_one_signal(take)
