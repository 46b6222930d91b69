"""Checks what a user asks of `trim` and `compare`, and carries it out."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, TypeVar

from syncburst.analysis.estimating import lacks
from syncburst.analysis.opening import (
    check_alike,
    open_recording,
    open_references,
    open_subsets,
    open_tables,
)
from syncburst.config.changes import ALL_IN_ONE, check_trimmers, has_unit_steps, trimmer_of_each
from syncburst.config.checks import parse_options
from syncburst.config.schema import Options
from syncburst.estimators.pooling import Pooling
from syncburst.io.errors import InputError
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.measured import channel_number
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of
from syncburst.recordings.synchrony import why_not_synchronized
from syncburst.response.deviations import FEWEST_CYCLES, Deviations
from syncburst.response.signature import check_same_units
from syncburst.trimming.advice import advise
from syncburst.trimming.comparison import compare_takes
from syncburst.trimming.pooled import pool_trims
from syncburst.trimming.result import Comparison, Trim

MOST_TAKES = 100

Result = TypeVar("Result", Trim, Comparison)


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
    """Each trimmer has its share of `references` and `changes`, unless there is a model."""
    model = apparatus.system if apparatus.has_model else None
    check_trimmers(trimmers, len(references), changes, before is not None, model)
    subsets = open_subsets(data, apparatus, options, progress, calibration)
    recording, own = subsets[0]
    for each in subsets:
        check_same_units(_checked("", each.recording))
        if not references and (lack := lacks("filter", *each)):
            raise InputError(f"To trim by a model needs {lack}. Add that, or use reference takes.")
    pooling = Pooling([each.recording.names for each in subsets])
    held = None if hold is None else channel_number(tuple(pooling.names), str(hold), "hold")
    steps = []
    if references:
        owners = trimmer_of_each(trimmers, len(references))
        trimmers = sorted(owners, key=owners.index)
    for name in dict.fromkeys(trimmers if references else ()):
        takes, amounts = (
            [*compress(x, [o == name for o in owners])] for x in (references, changes)
        )
        steps += open_references(takes, amounts, recording, own, options, progress)
    for step in steps:
        _checked("reference", step.recording, recording)
    first = None
    if before is not None:
        first = _checked("before", open_recording(before, own, options, progress), recording)
        first = replace(first, calibration=recording.calibration)
    if len(subsets) == 1:
        return _warned(advise(recording, own, trimmers, steps, first, held), [recording])
    if has_unit_steps(trimmers):
        raise InputError(ALL_IN_ONE)
    if steps and len({len(each.recording.names) for each in subsets}) > 1:
        raise InputError("reference: all takes must then have as many channels. Record them so.")
    # The references were made from the first take, and their effects serve the others too.
    starts = [first, *[first or recording if steps else None] * len(subsets[1:])]
    found = [advise(*x, trimmers, steps, start) for x, start in zip(subsets, starts, strict=True)]
    return _warned(pool_trims(found, pooling, held), [each.recording for each in subsets])


def compare_files(
    takes: Sequence[Any],
    apparatus: Apparatus,
    options: Mapping[str, Any],
    calibration: Any = None,
    progress: bool = False,
) -> Comparison:
    checked, found = parse_options(options), list[Deviations]()
    are_files = len(takes) > 1 and all(isinstance(each, str | os.PathLike) for each in takes)
    if are_files and checked.files_are == "channels":
        takes = _by_take(takes, checked, apparatus)
    if not 2 <= len(takes) <= MOST_TAKES:
        raise InputError(f"compare: name from 2 to {MOST_TAKES} takes, the earliest first.")
    labels = [_label(take, number) for number, take in enumerate(takes, 1)]
    units = checked.units or [[]]
    if len(units) not in (1, len(takes)):
        raise InputError("--units: give it once, or once for each take, in their order.")
    for take, label, own in zip(takes, labels, units * len(takes), strict=False):
        named = checked.model_copy(update={"units": [own] if own else None})
        recording = open_recording(take, apparatus, named, progress, calibration)
        if found:
            check_alike(label, found[0].as_given, recording, same_cycle=False)
        check_same_units(_checked(label, recording))
        found.append(Deviations(recording))
        if recording.steps < FEWEST_CYCLES * found[-1].survey.turn:
            raise InputError(f"{label}: it is too short. Record {FEWEST_CYCLES} cycles at least.")
    return _warned(compare_takes(found, labels), [each.as_given for each in found])


def _warned(result: Result, takes: Sequence[Recording]) -> Result:
    """With what was found when the takes were opened."""
    warnings = [*result.warnings, *(each for take in takes for each in take.warnings)]
    return replace(result, warnings=list(dict.fromkeys(warnings)))


def _by_take(files: Sequence[Any], options: Options, apparatus: Apparatus) -> list[Sequence[Any]]:
    """Files that are the channels of one take, then those of the next, and so on.

    A take has as many of them as were recorded together, which their signals show.
    """
    for file in files:  # or else a file that cannot be read would pass for a wrong size
        open_tables(file, options.model_copy(update={"units": None, "coupling_channel": None}))
    sizes = [size for size in range(len(files) // 2, 0, -1) if not len(files) % size]
    for size in sizes:
        with suppress(InputError):
            _checked("take", open_recording(files[:size], apparatus, options))
            return [files[first : first + size] for first in range(0, len(files), size)]
    raise InputError(
        f"compare: these {len(files)} files do not fall into takes of synchronized units. Name all "
        "channels of the first take, then those of the next, each time in the same order."
    )


def _label(take: Any, number: int) -> str:
    first = take[0] if isinstance(take, list | tuple) and take else take
    return str(Path(first)) if isinstance(first, str | os.PathLike) else f"take {number}"


def _checked(key: str, take: Recording, like: Recording | None = None) -> Recording:
    """The take in hand has no `key`. If it is not synchronized, that is its result."""
    if len(take.names) < 2:
        raise InputError(
            f"{key or 'The take'}: it has one channel. Record each unit. If each file holds one "
            "channel, name them all, with --files-are channels."
        )
    if like:
        check_alike(key, like, take)
    if key and (cause := why_not_synchronized(take, survey_of(take))):
        raise InputError(f"{key}: the units are not synchronized. {cause}")
    return take
