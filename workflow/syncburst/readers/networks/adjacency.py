"""What every network must satisfy, whatever form it came in."""

import re
from typing import NoReturn

import numpy as np

from syncburst.io.errors import InputError, in_words
from syncburst.model.builtin import Direction
from syncburst.model.network import groups_of

Adjacency = tuple[tuple[str, ...], np.ndarray]  # the weights are [source, target]

MAX_NODES = 2000
# Lets pass two directions that were computed apart in single precision.
TOLERANCE = 1e-6


def check_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"it has more than {MAX_NODES} nodes. Use a smaller network.")


def numbered(nodes: int) -> tuple[str, ...]:
    return tuple(str(index + 1) for index in range(nodes))


def pair(first: str, second: str) -> str:
    return f"from {first[:40]!r} to {second[:40]!r}"


def refuse_weight(first: str, second: str, weight: float) -> NoReturn:
    cause = "negative" if np.isfinite(weight) else "not finite"
    raise InputError(
        f"the weight {pair(first, second)} is {cause} ({weight:g}). "
        "Give each link a positive, finite weight."
    )


def oriented(
    names: tuple[str, ...], weights: np.ndarray, given: np.ndarray, directed: Direction, form: str
) -> np.ndarray:
    """From a "matrix" or "edges" that do not say which way a link acts, by the key `directed`."""
    if directed is False:
        weights = np.where(given, weights, weights.T)
    if not len(uneven := np.argwhere(weights - weights.T > TOLERANCE * abs(weights))):
        return weights
    if directed == "row_drives_column" or (directed is True and form == "edges"):
        return weights
    if directed == "column_drives_row" and form == "matrix":
        return weights.T
    i, j = uneven[0]
    back = f"{weights[j, i]:.8g} the other way" if weights[j, i] else "none back"
    ways = "'directed: true' if the first node of a line drives the second"
    if form == "matrix":
        ways = "'directed: row_drives_column' or 'directed: column_drives_row'"
    or_both = ", or 'directed: false' if each link acts both ways" * (not given[j, i])
    raise InputError(
        f"it gives the link {pair(names[i], names[j])} a weight of {weights[i, j]:.8g} but {back}, "
        f"so the network may be directed. Set {ways}{or_both} (on the command line, --directed)."
    )


def finish(network: Adjacency) -> Adjacency:
    """The network checked, as [target, source]; in numeric order if its names are integers."""
    names, weights = network
    if len(names) < 2:
        raise InputError("it has fewer than 2 nodes. Give at least two linked nodes.")
    if all(re.fullmatch(r"[-+]?\d{1,30}", name) for name in names):
        order = sorted(range(len(names)), key=lambda index: int(names[index]))
        names, weights = tuple(names[index] for index in order), weights[np.ix_(order, order)]
    np.fill_diagonal(weights, 0.0)
    for i, j in np.argwhere(~np.isfinite(weights) | (weights < 0))[:1]:
        refuse_weight(names[i], names[j], weights[i, j])
    if weights.max() > 1e300:
        raise InputError("its weights are too large to add up. Scale them down.")
    if not (weights - weights.T > TOLERANCE * weights).any():
        weights = (weights + weights.T) / 2
    _check_connected(names, weights)
    _check_led(names, weights.T)
    # Adding zero clears the -0.0 of a negated Laplacian.
    return names, np.ascontiguousarray(weights.T) + 0.0


def _check_led(names: tuple[str, ...], weights: np.ndarray) -> None:
    """That some unit reaches all others. Two groups that nothing drives never meet."""
    free = [x for x in groups_of(weights) if not np.delete(weights[x], x, axis=1).any()]
    if len(free) > 1:
        listed = [", ".join(names[k][:20] for k in x[:4]) + ", …" * (len(x) > 4) for x in free[:5]]
        raise InputError(
            f"no unit reaches all the others, so the network cannot synchronize: nothing drives "
            f"the groups {in_words([f'({x})' for x in listed])}. Link them, or check 'directed'."
        )


def _check_connected(names: tuple[str, ...], weights: np.ndarray) -> None:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    count, part = connected_components(csr_array(weights > 0), directed=False)
    if count == 1:
        return
    sizes = np.bincount(part)
    listed = ", ".join(map(str, sorted(sizes, reverse=True)[:8])) + (", ..." if count > 8 else "")
    stray = names[int(np.argmax(part == sizes.argmin()))]
    raise InputError(
        f"the network is disconnected: it has {count} parts, of {listed} nodes, and the smallest "
        f"holds {stray[:40]!r}. Separate parts cannot synchronize, so link them or keep only one."
    )
