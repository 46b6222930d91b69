"""Adjacency and Laplacian matrices, with or without labels."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from syncburst.io.errors import InputError
from syncburst.io.numerals import number
from syncburst.model.builtin import Direction
from syncburst.readers.networks.adjacency import (
    TOLERANCE,
    Adjacency,
    check_size,
    numbered,
    oriented,
    refuse_weight,
)
from syncburst.readers.networks.rows import Row
from syncburst.readers.networks.weights import WeightReader


@dataclass(frozen=True)
class Square:
    """The entries of a square table, and the labels around them."""

    body: list[Row]
    row_labels: list[str] | None
    column_labels: list[str] | None

    def values(self) -> np.ndarray:
        reader = WeightReader()
        values = np.array([[reader.read(cell, r.line) for cell in r.cells] for r in self.body])
        reader.check_commas()
        return values


def find_square(rows: list[Row]) -> Square | None:
    """The square that ends the file, if nothing but labels and titles comes before it."""
    width = len(rows[-1].cells)
    for margin in (0, 1):
        size = width - margin
        body, above = rows[-size:], rows[:-size]
        if size <= margin or len(body) != size or any(len(row.cells) != width for row in body):
            continue
        if any(row.attributes for row in body):
            continue
        first = [row.cells[0] for row in body]
        if not margin and sum(number(cell) is None for cell in first) > size / 2:
            continue
        top = above[-1].cells if above else []
        columns = None
        if len(top) in (size, width) and all(top[-size:]):
            labels = top[-size:]
            if len(top) > size:
                is_header = number(top[0]) is None
            else:
                is_header = _are_labels(labels) or bool(margin and set(labels) == set(first))
            if is_header:
                columns, above = labels, above[:-1]
        # Without this, a matrix with a damaged first entry would lose its first node to labels.
        if margin and not (_are_labels(first) or (columns and _are_node_numbers(first))):
            continue
        if not margin and not first[0]:
            continue
        cornered = number(first[0]) is None and body[0].cells[1:] == first[1:]
        if not margin and cornered and _are_node_numbers(first[1:]):
            continue  # The first row is a header with a word in its corner.
        if any(_is_data(row.cells, width) for row in above):
            continue
        entries = [row._replace(cells=row.cells[margin:]) for row in body]
        return Square(entries, first if margin else None, columns)
    return None


def _are_labels(cells: list[str]) -> bool:
    """Words, or a count from 0 or 1: other numbers are more likely a row too many."""
    values = [number(cell) for cell in cells]
    counts: list[object] = [list(range(start, start + len(cells))) for start in (0, 1)]
    return values in counts or 2 * values.count(None) >= len(values)


def _are_node_numbers(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell.isdecimal() for cell in cells)


def _is_data(cells: list[str], width: int) -> bool:
    numeric = [number(cell) is not None for cell in cells]
    return all(numeric) or (len(cells) == width and 2 * sum(numeric) > width)


def read_matrix(square: Square, directed: Direction) -> Adjacency:
    check_size(len(square.body))
    values, rows, columns = square.values(), square.row_labels, square.column_labels
    for labels in (rows, columns):
        for label, count in Counter(labels or ()).items():
            if count > 1 or not label:
                raise InputError(
                    f"the label {label[:40]!r} is blank or repeated. Give each node its own."
                )
    if rows and columns:
        if set(rows) == set(columns):
            place = {label: index for index, label in enumerate(columns)}
            values = values[:, [place[label] for label in rows]]
        elif set(rows) & set(columns):
            lone = next(label for label in rows if label not in columns)
            raise InputError(
                f"the row {lone[:40]!r} has no column. Give rows and columns the same labels."
            )
        elif all(label.isdigit() for label in rows):
            rows = columns  # pandas and R number the rows of a table with named columns.
    names = tuple(rows or columns or numbered(len(values)))
    return names, weights_of(names, values, directed)


def weights_of(names: tuple[str, ...], values: np.ndarray, directed: Direction) -> np.ndarray:
    """The link weights in an adjacency matrix, or in a Laplacian of either sign."""
    for i, j in np.argwhere(~np.isfinite(values))[:1]:
        refuse_weight(names[i], names[j], values[i, j])
    diagonal = values.diagonal()
    links = values - np.diag(diagonal)
    if (diagonal > 0).any() and (links < 0).sum() > (links > 0).sum():
        links = -links
    elif not (diagonal < 0).any():
        return oriented(names, links, links != 0, directed, "matrix")
    # Negative weights have a better message than their row sums would get.
    if (links >= 0).all() and links.max() < 1e300:
        sums = values.sum(axis=1)
        scale = np.abs(diagonal)
        allowed = np.minimum(_rounding(values), 0.11 * scale) + TOLERANCE * scale
        for i in np.flatnonzero(np.abs(sums) > allowed)[:1]:
            raise InputError(
                f"it has the signs of a Laplacian, but the row of {names[i][:40]!r} sums to "
                f"{sums[i]:.3g}, not 0. Correct the row, or give the adjacency matrix."
            )
    return links.T  # a Laplacian's row has what pulls its node


def _rounding(values: np.ndarray) -> np.ndarray:
    """How far printing, to fixed decimals or to fixed digits, can have moved each row's sum."""
    sizes = np.maximum(np.abs(values), 1e-290)
    magnitude = 10.0 ** np.floor(np.log10(sizes))
    printed = values != 0

    def step(numbers: np.ndarray) -> float:
        for places in range(9):
            if np.allclose(numbers, np.round(numbers, places), rtol=1e-12, atol=0):
                return 10.0**-places
        return 0.0

    decimals = step(sizes[printed])
    if decimals == 1:  # Whole numbers are exact.
        return np.zeros(len(values))
    digits = step((sizes / magnitude)[printed])
    return (np.maximum(decimals, digits * magnitude) * printed).sum(axis=1) / 2
