"""The compiled pass from one group in one segment of a trace to the products of whitened rows."""

import numpy as np

from syncburst.compiled.arithmetic import by_lane, entry, flat, fma, registers, stage
from syncburst.compiled.generated import DIM
from syncburst.estimators.filter.cells_kernel import cell_of
from syncburst.estimators.filter.state import CELLS, COLUMNS, TINY, Desk, Segment, Trace


@stage
def lay_out(step: np.ndarray, g: int, terms: np.ndarray, desk: Desk, rows: np.ndarray) -> None:
    """What each cause does by itself: a parameter to the state, and a term to what is shown."""
    everything, pushes, shown = flat(rows), by_lane(flat(desk.pushes)), by_lane(flat(rows))
    for k in range(len(everything)):
        everything[k] = 0.0
    (samples, held, vectors), count = rows.shape, terms.shape[2]
    for v in range(DIM):
        for k in range(desk.parameters):
            for t in range(samples):
                at = (t * DIM + v) * desk.pushes.shape[2] + k // COLUMNS
                pushes[at, k % COLUMNS] = step[t, g, v, DIM + k]
    for t in range(samples if count else 0):
        for j in range(held):
            row = flat(shown)[(t * held + j) * vectors * COLUMNS + desk.parameters + j * count :]
            for k in range(count):
                row[k] = terms[t, j, k]


@stage
def whiten(
    step: np.ndarray, gain: np.ndarray, weight: np.ndarray, g: int, desk: Desk, rows: np.ndarray
) -> None:
    """Lets the filter answer each cause, which leaves what that does to the innovations."""
    traced = g - weight.shape[1] + step.shape[1]
    old, new = registers(rows, (DIM,)), registers(rows, (DIM,))
    for k in range(len(desk.response)):
        for v in range(DIM):
            old[v] = desk.response[k, v]
        for t in range(len(rows)):
            for v in range(DIM):
                new[v] = TINY + desk.pushes[t, v, k] if k < desk.pushes.shape[2] else TINY
                for w in range(DIM):
                    new[v] = fma(step[t, traced, v, w], old[w], new[v])
            for j in range(len(desk.held) if DIM > 1 else 1):
                effect = new[0]
                for v in range(1, DIM):
                    effect = new[v] if v == desk.held[j] else effect
                effect += rows[t, j, k]
                rows[t, j, k] = effect * weight[t, g, j]
                for w in range(DIM):
                    new[w] = fma(-gain[t, traced, j, w], effect, new[w])
            for v in range(DIM):
                old[v] = new[v]
        for v in range(DIM):
            desk.response[k, v] = old[v]


@stage
def add_data(data: np.ndarray, weight: np.ndarray, g: int, desk: Desk, rows: np.ndarray) -> None:
    numbers, (samples, held, vectors) = flat(by_lane(rows)), rows.shape
    for t in range(samples):
        for j in range(held):
            row, own = numbers[(t * held + j) * vectors * COLUMNS + desk.causes :], data[t, j]
            share, shown = weight[t, g, j], own[desk.first_mode :]
            for c in range(desk.modes):
                row[c] = shown[c] * share


@stage
def sort_into_cells(signal: np.ndarray, start: int, stop: int, desk: Desk) -> None:
    held, counts = len(desk.held), desk.counts
    for cell in range(CELLS):
        counts[cell] = 0
    for t in range(start, stop):
        cell = int(cell_of(signal[t], signal[max(t - desk.lag, 0)]))
        for j in range(held):
            desk.members[cell, counts[cell] + j] = (t - start) * held + j
        counts[cell] += held


@stage
def multiply(rows: np.ndarray, desk: Desk, products: np.ndarray) -> None:
    """Adds to products [cell, cause, vector of columns], but not far below the diagonal.

    Four causes at a time keep the processor's multipliers busy.
    """
    vectors, numbers, count = flat(rows), flat(by_lane(rows)), rows.shape[2]
    for cell in range(CELLS):
        members, sums = desk.members[cell, : desk.counts[cell]], products[cell]
        for i in range(0, len(sums), 4):
            for k in range(i // COLUMNS, count):
                a, b, c, d = sums[i, k], sums[i + 1, k], sums[i + 2, k], sums[i + 3, k]
                columns, causes = vectors[k:], numbers[i:]
                for member in members:
                    at = member * np.uint64(count)
                    row, four = columns[at], causes[at * np.uint64(COLUMNS) :]
                    a, b = fma(four[0], row, a), fma(four[1], row, b)
                    c, d = fma(four[2], row, c), fma(four[3], row, d)
                sums[i, k], sums[i + 1, k], sums[i + 2, k], sums[i + 3, k] = a, b, c, d


@stage
def mirror(sums: np.ndarray, causes: int, columns: int) -> None:
    """Fills in what `multiply` left out."""
    for i in range(COLUMNS, causes):
        for k in range(i // COLUMNS * COLUMNS):
            sums[i * columns + k] = sums[k * columns + i]


@entry
def regress(
    trace: Trace,
    replica: int,
    g: int,
    segment: Segment,
    data: np.ndarray,
    desk: Desk,
    rows: np.ndarray,
    products: np.ndarray,
) -> None:
    """Adds to products [slice, cell, ...] from `data` [sample, held, mode].

    `rows` [sample, held, vector] holds what each cause does to an innovation, and then the data,
    all over the standard deviation. If it is shorter than the segment, it is used again and again.
    """
    samples, room, response = len(segment.signal), len(desk.pushes), flat(desk.response)
    for k in range(len(response)):
        response[k] = 0.0
    for k in range(len(products)):
        end = (k + 1) * samples // len(products)
        for start in range(k * samples // len(products), end, room):
            stop, first = min(start + room, end), start if len(rows) >= samples else 0
            now, step = rows[first : first + stop - start], trace.step[replica, start:]
            weight = trace.weight[replica, start:]
            lay_out(step, g - weight.shape[1], segment.terms[start:], desk, now)
            whiten(step, trace.gain[replica, start:], weight, g, desk, now)
            add_data(data[start:], weight, g, desk, now)
            sort_into_cells(segment.signal, start, stop, desk)
            multiply(now, desk, products[k])
        for cell in range(CELLS):
            mirror(flat(by_lane(products[k, cell])), desk.causes, COLUMNS * products.shape[3])
