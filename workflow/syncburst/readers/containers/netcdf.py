"""Classic NetCDF. The newer kind is HDF5, and is read as such."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from syncburst.readers import limits
from syncburst.readers.columns.labels import label_kind
from syncburst.readers.containers.conventions import UNIT_KEYS, Unpacked, text_of
from syncburst.readers.containers.stacking import stack
from syncburst.readers.containers.variables import Contents, as_words
from syncburst.readers.sheet import Sheet, cut_off
from syncburst.readers.table import ReadOptions

ITEM_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # by the number of a type


def read_netcdf(path: Path, options: ReadOptions, progress: bool) -> Sheet:
    _check_size(path)
    # An absolute path, so that the library cannot take it for an address.
    with netCDF4.Dataset(path.resolve()) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        contents = Contents()
        contents.describe("", vars(file))
        places = {
            name: _words(variable)
            for name, variable in file.variables.items()
            if variable.shape[:1] <= (limits.COLUMNS,)
            and (variable.dimensions == (name,) or variable.dtype.kind == "S")
        }
        contents.describe("", places)
        for name, variable in file.variables.items():
            if variable.dtype.kind == "S" or (name in places and not label_kind(name)):
                continue
            dims, values = variable.dimensions, Unpacked(variable, vars(variable), prefilled=True)
            contents.describe(name, vars(variable))
            contents.add(
                name,
                values,
                counts=values.counts,
                unit=text_of(vars(variable), *UNIT_KEYS),
                dims=dims,
                labels={
                    axis: places[dim]
                    for axis, dim in enumerate(dims)
                    if len(places.get(dim, ())) == variable.shape[axis]
                },
            )
        return stack(contents, options, copy=True, progress=progress)


def _words(variable: Any) -> list[str]:
    values = np.asarray(variable[...])
    if values.dtype.kind == "S" and values.ndim == 2:
        return as_words([b"".join(row) for row in values.tolist()])
    return as_words(values)


def _check_size(path: Path) -> None:
    """That the file holds all that its header counts.

    The library crashes on a count that is far too large, and reads zeros past the end.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        version = file.read(4)[3]
        width = 8 if version == 5 else 4

        def require(needed: int) -> None:
            if size < needed:
                raise cut_off(size, needed)

        def number(length: int = width) -> int:
            require(file.tell() + length)
            return int.from_bytes(file.read(length))

        def skip(item_size: int) -> None:
            padded = -(-number() * item_size // 4) * 4
            require(file.tell() + padded)
            file.seek(padded, os.SEEK_CUR)

        def items() -> range:
            count = number()
            require(file.tell() + count * width)
            return range(count)

        def named() -> Iterator[None]:
            """Stops after the name of each item in a list."""
            number(4)
            for _ in items():
                skip(1)
                yield

        def skip_attributes() -> None:
            for _ in named():
                skip(ITEM_SIZES[number(4)])

        records = number() % (2 ** (8 * width) - 1)  # all ones while it is being written
        lengths, values = [number() or records for _ in named()], 0
        skip_attributes()
        for _ in named():
            count = math.prod(lengths[number()] for _ in items())
            skip_attributes()
            values += count * ITEM_SIZES[number(4)]
            number(width + (4 if version == 1 else 8))  # its size and its place
        require(file.tell() + values)
