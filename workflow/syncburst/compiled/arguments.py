"""What a kernel may be given, and which differences in that call for other machine code."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

Signature = tuple[Any, ...]


@cache
def vector(lanes: int) -> np.dtype:
    """The dtype of an array whose elements a kernel takes as `vectors.Vector`."""
    return np.dtype([("lanes", float, (lanes,))])


def kind_of_number(value: Any) -> str | None:
    """The type that a number has inside a kernel, by its name in Numba."""
    if isinstance(value, bool | np.bool_):
        return "bool"
    if isinstance(value, np.uint64):
        return "uint64"
    if isinstance(value, int | np.integer):
        return "int64"
    return "float64" if isinstance(value, float | np.floating) else None


def signature_of(value: Any, where: str) -> Signature:
    if isinstance(value, tuple):
        fields = getattr(value, "_fields", None)
        names = [f".{name}" for name in fields] if fields else [f"[{k}]" for k in range(len(value))]
        return fields, *(signature_of(v, where + n) for v, n in zip(value, names, strict=True))
    if isinstance(value, np.ndarray):
        dtype, flags = value.dtype, value.flags
        is_real = dtype.kind in "biuf" and dtype.char not in "eg"
        if not (
            (is_real or dtype == vector(dtype.itemsize // 8)) and dtype.isnative and flags.aligned
        ):
            raise TypeError(f"{where}: a kernel takes aligned, native, real numbers, not {dtype}.")
        return dtype.str, value.ndim, flags.c_contiguous, flags.writeable
    if kind := kind_of_number(value):
        return (kind,)
    raise TypeError(f"{where}: a kernel takes arrays, numbers and tuples, not {type(value)}.")


def identities(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """The objects by which a launcher knows such arguments again, in the order that it reads them.

    The first is what it returns for other arguments.
    """

    def walk(value: Any) -> Iterator[Any]:
        yield type(value)
        if isinstance(value, np.ndarray):
            yield value.dtype
        elif isinstance(value, tuple):
            for part in value:
                yield from walk(part)

    return NotImplemented, *walk(arguments)
