"""The compiled loops of the regression. Its columns are taken eight at a time, as vectors."""

import numpy as np

from syncburst.compiled.arithmetic import by_lane, entry, flat, fma, stage
from syncburst.estimators.regression.whitening import VECTOR, Filtered

TINY = 1e-100  # keeps a response that dies away from the slow numbers near the smallest


@stage
def respond(
    filtered: Filtered,
    s: int,
    start: int,
    pushes: np.ndarray,
    response: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Carry ρ, each cause's effect on the filter's error, through the filter's own steps.

    predict:  ρ ← M ρ + b
    compare:  E = C ρ + h,  and the row is E/√S
    update:   ρ ← ρ − K E

    `rows` comes in as h. Each of `response` is room for the new values, and then ρ.
    """
    step, gain, weight, recorded = filtered.step, filtered.gain, filtered.weight, filtered.recorded
    dim, size = step.shape[2], gain.shape[3]
    for i in range(len(rows)):
        t = start + i
        for k in range(len(response)):
            for v in range(dim):
                total = TINY + pushes[i, v, k] if k < pushes.shape[2] else TINY
                for w in range(size):
                    total = fma(step[s, t, v, w], response[k, dim + w], total)
                response[k, v] = total
            for w in range(size - 1, -1, -1):
                response[k, dim + w] = response[k, w]
            for j in range(len(recorded)):
                effect = response[k, dim + recorded[j]] + rows[i, j, k]
                rows[i, j, k] = effect * weight[s, t, j]
                for w in range(size):
                    response[k, dim + w] = fma(-gain[s, t, j, w], effect, response[k, dim + w])


@entry
def whiten(
    filtered: Filtered,
    terms: np.ndarray,
    places: np.ndarray,
    response: np.ndarray,
    pushes: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fills `rows`, as many at a time as `pushes` holds, which stay in the cache."""
    step, innovation, size = filtered.step, filtered.innovation, filtered.gain.shape[3]
    (segments, samples, recorded, _), forcings = rows.shape, step.shape[3] - size
    b, causes = by_lane(pushes), forcings + places.size
    for s in range(segments):
        for k in range(response.size):
            flat(response)[k] = 0.0
        for start in range(0, samples, len(pushes)):
            now = rows[s, start : start + len(pushes)]
            numbers, width = flat(by_lane(now)), now.shape[2] * VECTOR
            for k in range(now.size):
                flat(now)[k] = 0.0
            for v in range(step.shape[2]):
                for k in range(forcings):
                    for i in range(len(now)):
                        b[i, v, k // VECTOR, k % VECTOR] = step[s, start + i, v, size + k]
            for j in range(recorded):
                for k in range(places.shape[1]):
                    column = numbers[j * width + places[j, k] :]
                    for i in range(len(now)):
                        column[i * recorded * width] = terms[s, start + i, j, k]
            respond(filtered, s, start, pushes, response, now)
            for j in range(recorded):
                for k in range(innovation.shape[3]):
                    column = numbers[j * width + causes + k :]
                    for i in range(len(now)):
                        e = innovation[s, start + i, j, k]
                        column[i * recorded * width] = e * filtered.weight[s, start + i, j]


@entry
def multiply(rows: np.ndarray, pieces: np.ndarray, cell: np.ndarray, products: np.ndarray) -> None:
    """Adds each row's products to those of its piece and its cell."""
    for p in range(len(pieces)):
        s = pieces[p, 0]
        for t in range(pieces[p, 1], pieces[p, 2]):
            sums = products[p, cell[s, t]]
            for j in range(rows.shape[2]):
                row, numbers = rows[s, t, j], flat(by_lane(rows[s, t, j]))
                for k in range(len(row)):
                    columns = row[k]
                    for c in range(len(sums)):
                        sums[c, k] = fma(numbers[c], columns, sums[c, k])
