"""A simulated network as it really is, which only the simulation and the scores may know."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np

from syncburst.io.storage import array, attribute, labels
from syncburst.model.network import Network, Wiring


@dataclass(frozen=True)
class Truth:
    """It is drawn once, since another version of a library may draw otherwise from a seed."""

    names: tuple[str, ...] = labels("node", "node")
    parameters: tuple[str, ...] = labels("parameter", "parameter")
    values: np.ndarray = array("mismatch", "parameter", "node", stored_as="mismatch")
    weights: np.ndarray = array("each link as the lab knows it", "node", "neighbour")
    true_weights: np.ndarray = array("each link as it is", "node", "neighbour")
    output: np.ndarray = array("factor on the node's coupling output", "node")
    libraries: dict[str, str] = attribute()

    @cached_property
    def network(self) -> Network:
        return Network(self.names, self.weights)

    @property
    def wiring(self) -> Wiring:
        return Network(self.names, self.true_weights).wiring()._replace(output=self.output)

    @property
    def mismatch(self) -> dict[str, list[float]]:
        return dict(zip(self.parameters, self.values.tolist(), strict=True))


def draw_truth(settings: Mapping[str, Any], network: Network) -> Truth:
    """The draws are the same in every experiment. A mismatch has exactly its `spread`."""
    mismatch = {}
    for number, entry in enumerate(settings["mismatch"]):
        draws = np.random.default_rng([2024, number]).standard_normal(network.nodes)
        scaled = (draws - draws.mean()) / draws.std() * (entry["spread"] or 0)
        mismatch[entry["parameter"]] = np.array(entry["values"] or scaled)
    outputs = np.random.default_rng(101).standard_normal(network.nodes)
    links = np.random.default_rng(102).standard_normal(network.weights.shape)
    if not network.mixes_modes:  # one resistor serves both directions
        links = np.triu(links, 1) + np.triu(links, 1).T
    return Truth(
        names=network.names,
        parameters=tuple(mismatch),
        values=np.array([*mismatch.values()]) * settings["mismatch_scale"],
        weights=network.weights,
        true_weights=network.weights * np.maximum(1 + settings["link_spread"] * links, 0),
        output=1 + settings["output_spread"] * outputs,
        libraries={name: version(name) for name in ("numpy", "networkx")},
    )
