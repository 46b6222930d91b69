"""From what a user names, files or an array, to a recording."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from syncburst.config.checks import parse_change
from syncburst.config.knowledge import SIMULTANEOUS
from syncburst.config.schema import Options
from syncburst.errors import InputError
from syncburst.estimators.evidence import Reference
from syncburst.readers.arrays import table_from_array
from syncburst.readers.files import read_table
from syncburst.readers.table import ReadOptions, Table
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.known import with_limits
from syncburst.recordings.measured import channel_number, measured_recording
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of
from syncburst.recordings.synchrony import CLOSE, usual_deviation

FEWEST_CALIBRATING = 500  # samples
SAME_RATE, SAME_CYCLE = 0.01, 0.15  # by the time stamps, and by the signal


def open_table(data: Any, options: Options, progress: bool = False) -> Table:
    reading = ReadOptions(**options.model_dump(include=set(ReadOptions.__dataclass_fields__)))
    files = [data] if isinstance(data, str | os.PathLike) else data
    if isinstance(files, list | tuple) and all(isinstance(f, str | os.PathLike) for f in files):
        return read_table([Path(file) for file in files], reading, progress)
    return table_from_array(data, reading)


def open_recording(
    data: Any,
    apparatus: Apparatus,
    options: Options,
    progress: bool = False,
    calibration: Any = None,
) -> Recording:
    """With all that the lab knows of its channels."""
    limits = {**apparatus.channel_limits, **(SIMULTANEOUS if options.simultaneous else {})}
    recording = with_limits(_open(data, apparatus, options, progress), limits)
    if calibration is None:
        return recording
    take = _open(calibration, apparatus, options, progress)
    _check_channels("calibration", recording, take)
    _check_step("calibration", recording, take)
    _check_calibration(take)
    return replace(recording, calibration=take)


def _open(data: Any, apparatus: Apparatus, options: Options, progress: bool) -> Recording:
    coupling = options.coupling_channel
    if coupling and options.channels:
        chosen = [name for name in options.channels if name != coupling]
        options = options.model_copy(update={"channels": [*chosen, coupling]})
    table = open_table(data, options, progress)
    return measured_recording(
        table,
        apparatus,
        wrap=options.wrap,
        time_scale=options.time_scale,
        coupling_channel=table.names[-1] if coupling and options.channels else coupling,
    )


def open_reference(
    data: Any,
    changed: Any,
    recording: Recording,
    apparatus: Apparatus,
    options: Options,
    progress: bool = False,
) -> Reference | None:
    if data is None:
        return None
    unit, amount = parse_change(changed)
    number = channel_number(recording.names, unit, "changed")
    assert number is not None
    second = open_recording(data, apparatus, options, progress)
    _check_channels("reference", recording, second)
    return Reference(replace(second, calibration=recording.calibration), number, amount)


def _check_channels(key: str, recording: Recording, second: Recording) -> None:
    shapes = [(len(each.names), each.variables) for each in (recording, second)]
    # Names that are all new may be those of the files, or numbers.
    are_others = recording.names != second.names and set(recording.names) & set(second.names)
    if shapes[0] != shapes[1] or are_others:
        raise InputError(
            f"{key}: its channels are not those of the recording. Record the same ones, in the "
            "same order, or choose them with --channels."
        )


def check_alike(key: str, recording: Recording, take: Recording) -> None:
    """That another take has the recording's channels and its rate."""
    _check_channels(key, recording, take)
    _check_step(key, recording, take)
    first, second = survey_of(recording), survey_of(take)
    is_flow = first.is_flow and first.calm is not None and second.calm is not None
    if is_flow and abs(second.turn / first.turn - 1) > SAME_CYCLE:
        raise InputError(
            f"{key}: it has {second.turn:.3g} samples in a cycle, and the recording "
            f"{first.turn:.3g}. Record both at one rate."
        )


def _check_step(key: str, recording: Recording, take: Recording) -> None:
    steps = [each.seconds or each.time_step for each in (recording, take)]
    if steps[0] and steps[1] and abs(steps[1] / steps[0] - 1) > SAME_RATE:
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
