"""A network by its name or its file."""

from pathlib import Path
from typing import Any, Literal

from syncburst.io.errors import InputError
from syncburst.model.builtin import NAMED_NETWORKS, RANDOM_NETWORKS, Direction
from syncburst.model.network import Network, named_network


def build_network(
    kind: str,
    nodes: int = 0,
    form: Literal["auto", "matrix", "edges"] = "auto",
    directed: Direction = None,
    digest: str = "",
    **random: Any,
) -> Network:
    """From the entries of `locate_network`. A file's `digest` is only for the reruns."""
    if kind in NAMED_NETWORKS:
        return named_network(kind, nodes)
    if kind in RANDOM_NETWORKS and random:
        return _random_network(kind, nodes, **random)
    from syncburst.readers.networks.read import read_network  # most jobs are spared its imports

    return Network(*read_network(Path(kind), form, directed=directed))


def _random_network(kind: str, nodes: int, **options: Any) -> Network:
    import networkx as nx

    graph = getattr(nx, f"{kind}_graph")(nodes, **options)
    if (pieces := nx.number_connected_components(graph)) > 1:
        raise InputError(
            f"network: this {kind} network is not connected, and its {pieces} pieces cannot "
            f"synchronize. Raise '{RANDOM_NETWORKS[kind][0]}', or try another 'seed'."
        )
    names = tuple(str(node + 1) for node in range(nodes))
    return Network(names, nx.to_numpy_array(graph, range(nodes)))
