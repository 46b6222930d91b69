"""The fastest way through text, for long files whose cells are all numbers or empty."""

from fractions import Fraction
from functools import cache

import numpy as np

from syncburst.readers.text.layout import TextLayout

DECLINED = -1
# The largest decimal exponent. It keeps every product and its rounding error a normal float.
REACH = 200


def parse_plain(block: bytes, layout: TextLayout) -> np.ndarray | None:
    """The values of a block, or None if it has anything else in it."""
    from syncburst.compiled.compiler import load_kernel

    dialect = layout.dialect
    if (
        layout.clocks
        or not layout.cells == layout.width == len(layout.stored)
        or not dialect.delimiter.isascii()
        or dialect.delimiter == dialect.decimal
        or not block.endswith(b"\n")
    ):
        return None
    codes = np.frombuffer(block, np.uint8)
    values = np.empty((np.count_nonzero(codes == ord("\n")), layout.cells))
    parse = load_kernel(None, "syncburst.readers.text.plain_kernel", "parse_lines")
    found = parse(codes, ord(dialect.delimiter), ord(dialect.decimal), _powers(), values)
    return None if found == DECLINED else values


@cache
def _powers() -> np.ndarray:
    """Each power of ten as the nearest float, and what that leaves over."""
    exact = (Fraction(10) ** exponent for exponent in range(-REACH, REACH + 1))
    return np.array([(float(power), float(power - Fraction(float(power)))) for power in exact])
