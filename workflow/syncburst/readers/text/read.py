"""Delimited text, as instruments, spreadsheets and LabVIEW write it."""

import os
import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from pathlib import Path

from syncburst.io.errors import InputError
from syncburst.io.numerals import number
from syncburst.io.units import measure
from syncburst.readers import limits
from syncburst.readers.columns import settings
from syncburst.readers.columns.labels import label_kind
from syncburst.readers.containers.variables import lies_sideways
from syncburst.readers.progress import reading
from syncburst.readers.sheet import Column, Sheet, Timebase, empty_channel, pick, quoted
from syncburst.readers.table import ReadOptions, Rows
from syncburst.readers.text.blocks import parse_block
from syncburst.readers.text.body import Body
from syncburst.readers.text.dialect import COMMENT, Dialect, find_dialect
from syncburst.readers.text.header import Header, read_header
from syncburst.readers.text.layout import TextLayout, find_layout
from syncburst.readers.text.lines import TextFile
from syncburst.readers.text.sideways import read_sideways
from syncburst.readers.text.stamps import nanoseconds

HEAD_LINES = 64
# A block that the fast parser declines is halved down to this size.
PIECE_BYTES = 2**15
WORKERS = min(4, os.cpu_count() or 1)
# Fewer columns than this are taken for channels, however few the rows.
NARROW = 32


def read_text(path: Path, options: ReadOptions, progress: bool) -> Sheet:
    size = path.stat().st_size
    with path.open("rb") as file, reading(size, progress) as advance:
        text = TextFile(file, options.encoding)
        blocks = text.blocks()
        head, unfinished, whole = _head(blocks)
        lines = text.lines(head)
        visible = lines + text.lines(unfinished)
        if not any(line.strip() for line in visible):
            raise InputError("it is empty. Export the recording again.")
        dialect = find_dialect(visible, options)
        if _is_sideways(visible, whole, dialect, options):
            later = (line for block in blocks for line in text.lines(block))
            return read_sideways(chain(visible, later), dialect)
        layout = find_layout(visible, dialect)
        header = read_header(visible, layout)
        body = Body(layout, header)
        body.add_lines(lines[layout.start :])
        for block, parsed in _parse_ahead(blocks, layout):
            if block.endswith((b"\n", b"\r")):
                _add(block, parsed, body, text)
            else:
                unfinished = block
            advance(file.tell())
        notes = _finish(text.lines(unfinished), lines[layout.start :], body)
        return _sheet(body, header, [*text.notes, *_near_miss(visible, layout), *notes])


def _head(blocks: Iterator[bytes]) -> tuple[bytes, bytes, bool]:
    """Lines that reach into the samples, an unfinished last line, and whether that is all."""
    head = b""
    for block in blocks:
        if not block.endswith((b"\n", b"\r")):
            return head, block, True
        head += block
        last = head.splitlines()[-HEAD_LINES:]
        tail = b"".join(last)[-(2**16) :]
        numeric = len(re.findall(rb"\d", tail)) > len(re.findall(rb"[A-Za-z#]", tail))
        enough = len(last) == HEAD_LINES and numeric and len(head) > PIECE_BYTES
        if enough or len(head) > limits.PREAMBLE_BYTES:
            return head, b"", False
    return head, b"", True


def _is_sideways(lines: Sequence[str], whole: bool, dialect: Dialect, options: ReadOptions) -> bool:
    if options.transpose:
        return True
    filled = [line for line in lines if line.strip() and not COMMENT.match(line)]
    width = len(dialect.split(max(filled[-3:], key=len, default="")))
    if width > limits.COLUMNS:
        if options.transpose is None:
            return True
        raise InputError(
            f"it has {width:,} columns, and at most {limits.CHANNELS} channels can be read. "
            "If each line is one channel, pass --transpose."
        )
    if options.transpose is not None or width < NARROW or not whole:
        return False
    wide = [row for row in map(dialect.split, filled[: width + 1]) if 2 * len(row) > width]
    named = bool(wide) and 2 * [dialect.kind(cell) for cell in wide[0]].count("text") > width
    return not named and len(filled) < width and lies_sideways(len(wide), width)


def _parse_ahead(blocks: Iterator[bytes], layout: TextLayout) -> Iterator[tuple[bytes, Future]]:
    """Blocks in their order, each already being parsed. Only a few are in memory at once."""
    with ThreadPoolExecutor(WORKERS) as pool:
        queue: deque[tuple[bytes, Future]] = deque()
        for block in blocks:
            queue.append((block, pool.submit(parse_block, block, layout)))
            if len(queue) > WORKERS:
                yield queue.popleft()
        yield from queue


def _add(block: bytes, ahead: Future | None, body: Body, text: TextFile) -> None:
    parsed = ahead.result() if ahead else parse_block(block, body.layout)
    if parsed is not None:
        body.add_block(*parsed)
        return
    middle = block.find(b"\n" if b"\n" in block else b"\r", len(block) // 2) + 1
    if len(block) > PIECE_BYTES and 0 < middle < len(block):
        _add(block[:middle], None, body, text)
        _add(block[middle:], None, body, text)
    else:
        body.add_lines(text.lines(block))


def _finish(last: Sequence[str], earlier: Sequence[str], body: Body) -> list[str]:
    """Add a last line that has no line end, unless it is visibly shorter than the others."""
    layout, dialect = body.layout, body.layout.dialect
    cells = dialect.split(last[0]) if last else []
    first = cells[layout.core[0]] if len(cells) > layout.core[0] else "".join(cells[-1:])
    open_quote = bool(last) and last[0].count('"') % 2 == 1
    if not open_quote and (not any(cells) or not re.match(r"[-+.,\d]|$", first)):
        body.add_lines(last)
        return []
    final = layout.core[-1]
    doubtful = False
    cut = open_quote or len(cells) <= final
    if not cut and len(cells) == final + 1:
        rows = [row for row in map(dialect.split, earlier[-200:]) if len(row) > final]
        sizes = {_digits(row[final], dialect) for row in rows if row[final]}
        # Where the number of digits varies, a short number may be whole.
        least = min(sizes, default=0) - (0 if len(sizes) == 1 and len(rows) > 4 else 3)
        kind = dialect.kind(cells[final])
        shorter = kind == "number" and _digits(cells[final], dialect) < least
        cut = shorter or kind in ("text", "empty") or cells[final] == "-"
        doubtful = len(sizes) != 1 or sizes == {0}
    if cut:
        body.skipped += 1
        return [f"The last line, {quoted(last[0])}, is cut off and was dropped."]
    body.add_lines(last)
    return ["The last line has no line end, and was taken to be whole."] if doubtful else []


def _near_miss(lines: Sequence[str], layout: TextLayout) -> list[str]:
    """Say so if the last line of the header could be a first sample with a word in it."""
    dialect, line = layout.dialect, lines[layout.start - 1] if layout.start else ""
    cells = dialect.split(line)
    numbers = [cell for cell in cells if dialect.decimal in cell and dialect.kind(cell) == "number"]
    if len(cells) != layout.cells or 2 * len(numbers) < len(layout.core) or COMMENT.match(line):
        return []
    return [f"Took line {layout.start}, {quoted(line)}, for a setting and not for a sample."]


def _digits(cell: str, dialect: Dialect) -> int:
    """The length of a number after its decimal mark."""
    return len(cell.partition(dialect.decimal)[2])


def _sheet(body: Body, header: Header, notes: list[str]) -> Sheet:
    layout, spool = body.layout, body.spool
    notes += body.notes()
    named = all(header.names[at] for at in layout.core[1:]) and any(header.names)
    columns, kept, worded = [], [], []
    for at in range(layout.width):
        column = Column(header.names[at], at + 1, header.units[at], fault=body.faults.get(at))
        if at not in layout.stored:
            worded.append(column.title)
        elif body.filled[layout.stored.index(at)] or at in layout.unreadable:
            if at in layout.clocks:
                dated = Timebase(epoch=layout.clocks[at].origin)
                column = replace(column, unit="s", role="time", timebase=dated)
            elif named and not column.name and at > layout.core[-1]:
                stray = f"column {at + 1} has no name and only stray numbers. Pass --channels."
                column = replace(column, fault=stray)
            columns.append(column)
            kept.append(layout.stored.index(at))
        elif column.name and (column.fault or not _is_spare(column.name)):
            notes.append(empty_channel(column.title))
    if not any(header.units) and header.rows:
        stated = re.findall(r"[(\[](\w+)[)\]]", " ".join(header.rows[-1]))
        if len(set(filter(None, map(measure, stated)))) > 1:
            notes.append("The header's units do not line up with the columns, and were not used.")
    if worded:
        notes.append(f"Left out the text or settings in {', '.join(worded[:8])}.")
    declared = settings.quantity(settings.lookup(header.settings, settings.LENGTH) or "")
    if declared and declared[0] > spool.rows:
        notes.append(
            f"The header announces {declared[0]:.0f} samples, but there are {spool.rows}. "
            "The file may be cut off."
        )

    def read(start: int, stop: int) -> Rows:
        return pick(spool.read(start, stop), kept), None

    step = settings.time_step(header.settings)
    return Sheet(
        tuple(described(columns, header.rows)),
        spool.rows,
        read,
        time_step=step,
        time_unit="s" if step else None,
        takes=tuple(body.segments.takes),
        skipped_lines=body.skipped,
        notes=tuple(notes),
    )


def _is_spare(name: str) -> bool:
    """Names that instruments write above columns that are meant to stay empty."""
    return settings.key_of(name) in ("xvalue", "comment", "start", "increment")


def described(columns: Sequence[Column], rows: Sequence[Sequence[str]]) -> list[Column]:
    """The columns with their own units and clocks, if these are the `rows` of such a header."""
    # A segment's Date and Time come after the file's.
    tags = {row[0]: row for row in rows if row}
    if "Delta_X" not in tags:
        return list(columns)

    def tag(name: str, column: Column) -> str:
        return "".join(tags.get(name, [])[column.position - 1 : column.position])

    channels = [one for one in columns if one.position > 1 and label_kind(one.name) != "time"]
    clocks = {one: (number(tag("X0", one)), number(tag("Delta_X", one))) for one in channels}
    dates = {one: nanoseconds(f"{tag('Date', one)} {tag('Time', one)}".strip()) for one in channels}
    # X0 may count from the first channel's date, and then says the same again.
    dated = len({start for start, _ in clocks.values()}) == 1 < len(set(dates.values()))
    differ = dated or len(set(clocks.values())) > 1

    def describe(column: Column) -> Column:
        start, step = clocks[column]
        own = Timebase(start=start, step=step, epoch=dates[column] if dated else None)
        unit = column.unit or tag("Y_Unit_Label", column) or None
        return replace(column, unit=unit, timebase=own if differ else None)

    return [describe(column) if column in clocks else column for column in columns]
