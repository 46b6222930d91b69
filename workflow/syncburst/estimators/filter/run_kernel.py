"""The compiled loop that takes the Kalman filter through a batch of segments, and what it keeps."""

import math

from syncburst.compiled.arithmetic import any_of, as_replica, by_lane, entry, prefetch, stage
from syncburst.compiled.generated import DIM, FLOW, STATE
from syncburst.compiled.stepping_kernel import step_tangent
from syncburst.estimators.filter.kalman_kernel import (
    add_echoed_error,
    linearize,
    measure,
    predict_covariance,
    predict_state,
    recall,
    update,
)
from syncburst.estimators.filter.screening_kernel import screen, start_afresh
from syncburst.estimators.filter.state import (
    BREAK,
    INTERVAL,
    STATUS,
    TIME,
    Guess,
    Layout,
    Logbook,
    Task,
    Work,
)
from syncburst.model.network import Wiring
from syncburst.recordings.recording import Block


@entry
def run(
    block: Block,
    layout: Layout,
    wiring: Wiring,
    guess: Guess,
    task: Task,
    work: Work,
    logbook: Logbook,
    first_segment: int,
) -> None:
    """`block` holds vectors, with a lane for each segment from the first."""
    samples, room = len(block.values), len(logbook.recent) // len(logbook.places)
    for t in range(samples):
        factor, size = block.coupling_factor[t], block.values[0].size
        prefetch(block.values, (t + 1) * size, size)
        work.now[INTERVAL] = guess.time_scale * block.interval[t]
        for j in range(len(layout.recorded) if len(task.aliased) else 0):
            work.aliased[j] = task.aliased[t, j] * (guess.factor[j] * guess.factor[j])

        if DIM > STATE:
            recall(t, task, work)
        linearize(factor, layout, guess, task, work)
        predict_state(t, factor, layout, wiring, guess, task, work)
        if DIM > STATE:
            add_echoed_error(task, work)
        predict_covariance(layout, guess, work)
        measure(block.values[t], layout, guess, work)
        screen(block.joined[t], layout, guess, work)
        if any_of(work.now[STATUS] >= BREAK):
            start_afresh(layout, guess, work)
        for v in range(STATE):
            work.predicted[v] = work.state[0, v]
        update(layout, guess, work)
        for c in range(len(work.state) if DIM > STATE else 0):
            for v in range(STATE):
                work.earlier[t & (len(work.earlier) - 1), c, v] = work.state[c, v]

        if FLOW:
            for k in range(len(task.shifts)):
                move_between_samples(k, task.shifts[k], layout, guess, work)
        note(t % room, room, logbook)
        if t % room == room - 1 or t == samples - 1:
            hand_over(t - t % room, t % room + 1, room, samples, first_segment, logbook)


@stage
def note(t: int, room: int, logbook: Logbook) -> None:
    edges, recent = logbook.edges, logbook.recent
    for field in range(len(edges) - 1):
        first, width = edges[field], edges[field + 1] - edges[field]
        for k in range(width):
            recent[first * room + t * width + k] = logbook.work[logbook.places[first + k]]


@stage
def hand_over(
    start: int, count: int, room: int, samples: int, first: int, logbook: Logbook
) -> None:
    """The recent samples. Writing each one to all the segments would wait for the memory."""
    edges, lanes, segments = logbook.edges, by_lane(logbook.recent), logbook.segments
    for field in range(len(edges) - 1):
        width = edges[field + 1] - edges[field]
        recent = lanes[edges[field] * room : edges[field] * room + count * width]
        for r in range(min(lanes.shape[1], segments - first)):
            at = (edges[field] * segments + (first + r) * width) * samples + start * width
            kept = logbook.kept[at:]
            for k in range(len(recent)):
                kept[k] = recent[k, r]


@stage
def move_between_samples(k: int, shift: float, layout: Layout, guess: Guess, work: Work) -> None:
    """Fills moves[:, k]: how far one unit at the mean moves in `shift` samples."""
    for v in range(DIM):
        work.tangent[3, 0, v], work.tangent[3, 1, v] = work.state[0, v], 0.0
    work.now[TIME] = shift * work.now[INTERVAL]
    time, tangent = as_replica(work.now)[TIME], as_replica(work.tangent)
    substeps = math.ceil(abs(shift) * guess.substeps)
    step_tangent(tangent[3], time, layout.changes[0], guess.shared, time, substeps, tangent, None)
    for j in range(len(layout.recorded)):
        v = layout.recorded[j]
        work.moves[j, k] = work.tangent[3, 0, v] - work.state[0, v]
