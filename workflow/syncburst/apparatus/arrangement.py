"""Which channel is which variable of which node."""

import re
from typing import NamedTuple

import numpy as np

from syncburst.apparatus.description import Apparatus
from syncburst.errors import InputError

_NAMED = (
    re.compile(r"(?P<variable>.*?[^\W\d_].*?)[ _.\[(-]*(?P<node>\d+)[\])]?"),
    re.compile(r"(?P<variable>[^_]+)_(?P<node>.+)"),
    re.compile(r"(?P<node>.+)[_. ](?P<variable>[^_. ]+)"),
)
SAME_SIGNAL = 0.9  # the correlation of one variable between synchronized nodes


class Arrangement(NamedTuple):
    columns: np.ndarray  # [node, variable]
    names: tuple[str, ...]
    is_ordered: bool  # whether the variables are known to be in the system's order
    note: str = ""


def arrange(names: tuple[str, ...], sample: np.ndarray, apparatus: Apparatus) -> Arrangement:
    """One variable for each node, or the whole state if the system is known and all is recorded."""
    system, network = apparatus.system, apparatus.network
    variables = system.variables if system else ()
    found = _by_name(names, sample, variables) or _by_signal(names, sample, len(variables))
    found = found or Arrangement(np.arange(len(names))[:, None], names, True)
    if network is None:
        return found
    if len(found.names) != network.nodes:
        whole = f", or all {len(variables)} variables of each" if len(variables) > 1 else ""
        raise InputError(
            f"The recording has {len(names)} channels, and the config's network has "
            f"{network.nodes} nodes. Choose one channel for each node{whole} with --channels, "
            "or correct 'nodes' or 'network'."
        )
    if set(found.names) == set(network.names):
        order = [found.names.index(name) for name in network.names]
        return found._replace(columns=found.columns[order], names=network.names)
    return found


def _by_name(
    names: tuple[str, ...], sample: np.ndarray, variables: tuple[str, ...]
) -> Arrangement | None:
    for pattern in _NAMED:
        matches = [match for name in names if (match := pattern.fullmatch(name))]
        cells = {(match["node"], match["variable"]): k for k, match in enumerate(matches)}
        nodes, found = (list(dict.fromkeys(cell[axis] for cell in cells)) for axis in (0, 1))
        if (
            not len(names) == len(cells) == len(nodes) * len(found)
            or min(len(nodes), len(found)) < 2
        ):
            continue
        columns = np.array([[cells[node, variable] for variable in found] for node in nodes])
        # Names such as A1, A2, B1, B2 may as well be four nodes.
        if _likeness(sample, columns.T) >= min(_likeness(sample, columns), SAME_SIGNAL):
            continue
        spelled = [name if name in variables else name.lower() for name in found]
        if sorted(spelled) == list(variables):
            return Arrangement(columns[:, np.argsort(spelled)], tuple(nodes), True)
        if len(found) == len(variables):
            return Arrangement(columns, tuple(nodes), False)
        note = f"Each node has the channels {', '.join(found)}; {found[0]} is used."
        return Arrangement(columns[:, :1], tuple(names[k] for k in columns[:, 0]), True, note)
    return None


def _by_signal(names: tuple[str, ...], sample: np.ndarray, dim: int) -> Arrangement | None:
    """Node by node or variable by variable, whichever puts equal signals together."""
    count = len(names)
    if dim < 2 or count % dim or count < 2 * dim:
        return None
    index = np.arange(count)
    options = {"node": index.reshape(-1, dim), "variable": index.reshape(dim, -1).T}
    order = max(options, key=lambda key: _likeness(sample, options[key]))
    within, across = (_likeness(sample, each) for each in (options[order], options[order].T))
    if 1 - across < 5 * (1 - within) + 0.01:
        return None
    nodes = tuple(str(node + 1) for node in range(count // dim))
    note = f"The channels were taken as the state of {len(nodes)} nodes, {order} by {order}."
    return Arrangement(options[order], nodes, False, note)


def _likeness(sample: np.ndarray, columns: np.ndarray) -> float:
    """The least correlation between the first two rows of `columns`, in a typical piece."""
    length = min(512, len(sample))
    pieces = sample[: len(sample) // length * length, columns[:2]].reshape(
        -1, length, *columns[:2].shape
    )
    known = np.isfinite(pieces).all(axis=2, keepdims=True)
    pieces = np.where(known, pieces, 0)
    pieces = known * (
        pieces - pieces.sum(1, keepdims=True) / np.maximum(known.sum(1, keepdims=True), 1)
    )
    norms = np.maximum(np.linalg.norm(pieces, axis=1).prod(axis=1), 1e-300)
    return float(np.quantile(pieces.prod(axis=2).sum(axis=1) / norms, 0.75, axis=0).min())
