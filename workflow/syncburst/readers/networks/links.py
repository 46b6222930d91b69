"""Links that are given one by one, gathered into a matrix."""

import math

import numpy as np

from syncburst.io.errors import InputError
from syncburst.model.builtin import Direction
from syncburst.readers.networks.adjacency import (
    TOLERANCE,
    Adjacency,
    check_size,
    oriented,
    pair,
    refuse_weight,
)


class Links:
    """Nodes in order of first appearance, and the weight given for each ordered pair."""

    def __init__(self) -> None:
        self.nodes: dict[str, int] = {}
        self._weights = np.full((16, 16), np.nan)  # NaN: not given

    def add_node(self, name: str) -> int:
        if name not in self.nodes:
            size = len(self.nodes)
            check_size(size + 1)
            if size == len(self._weights):
                self._weights = np.pad(self._weights, (0, size), constant_values=np.nan)
            self.nodes[name] = size
        return self.nodes[name]

    def add(self, source: str, target: str, weight: float, place: str, *, both: bool) -> None:
        i, j = self.add_node(source), self.add_node(target)
        if i == j:
            return
        if not 0 <= weight < math.inf:
            refuse_weight(source, target, weight)
        for index in ((i, j), (j, i)) if both else ((i, j),):
            earlier = self._weights.item(index)
            if abs(earlier - weight) > TOLERANCE * weight:
                raise InputError(
                    f"{place} repeats the link {pair(source, target)} with weight "
                    f"{weight:.8g}, after {earlier:.8g}. Keep one of the two."
                )
            self._weights[index] = weight

    @property
    def is_one_way(self) -> bool:
        """Whether no link is listed in both directions."""
        given = ~np.isnan(self._weights)
        return not (given & given.T).any()

    def network(self) -> Adjacency:
        names = tuple(self.nodes)
        return names, np.nan_to_num(self._weights[: len(names), : len(names)])

    def oriented(self, directed: Direction) -> Adjacency:
        """For a file that has not said which way each link acts."""
        names, weights = self.network()
        given = ~np.isnan(self._weights[: len(names), : len(names)])
        return names, oriented(names, weights, given, directed, "edges")
