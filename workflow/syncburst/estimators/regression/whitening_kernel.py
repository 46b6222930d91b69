"""The compiled loops of the regression. Its columns are taken eight at a time, as vectors."""

import numpy as np

from syncburst.compiled.arithmetic import by_lane, compiled, entry, flat, fma, lanes_of, registers
from syncburst.estimators.regression.whitening import VECTOR, Filtered

TINY = 1e-100  # keeps a response that dies away from the slow numbers near the smallest


@compiled
def respond(
    filtered: Filtered,
    terms: np.ndarray,
    lasting: int,
    response: np.ndarray,
    earlier: np.ndarray,
    rows: np.ndarray,
    dim: int,
    size: int,
    recorded: int,
) -> None:
    """Carry ρ, each cause's effect on the filter's error, through the filter's own steps.

    predict:  ρ ← M ρ + b
    compare:  E = C ρ + h,  and the row is E/√S
    update:   ρ ← ρ − K E

    Each of `response` is room for the new values, and then ρ. `earlier` is a ring of ρ for an echo.
    """
    step, gain, weight, innovation, place, echo = filtered
    echoes, mask = len(echo.back) if size > 1 else 0, len(earlier) - 1
    forcings, local = step.shape[3] - size, terms.shape[3] - lasting
    first_local, causes = forcings + recorded * lasting, forcings + recorded * terms.shape[3]
    for s in range(len(rows)):
        for k in range(response.size):
            flat(response)[k] = 0.0
        for k in range(earlier.size if echoes else 0):
            flat(earlier)[k] = 0.0
        for t in range(rows.shape[1]):
            for k in range(len(response)):
                rho, column = response[k], k * VECTOR
                for w in range(echoes):
                    total, first = 0.0, t - echo.back[w]
                    for m, share in enumerate(echo.weights[w]):
                        total = fma(share, earlier[(first + m) & mask, k, echo.source[w]], total)
                    rho[2 * dim + w] = total
                for v in range(dim):
                    total = TINY + lanes_of(rows, step[s, t, v][size:], column)
                    for w in range(size):
                        total = fma(step[s, t, v, w], rho[dim + w], total)
                    rho[v] = total
                for w in range(size - 1, -1, -1):
                    rho[dim + w] = rho[w]
                for j in range(recorded):
                    own, effect = terms[s, t, j], rho[dim + (place[j] if size > 1 else 0)]
                    if len(own):
                        h = lanes_of(rows, own[:lasting], column - forcings - j * lasting)
                        h += lanes_of(rows, own[lasting:], column - first_local - j * local)
                        effect += h
                    for w in range(size):
                        rho[dim + w] = fma(-gain[s, t, j, w], effect, rho[dim + w])
                    e = lanes_of(rows, innovation[s, t, j], column - causes)
                    rows[s, t, j, k] = (effect + e) * weight[s, t, j]
                for v in range(dim if echoes else 0):
                    earlier[t & mask, k, v] = rho[dim + v]


@entry
def whiten(
    filtered: Filtered,
    terms: np.ndarray,
    lasting: int,
    response: np.ndarray,
    earlier: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fills `rows` with the causes' effects, and then the innovations."""
    dim, (recorded, size) = filtered.step.shape[2], filtered.gain.shape[2:]
    # Most maps get a copy without the loops over the state, and a single ρ stays out of memory.
    if size == 1 and rows.shape[3] == 1:
        respond(filtered, terms, lasting, registers(rows, (1, 2)), earlier, rows, 1, 1, 1)
    elif size == 1:
        respond(filtered, terms, lasting, response, earlier, rows, 1, 1, 1)
    else:
        respond(filtered, terms, lasting, response, earlier, rows, dim, size, recorded)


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
