"""Edge lists: one link on each row."""

import ast
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from syncburst.io.errors import InputError
from syncburst.io.numerals import number
from syncburst.model.builtin import Direction
from syncburst.readers.networks.adjacency import Adjacency
from syncburst.readers.networks.links import Links
from syncburst.readers.networks.rows import Row
from syncburst.readers.networks.weights import WeightReader

_NODE = r"(?:node|vertex|oscillator|osc|name|id)"
# Headers that give a link a direction.
_DRIVER = r"source|src|from|start|tail|row|driver?|master|sender|parent|origin|pre|von|quelle"
_DRIVEN = (
    r"target|dst|dest|destination|to|end|head|col|column|driven|response|slave|receiver|child|post"
    r"|nach|ziel"
)
_SOURCE = re.compile(rf"(?:{_DRIVER}){_NODE}?|{_NODE}[1ai]?|i|u|v1")
_TARGET = re.compile(rf"(?:{_DRIVEN}){_NODE}?|{_NODE}[2bj]?|j|v|v2")
_WEIGHT = re.compile(r"(?:edge|link)?weights?|w|wij|(?:coupling)?strength|coupling|value")
_IGNORED = {"", "id", "label", "name", "type", "color", "colour", "note", "notes", "comment"}


class Columns(NamedTuple):
    source: int = 0
    target: int = 1
    weight: int | None = None
    kind: int | None = None  # Gephi's column of "Directed" and "Undirected"
    width: int = 2


def has_header(rows: list[Row]) -> bool:
    return _find_header(rows) is not None


def read_edges(head: list[Row], rest: Iterable[Row], directed: Direction) -> Adjacency:
    """`head` is the first rows, from which the layout is taken."""
    start, columns, declared = _layout(head)
    links, reader = Links(), WeightReader()
    is_marked = False
    for line, cells, attributes in chain(head[start:], rest):
        if not max(columns.source, columns.target) < len(cells) <= columns.width:
            raise InputError(
                f"line {line} has {len(cells)} field(s), not {columns.width}. Write "
                "'source target' or 'source target weight' on every line, and # before other text."
            )
        cells = cells + [""] * (columns.width - len(cells))
        source = _node(cells[columns.source], line, declared)
        target = _node(cells[columns.target], line, declared)
        if columns.weight is not None and (cells[columns.weight] or not attributes):
            weight = reader.read(cells[columns.weight], line)
        else:
            weight = reader.read(_attribute_weight(attributes), line) if attributes else 1.0
        kind = "" if columns.kind is None else cells[columns.kind].lower()
        is_marked |= kind == "directed"
        links.add(source, target, weight, f"line {line}", both=kind == "undirected")
    reader.check_commas()
    if is_marked:
        return links.network()
    header = _find_header(head)
    has_arrows = header and re.match(_DRIVER, _words(head[header[0]])[header[1]])
    # Plain pairs, each listed once, are the usual way to write an undirected network.
    is_plain = directed is None and links.is_one_way and not has_arrows
    return links.oriented(False if is_plain else directed)


def _words(row: Row) -> list[str]:
    return [re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell[:80].lower()) for cell in row.cells]


def _find_header(rows: list[Row]) -> tuple[int, int, int] | None:
    """The row that names the two ends of a link, and their columns."""
    for index, row in enumerate(rows[:10]):
        words = _words(row)
        # A column "id" or "name" belongs to the link itself when better ones exist.
        order = sorted(range(len(words)), key=lambda i: words[i] in _IGNORED)
        source = next((i for i in order if _SOURCE.fullmatch(words[i])), None)
        target = next((i for i in order if i != source and _TARGET.fullmatch(words[i])), None)
        if source is None or target is None:
            continue
        later = [other.cells for other in rows[index + 1 :]]
        ends = {row.cells[source], row.cells[target]}
        # Nodes may be called "node1" and "node2", and a title may say "from" and "to".
        if any(not ends.isdisjoint(cells) for cells in later):
            continue
        if len(words) > 3 and all(len(cells) < len(words) - 1 for cells in later):
            continue
        if all(_is_title(above, row, rows[index:]) for above in rows[:index]):
            return index, source, target
    return None


def _layout(rows: list[Row]) -> tuple[int, Columns, bool]:
    """Where the links start, their columns, and whether a header names those."""
    if found := _find_header(rows):
        index, source, target = found
        return index + 1, _named_columns(rows[index], source, target), True
    last = rows[-1]
    width = len(last.cells)
    start = 0
    while start < min(10, len(rows) - 1) and _is_title(rows[start], last, rows[start + 1 :]):
        start += 1
    first, later = rows[start], rows[start + 1 :]
    if not first.cells[0] and len(first.cells) == width > 2:  # The index that pandas writes
        return (
            start + 1,
            _named_columns(first._replace(cells=["", "", "", "w"][:width]), 1, 2),
            False,
        )
    if _all_numbered(later) and not _all_numbered([first]) and len(later) > 1:
        raise InputError(
            f"line {first.line} could be a title or a link. Put # before it, or put the header "
            "'source target' above it."
        )
    weighted = len(first.cells) > 2
    return start, Columns(weight=2, width=3) if weighted else Columns(), False


def _all_numbered(rows: list[Row]) -> bool:
    return all(number(cell) is not None for row in rows for cell in row.cells[:2])


def _is_title(row: Row, typical: Row, later: list[Row]) -> bool:
    """Whether a leading row is text, such as a title or a header in unknown words."""
    cells = row.cells
    numeric = [number(cell) is not None for cell in cells]
    if row.attributes or all(numeric) or not cells[0]:
        return False
    if any(cells[0] in other.cells[:2] for other in later):
        return False
    if not numeric[1:2] or not numeric[1]:
        if any(cells[1:2] == [cell] for other in later for cell in other.cells[:2]):
            return False
        if _all_numbered(later):
            return True
    if len(cells) != len(typical.cells):
        return len(cells) != 3 or not numeric[2] or _all_numbered(later)
    return len(cells) > 2 and not numeric[2]


def _named_columns(header: Row, source: int, target: int) -> Columns:
    words = _words(header)
    others = [i for i, word in enumerate(words) if i not in (source, target)]
    weights = [i for i in others if words[i] == "weight"]
    weights = weights or [i for i in others if _WEIGHT.fullmatch(words[i])]
    weights = weights or [i for i in others if words[i] not in _IGNORED]
    if len(weights) > 1:
        raise InputError(
            f"several columns on line {header.line} could be the weights. Name one 'weight', or "
            "remove them."
        )
    kind = words.index("type") if "type" in words else None
    return Columns(source, target, weights[0] if weights else None, kind, len(words))


def _node(cell: str, line: int, declared: bool) -> str:
    if not cell:
        raise InputError(f"on line {line}, a node is missing. Name both ends of each link.")
    if cell.isdecimal():
        return cell.lstrip("0") or "0"
    # numpy.savetxt writes node 1 as 1.000000000000000000e+00.
    if ("." in cell or "," in cell) and (value := number(cell)) is not None:
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        if not declared:
            raise InputError(
                f"on line {line}, the node {cell[:40]!r} is a fraction. Make a matrix square, or "
                "put the header 'source target' above an edge list."
            )
    return cell


@lru_cache(maxsize=256)
def _attribute_weight(attributes: str) -> str:
    """The text of the weight in a dictionary that is parsed and never evaluated."""
    try:
        tree = ast.parse(attributes, mode="eval").body
        if not isinstance(tree, ast.Dict):
            return attributes
        for key, value in zip(tree.keys, tree.values, strict=True):
            if isinstance(key, ast.Constant) and str(key.value).lower() == "weight":
                # NumPy 2 prints its numbers as np.float64(0.5).
                bare = re.sub(r"^np\.(?:float|u?int)\d+\((.*)\)$", r"\1", ast.unparse(value))
                return bare.strip("'")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return attributes
    return "1"
