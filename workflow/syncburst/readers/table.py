"""What a reader returns: columns of numbers, not yet assigned to nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

# Samples as a new float64 array [row, channel] with NaN where one is missing, and their times.
Rows = tuple[np.ndarray, np.ndarray | None]


@dataclass(frozen=True)
class ReadOptions:
    """What the user settles where a file is ambiguous; each is a flag of the command line."""

    channels: Sequence[str] | None = None
    time_column: str | None = None
    variable: str | None = None
    files_are: Literal["channels", "takes"] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    transpose: bool | None = None
    by_position: bool = False  # the user has named the units, so the channels' names say nothing


@dataclass(frozen=True)
class Table:
    """Channels of equal length that can be read in any order without being held in memory.

    `read(start, stop)` gives all channels in one unit, and times only where the file has a time
    or index column. `first` and `last` are as printed in the file. `takes` lists the rows at
    which a new take begins, without row 0. `notes` say what was guessed or skipped. `delays` is
    empty, or says for each channel how much later than the row's time it was sampled, in
    `time_unit`.
    """

    names: tuple[str, ...]
    units: tuple[str | None, ...]
    rows: int
    read: Callable[[int, int], Rows]
    first: tuple[float, ...]
    last: tuple[float, ...]
    time_step: float | None = None
    time_unit: str | None = None
    takes: tuple[int, ...] = ()
    skipped_lines: int = 0
    notes: tuple[str, ...] = ()
    delays: tuple[float, ...] = ()
    is_roughly_scaled: bool = False
    files: tuple[str, ...] = ()  # each channel's, where several were joined as channels
