"""A flow that was sampled at uneven times, as a circuit simulator does, at even ones.

A rule is for one step of time. And with uneven steps no filter of the samples is a channel's delay.
"""

from dataclasses import replace

import numpy as np

from syncburst.model.wrapping import shortest
from syncburst.recordings.recording import Block, Recording
from syncburst.recordings.survey import survey_of

ROWS = 4096  # between the times that are kept
POINTS = 4  # of an interpolation; more would amplify the noise where steps differ much


def evenly_sampled(recording: Recording) -> Recording:
    """With as many samples. Those that would need one from beyond a gap are missing.

    A map's samples are its steps, whatever their time stamps.
    """
    if recording.is_even or not survey_of(recording).is_flow:
        return recording
    length, periods = recording.length, np.array(recording.wrap)[:, None]
    blocks = (recording.read(row, min(row + ROWS, length)) for row in range(0, length, ROWS))
    marks = np.cumsum([0.0, *(block.interval.sum() for block in blocks)])
    step = marks[-1] / length

    def read(start: int, stop: int) -> Block:
        wanted = step * np.arange(start, stop)
        first = max(int(np.searchsorted(marks, wanted[0])) - 2, 0)
        last = int(np.searchsorted(marks, wanted[-1])) * ROWS + POINTS
        block = recording.read(first * ROWS, min(last, length))
        times = marks[first] + np.cumsum(block.interval[:, 0])
        near = np.searchsorted(times, wanted) + np.arange(POINTS)[:, None] - POINTS // 2
        is_inside = (near[0] >= 0) & (near[-1] < len(times))
        near = near.clip(0, len(times) - 1)
        is_inside &= block.joined[near[1:], 0].all(axis=0)
        points = np.where(is_inside, times[near] - wanted, np.arange(POINTS)[:, None])

        values = block.values[near[1]]
        for k, rows in enumerate(near):
            others = np.delete(points, k, axis=0)
            change = shortest(block.values[rows] - block.values[near[1]], periods)
            values += (others / (others - points[k])).prod(axis=0)[:, None, None, None] * change
        values[~is_inside] = np.nan
        steps = np.full((len(wanted), 1), step)
        return Block(values, is_inside[:, None], steps, block.coupling_factor[near[1]])

    return replace(recording, read=read, takes=(), is_even=True)
