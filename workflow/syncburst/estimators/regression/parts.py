"""The parts of a record. Their scatter gives the errors, and any choice of them an estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Pieces(NamedTuple):
    """Some segments, cut where a part ends. The pieces are in the segments' order."""

    spans: np.ndarray  # [piece, (segment, start, stop)]
    part: np.ndarray  # [piece]
    parts: int


def part_edges(rows: int, count: int, takes: Sequence[int] = ()) -> np.ndarray:
    """The rows at which nearly equal parts begin, and the end.

    A take that is not much shorter than a part begins one, so that it has sums of its own.
    """
    edges = np.linspace(0, rows, count + 1).round().astype(int)
    for take in takes:
        if 0 < (nearest := round(take * count / rows)) < count:
            edges[nearest] = take
    return edges


def cut(edges: np.ndarray, row: np.ndarray, size: np.ndarray, stride: int = 1) -> Pieces:
    """Segments that begin at `row` and hold `size` rows, of which each `stride`-th is a sample."""
    bounds = np.clip(edges - row[:, None], 0, size[:, None]) // stride
    segment, part = np.nonzero(np.diff(bounds))
    spans = np.column_stack([segment, bounds[segment, part], bounds[segment, part + 1]])
    return Pieces(spans, part, len(edges) - 1)


def cut_evenly(size: np.ndarray, count: int) -> Pieces:
    """Segments as a record of their own, end to end."""
    return cut(part_edges(int(size.sum()), count), np.cumsum(size) - size, size)
