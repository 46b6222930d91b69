"""A recording cut into segments that are analysed each on its own, several side by side."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from syncburst.recordings.recording import Block, Recording

PIECE_VALUES = 2**17  # read at once from replicas; they stay in the cache until they are shared out


class Batch(NamedTuple):
    """Segments as the replicas of a block. A short one ends in missing samples."""

    block: Block
    row: np.ndarray  # [segment]: where each begins, with the recording's replicas end to end
    size: np.ndarray  # [segment]: its samples


def batches(recording: Recording, length: int, count: int) -> Iterator[Batch]:
    """The whole recording, in up to `count` segments at a time of up to `length` samples."""
    spans = _spans(recording, length)
    if recording.replicas == 1:
        for first in range(0, len(spans), count):
            yield _stacked(recording, spans[first : first + count])
        return
    for start, stop in spans:
        groups = [slice(first, first + count) for first in range(0, recording.replicas, count)]
        yield from _replicas(recording, start, stop, groups)


def spread_out(recording: Recording, length: int, count: int) -> Batch:
    """Up to `count` segments that stand for the whole recording."""
    if recording.replicas > 1:
        some = slice(0, None, -(-recording.replicas // count))
        return _replicas(recording, 0, min(length, recording.length), [some])[0]
    spans = _spans(recording, length)
    chosen = np.linspace(0, len(spans) - 1, min(count, len(spans))).round().astype(int)
    return _stacked(recording, [spans[k] for k in chosen])


def _spans(recording: Recording, length: int) -> list[tuple[int, int]]:
    """Each take in equal parts. Short takes share a segment, which would else be mostly empty."""
    edges = [0]
    for take in recording.takes:
        if take - edges[-1] >= length // 4:
            edges.append(take)
    spans: list[tuple[int, int]] = []
    for start, stop in pairwise([*edges, recording.length]):
        cuts = np.linspace(start, stop, -(-(stop - start) // length) + 1).astype(int)
        spans += pairwise(cuts.tolist())
    return spans


def _replicas(recording: Recording, start: int, stop: int, groups: list[slice]) -> list[Batch]:
    """A batch for each group of the replicas."""
    found, count = [], stop - start
    for chosen in groups:
        row = np.arange(recording.replicas)[chosen] * recording.length + start
        shape = count, len(row)
        values = np.empty((count, len(recording.names), len(recording.variables), len(row)))
        block = Block(values, np.empty(shape, bool), np.empty(shape), np.empty(shape))
        found.append(Batch(block, row, np.full(len(row), count)))
    step = max(16, PIECE_VALUES // (recording.width * recording.replicas))
    # At the same samples in every reading, which are those at which a simulation's blocks end.
    for begin, end in pairwise([start, *range(start - start % step + step, stop, step), stop]):
        piece = recording.read(begin, end)
        for batch, chosen in zip(found, groups, strict=True):
            for whole, part in zip(batch.block, piece, strict=True):
                whole[begin - start : end - start] = part[..., chosen]
    for batch in found:
        batch.block.joined[0] = False
    return found


def _stacked(recording: Recording, spans: list[tuple[int, int]]) -> Batch:
    row, stop = np.array(spans).T
    shape = len(spans), int((stop - row).max())
    values = np.empty((*shape, len(recording.names), len(recording.variables)))
    stack = Block(values, np.zeros(shape, bool), np.ones(shape), np.ones(shape))
    for k, (block, size) in enumerate(zip(_blocks(recording, spans), stop - row, strict=True)):
        for whole, part in zip(stack, block, strict=True):
            whole[k, :size] = part[..., 0]
        values[k, size:], stack.interval[k, size:] = np.nan, stack.interval[k, 0]
    stack.joined[:, 0] = False
    return Batch(Block(*(np.moveaxis(part, 0, -1).copy() for part in stack)), row, stop - row)


def _blocks(recording: Recording, spans: list[tuple[int, int]]) -> Iterator[Block]:
    """Spans without gaps are read at once, since each reading has a fixed cost."""
    if any(before[1] != after[0] for before, after in pairwise(spans)):
        return (recording.read(*span) for span in spans)
    whole = recording.read(first := spans[0][0], spans[-1][1])
    return (Block(*(part[start - first : stop - first] for part in whole)) for start, stop in spans)
