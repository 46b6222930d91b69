"""Checks what a user asks of `trim` and `compare`, and carries it out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from syncburst.analysis import lacks
from syncburst.config.checks import check_trimmers, parse_options
from syncburst.config.schema import Options
from syncburst.errors import InputError
from syncburst.opening import check_alike, open_recording, open_reference
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.measured import channel_number
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of
from syncburst.recordings.synchrony import why_not_synchronized
from syncburst.trimming.advice import advise
from syncburst.trimming.comparison import compare_takes
from syncburst.trimming.deviations import FEWEST_CYCLES, Deviations
from syncburst.trimming.result import Comparison, Trim

MOST_TAKES = 100


def trim_take(
    data: Any,
    apparatus: Apparatus,
    options: Options,
    *,
    trimmers: Sequence[str],
    references: Sequence[Any] = (),
    changes: Sequence[Any] = (),
    before: Any = None,
    hold: str | int | None = None,
    calibration: Any = None,
    progress: bool = False,
) -> Trim:
    """Each trimmer has one of `references` and `changes`, unless the apparatus has a model."""
    model = apparatus.system if apparatus.strength else None
    check_trimmers(trimmers, len(references), changes, before is not None, model)
    recording = _checked("", open_recording(data, apparatus, options, progress, calibration))
    if not references and (lack := lacks("filter", recording, apparatus)):
        raise InputError(f"To trim by a model needs {lack}. Add that, or use reference takes.")
    held = None if hold is None else channel_number(recording.names, str(hold), "hold")
    steps = []
    for each, change in zip(references, changes, strict=True):
        step = open_reference(each, change, recording, apparatus, options, progress)
        assert step
        _checked("reference", step.recording, recording)
        steps.append(step)
    first = None
    if before is not None:
        first = _checked("before", open_recording(before, apparatus, options, progress), recording)
        first = replace(first, calibration=recording.calibration)
    return advise(recording, apparatus, trimmers, steps, first, held)


def compare_files(
    takes: Sequence[Any],
    apparatus: Apparatus,
    options: Mapping[str, Any],
    calibration: Any = None,
    progress: bool = False,
) -> Comparison:
    if not 2 <= len(takes) <= MOST_TAKES:
        raise InputError(f"compare: name from 2 to {MOST_TAKES} takes, the earliest first.")
    checked, found = parse_options(options), list[Deviations]()
    labels = [_label(take, number) for number, take in enumerate(takes, 1)]
    for take, label in zip(takes, labels, strict=True):
        recording = open_recording(take, apparatus, checked, progress, calibration)
        _checked(label, recording, found[0].as_given if found else None)
        found.append(Deviations(recording))
        if recording.steps < FEWEST_CYCLES * found[-1].survey.turn:
            raise InputError(f"{label}: it is too short. Record {FEWEST_CYCLES} cycles at least.")
    return compare_takes(found, labels)


def _label(take: Any, number: int) -> str:
    first = take[0] if isinstance(take, list | tuple) and take else take
    return str(Path(first)) if isinstance(first, str | os.PathLike) else f"take {number}"


def _checked(key: str, take: Recording, like: Recording | None = None) -> Recording:
    """The take in hand has no `key`. If it is not synchronized, that is its result."""
    if len(take.names) < 2:
        raise InputError(f"{key or 'The take'}: it has one channel. Record each unit.")
    if like:
        check_alike(key, like, take)
    if key and (cause := why_not_synchronized(take, survey_of(take))):
        raise InputError(f"{key}: the units are not synchronized. {cause}")
    return take
