"""Whether a plain table is a matrix or an edge list."""

from itertools import islice

import numpy as np

from syncburst.io.errors import InputError
from syncburst.io.numerals import number
from syncburst.model.builtin import Direction
from syncburst.readers.networks.adjacency import MAX_NODES, Adjacency, check_size
from syncburst.readers.networks.edges import has_header, read_edges
from syncburst.readers.networks.matrix import Square, find_square, read_matrix
from syncburst.readers.networks.rows import Row, split_rows


def read_plain(text: str, form: str, directed: Direction) -> Adjacency:
    rows = split_rows(text)
    # More rows than any matrix has, with its titles.
    head = list(islice(rows, MAX_NODES + 50))
    if not head:
        raise InputError("it is empty apart from comments. Write a matrix or an edge list in it.")
    if form == "edges":
        return read_edges(head, rows, directed)
    square = find_square(head) if len(head) < MAX_NODES + 50 else None
    if square and (form == "matrix" or _is_matrix(square, head)):
        return read_matrix(square, directed)
    width = max(len(row.cells) for row in head[-3:])
    # pandas writes an edge list with a blank corner and an index that starts at 0.
    indexed = width == 4 and [row.cells[0] for row in head[:2]] == ["", "0"]
    if form == "auto" and (width <= 3 or indexed or has_header(head)):
        return read_edges(head, rows, directed)
    check_size(width - 1)
    widths = [len(row.cells) for row in head]
    usual = max(set(widths), key=widths.count)
    odd = next((row for row in reversed(head[1:]) if len(row.cells) != usual), None)
    shape = (
        f"line {odd.line} has {len(odd.cells)} field(s) where most have {usual}"
        if odd
        else f"it has {len(head) + sum(1 for _ in rows)} rows of {usual} fields"
    )
    raise InputError(
        f"{shape}, so it is not a square matrix. Fill in every entry or, for an edge list, name "
        "the columns source, target and weight and leave `network_format` at auto."
    )


def _is_matrix(square: Square, rows: list[Row]) -> bool:
    left, top = square.row_labels, square.column_labels
    if left and top and set(left) == set(top):
        # "a 1 2" above rows that start with 1 and 2 can also be a link.
        return len(left) > 2 or number(left[0]) is None or _is_plain(square)
    first_row, first_column = square.body[0].cells, [row.cells[0] for row in square.body]
    count = [str(index) for index in range(len(first_row))]
    if not left and not top and len(count) > 3 and first_row == first_column == count:
        raise InputError(
            "its first row and column could be labels or weights. Leave the corner blank for "
            "labels, or set `network_format` to matrix for weights."
        )
    if has_header(rows) and len(square.column_labels or ()) <= 3:
        return False
    if len(rows[-1].cells) > 3:
        return not has_header(rows) or _is_plain(square)
    if _is_plain(square):
        return True
    if any(number(cell) is None for row in square.body for cell in row.cells):
        return False
    if square.row_labels or all(number(c) is not None for c in square.column_labels or ["x"]):
        return False

    # Two or three links between numbered nodes make a square too.
    values = square.values()
    ends = values[:, :2]
    if not np.isfinite(values).all() or (ends < 0).any() or (ends % 1).any():
        return True
    as_matrix = (values == values.T).all() or not values.diagonal().any()
    as_edges = len(values) > 1 and (ends[:, 0] != ends[:, 1]).all() and values[:, 2:].all()
    if as_matrix == as_edges:
        raise InputError(
            f"it could be a {len(values)} × {len(values)} matrix or a list of {len(values)} "
            "links. Set `network_format` to matrix or edges."
        )
    return bool(as_matrix)


def _is_plain(square: Square) -> bool:
    """Symmetric, with the diagonal of a loopless graph or a Laplacian: no edge list is like it."""
    values = np.array([[number(cell) for cell in row.cells] for row in square.body], dtype=float)
    symmetric = len(values) > 1 and (values == values.T).all()
    return bool(symmetric and (not values.diagonal().any() or (values < 0).any()))
