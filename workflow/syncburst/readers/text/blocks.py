"""The fast way through regular text. It declines a block that has anything unusual in it."""

import re
from typing import Any

import numpy as np

from syncburst.readers.text.dialect import MISSING
from syncburst.readers.text.layout import TextLayout
from syncburst.readers.text.stamps import NANO, StampScale

SPACE, LINE_FEED = ord(" "), ord("\n")
NULLS = sorted({" ", *(form for mark in MISSING for form in (mark, mark.lower(), mark.title()))})
# Whatever may start a comment, even behind blanks, invisible characters or colour codes.
COMMENT_START = re.compile(rb"(?:[^\w\r\n]|\[[0-9;]*m)*?(?:#|%|//)")
COMMENT_LINE = re.compile(rb"[\r\n]" + COMMENT_START.pattern)


def parse_block(block: bytes, layout: TextLayout) -> tuple[np.ndarray, int] | None:
    """The stored columns of a block, and how many empty lines it had."""
    import pyarrow as pa
    from pyarrow import csv

    dialect = layout.dialect
    if not dialect.delimiter.isascii():
        return None
    # Arrow does not look into columns of text, where a row may have been commented out.
    if len(layout.stored) < layout.width and _has_comment(block):
        return None
    if dialect.arrow:
        block = block.replace(b" -> ", dialect.delimiter.encode())
    if dialect.delimiter == " " and not layout.single_spaced:
        block = _squeeze(block)
    forms = {
        "iso": pa.timestamp("ns"),
        "zoned": pa.timestamp("ns", "UTC"),
        "clock": pa.time64("ns"),
        "other": pa.string(),
    }
    types = {
        str(at): forms[layout.clocks[at].form] if at in layout.clocks else pa.float64()
        for at in layout.stored
        if at < layout.cells
    }
    quotes = b'"' in block
    try:
        table = csv.read_csv(
            pa.BufferReader(block),
            csv.ReadOptions(
                column_names=[str(at) for at in range(layout.cells)],
                use_threads=False,
                block_size=len(block) + 1,
            ),
            csv.ParseOptions(
                delimiter=dialect.delimiter, quote_char=quotes and '"', ignore_empty_lines=False
            ),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=NULLS,
                decimal_point=dialect.decimal,
            ),
        )
    except pa.ArrowException:
        return None
    # A quote that is never closed would swallow the lines after it.
    if quotes and len(block.splitlines()) != table.num_rows:
        return None
    values = np.empty((table.num_rows, len(layout.stored)))
    values[:, len(types) :] = np.nan
    for target, at in enumerate(layout.stored[: len(types)]):
        column = _numbers(table.column(target), layout.clocks.get(at))
        if column is None:
            return None
        values[:, target] = column
    if any(column.null_count == 0 for column in table.columns):
        return values, 0
    return _without_empty_lines(values, block, layout)


def _has_comment(block: bytes) -> bool:
    marked = b"#" in block or b"%" in block or b"//" in block
    return marked and bool(COMMENT_START.match(block) or COMMENT_LINE.search(block))


def _numbers(column: Any, clock: StampScale | None) -> np.ndarray | None:
    """Read Arrow's buffers directly, because its own conversion imports pandas."""
    if clock and clock.form == "other":
        seconds = [clock.seconds(cell.strip()) for cell in column.to_pylist()]
        return None if None in seconds else np.array(seconds)
    parts = []
    for chunk in column.chunks:
        valid, data = chunk.buffers()
        part: np.ndarray = np.frombuffer(data, np.int64 if clock else np.float64, len(chunk))
        if clock:
            part = (part - clock.origin) / NANO
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
            part = np.where(bits[: len(chunk)], part, np.nan)
        parts.append(part)
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])


def _without_empty_lines(
    values: np.ndarray, block: bytes, layout: TextLayout
) -> tuple[np.ndarray, int] | None:
    """Arrow gives the same for an empty line, which is skipped, and a row of NA, which stays."""
    suspects = np.flatnonzero(np.isnan(values).all(axis=1))
    lines = block.splitlines() if len(suspects) else []
    blanks = b' \t"' + layout.dialect.delimiter.encode()
    if any(lines[at].strip(blanks) for at in suspects.tolist()):
        return None
    return np.delete(values, suspects, axis=0), len(suspects)


def _squeeze(block: bytes) -> bytes:
    """Leave one space between the cells of aligned columns, and none at the ends of a line."""
    if b"\t" in block or b"\r" in block:
        block = block.replace(b"\r\n", b"\n").translate(bytes.maketrans(b"\t\r", b" \n"))
    codes = np.frombuffer(block, np.uint8)
    keep = codes != SPACE
    keep[1:] |= keep[:-1] & (codes[:-1] != LINE_FEED)
    return codes[keep].tobytes().replace(b" \n", b"\n")
