"""Who is coupled to whom, and the Laplacian's modes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np


class Eigenspace(NamedTuple):
    """Modes that share an eigenvalue, and so their stability."""

    eigenvalue: float
    basis: np.ndarray  # [node, mode], orthonormal


class Wiring(NamedTuple):
    """A network as the kernels take it: one weight for all pairs, or lists of neighbours."""

    common_weight: float
    first_link: np.ndarray
    neighbour: np.ndarray
    weight: np.ndarray
    output: np.ndarray  # each node's factor on H


@dataclass(frozen=True)
class Network:
    names: tuple[str, ...]
    weights: np.ndarray

    @property
    def nodes(self) -> int:
        return len(self.names)

    @cached_property
    def is_all_to_all(self) -> bool:
        return bool((self.weights == self.weights[0, 1]).sum() == self.nodes * (self.nodes - 1))

    @cached_property
    def is_one_way(self) -> bool:
        """Node 1 drives the others. No other directed network is built or read."""
        return not self.weights[0].any()

    @property
    def is_uniform(self) -> bool:
        """Whether all deviations from the mean obey one linear equation."""
        return self.is_all_to_all or self.is_one_way

    @cached_property
    def eigenspaces(self) -> list[Eigenspace]:
        """The transverse modes, by rising eigenvalue."""
        if self.is_all_to_all:
            return [Eigenspace(self.nodes * float(self.weights[0, 1]), _helmert(self.nodes))]
        if self.is_one_way:  # G x = x − x₁, which about the mean is x itself
            return [Eigenspace(1.0, _helmert(self.nodes))]
        values, vectors = np.linalg.eigh(np.diag(self.weights.sum(axis=1)) - self.weights)
        values, vectors = values[1:], vectors[:, 1:]
        cuts = np.flatnonzero(np.diff(values) > 1e-9 * values[-1]) + 1
        # Rounded, so that a chaotic run does not depend on the linear algebra library's last digit.
        return [
            Eigenspace(float(f"{value.mean():.11g}"), basis)
            for value, basis in zip(np.split(values, cuts), np.hsplit(vectors, cuts), strict=True)
        ]

    @property
    def eigenvalues(self) -> np.ndarray:
        """One for each eigenspace."""
        return np.array([space.eigenvalue for space in self.eigenspaces])

    def strength_for(self, alpha: float, slope: float) -> float:
        """At which the slowest mode has this α, for a response with this `slope`."""
        return float(f"{alpha / (slope * self.eigenvalues[0]):.12g}")

    def wiring(self) -> Wiring:
        output = np.ones(self.nodes)
        if self.is_all_to_all:
            none = np.zeros(0, np.int64)
            return Wiring(float(self.weights[0, 1]), none, none, np.zeros(0), output)
        node, neighbour = np.nonzero(self.weights)
        first = np.searchsorted(node, np.arange(self.nodes + 1))
        return Wiring(0.0, first, neighbour.copy(), self.weights[node, neighbour], output)


def _helmert(nodes: int) -> np.ndarray:
    rank = np.arange(1, nodes)
    basis = np.triu(np.ones((nodes, nodes - 1)))
    basis[rank, rank - 1] = -rank
    return basis / np.sqrt(rank * (rank + 1))


def named_network(kind: str, nodes: int) -> Network:
    weights = np.zeros((nodes, nodes))
    index = np.arange(nodes)
    match kind:
        case "all_to_all":
            weights = 1 - np.eye(nodes)
        case "ring":
            weights[index, index - 1] = 1
        case "path":
            weights[index[1:], index[:-1]] = 1
        case "star" | "one_way":
            weights[1:, 0] = 1
    names = tuple(str(i + 1) for i in range(nodes))
    return Network(names, weights if kind == "one_way" else np.maximum(weights, weights.T))
