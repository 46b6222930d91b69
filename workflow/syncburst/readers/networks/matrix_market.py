"""Matrix Market files."""

import io
import logging
import re
from typing import Any

import numpy as np
from scipy.io import mmread

from syncburst.io.errors import InputError
from syncburst.model.builtin import Direction
from syncburst.readers.networks.adjacency import Adjacency, check_size, numbered
from syncburst.readers.networks.matrix import weights_of
from syncburst.readers.networks.rows import split_rows
from syncburst.readers.networks.weights import WeightReader

_BANNER = re.compile(
    r"matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|complex|pattern)\s+"
    r"(general|symmetric|hermitian)\b.*",
    re.IGNORECASE,
)


def read_matrix_market(text: str, directed: Direction) -> Adjacency:
    banner = _BANNER.search(text, 0, 8192)
    if not banner:
        raise InputError(
            "its Matrix Market banner is not supported. Save a matrix that is general or symmetric."
        )
    layout, field, symmetry = (word.lower() for word in banner.groups())
    # Blank lines in place of the banner keep the line numbers right.
    rows = _numbers("\n" * text.count("\n", 0, banner.end()) + text[banner.end() :])
    is_listed, size = layout == "coordinate", rows[0] if rows else []
    if len(size) != 2 + is_listed or size[0] != size[1] or not all(x.is_integer() for x in size):
        raise InputError("its size line is missing, or not that of a square matrix. Correct it.")
    check_size(nodes := abs(int(size[0])))
    field = field if field in ("complex", "pattern") else "real"
    entries = (
        size[2] if is_listed else nodes * (nodes if symmetry == "general" else (nodes + 1) / 2)
    )
    width = 2 * is_listed + {"pattern": 0, "real": 1, "complex": 2}[field]
    if len(rows) - 1 != entries or any(len(row) != width for row in rows[1:]):
        raise InputError(
            f"it has {len(rows) - 1} entries, and should have {entries:.0f} of {width} numbers "
            "each. Correct its size line, or export the file again."
        )
    # A symmetric list is mirrored here, since SciPy would add up a link that is in both triangles.
    lines = [f"%%MatrixMarket matrix {layout} {field} {'general' if is_listed else symmetry}"]
    lines += (" ".join(f"{x:.17g}" for x in row) for row in rows)
    try:
        matrix = mmread(io.StringIO("\n".join(lines) + "\n"))
    except (ValueError, OverflowError):
        raise InputError(f"its rows and columns must be from 1 to {nodes}. Correct them.") from None
    values = _dense(matrix, symmetry != "general") if is_listed else matrix
    if np.imag(values).any():
        raise InputError("it has a complex weight. Give each link a real one.")
    return numbered(nodes), weights_of(numbered(nodes), np.real(values).astype(float), directed)


def _numbers(text: str) -> list[list[float]]:
    """SciPy reads a number only as far as it understands it, and would take 0,5 for 0."""
    reader = WeightReader()
    rows = [[reader.read(cell, row.line) for cell in row.cells] for row in split_rows(text)]
    reader.check_commas()
    return rows


def _dense(listed: Any, is_symmetric: bool) -> np.ndarray:
    entries, values = listed.nnz, np.asarray(listed.toarray())
    if listed.tocsr().nnz < entries:
        logging.getLogger(__name__).warning(
            "The network file repeats entries. Their weights were added up."
        )
    if not is_symmetric:
        return values
    links = np.where(np.eye(len(values)), 0, values)
    if ((links != 0) & (links.T != 0)).any():
        raise InputError(
            "it repeats a link in the other triangle of a symmetric matrix. Keep one triangle, or "
            "write 'general' in the banner."
        )
    return np.asarray(values + links.T)
