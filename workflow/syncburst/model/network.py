"""Who is coupled to whom, and the Laplacian's modes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from syncburst.model.builtin import DIRECTED_NETWORKS

ONE_GROUP = 1.15  # the ratio of eigenvalues up to which a directed network's modes share a rule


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
    weights: np.ndarray  # [i, j]: how strongly node j pulls node i

    @property
    def nodes(self) -> int:
        return len(self.names)

    @cached_property
    def is_all_to_all(self) -> bool:
        is_common = (self.weights == self.weights[0, 1]) & (self.weights > 0)
        return bool(is_common.sum() == self.nodes * (self.nodes - 1))

    @cached_property
    def is_one_way(self) -> bool:
        """Whether node 1 drives all others alike, and there is no other link."""
        return bool(
            (self.weights[1:, 0] == self.weights[1, 0]).all() and not self.weights[:, 1:].any()
        )

    @cached_property
    def is_directed(self) -> bool:
        return bool((self.weights != self.weights.T).any())

    @property
    def mixes_modes(self) -> bool:
        """Whether a deviation in one of the `eigenspaces` forces others."""
        return self.is_directed and not self.is_uniform

    @property
    def laplacian(self) -> np.ndarray:
        return laplacian_of(self.weights)

    @property
    def transverse(self) -> np.ndarray:
        """[node, mode]: an orthonormal basis of all deviations from the mean."""
        return _helmert(self.nodes)

    @property
    def is_uniform(self) -> bool:
        """Whether all deviations from the mean obey one linear equation."""
        return self.is_all_to_all or self.is_one_way or self.nodes == 2

    @cached_property
    def eigenspaces(self) -> list[Eigenspace]:
        """The transverse modes, by rising eigenvalue.

        A directed network has no orthogonal eigenvectors, and a chain has too few. Schur vectors
        stand in for them, in groups of about the same real part.
        """
        if self.is_all_to_all:
            return [Eigenspace(self.nodes * float(self.weights[0, 1]), _helmert(self.nodes))]
        if self.is_one_way:  # G x = x − x₁, which about the mean is x itself
            return [Eigenspace(float(self.weights[1, 0]), _helmert(self.nodes))]
        if self.is_directed:
            values, vectors = _schur_vectors(self.laplacian)
            cuts = np.flatnonzero(np.diff(np.log(values / values[0]) // np.log(ONE_GROUP))) + 1
        else:
            values, vectors = (each[..., 1:] for each in np.linalg.eigh(self.laplacian))
            cuts = np.flatnonzero(np.diff(values) > 1e-9 * values[-1]) + 1
        # Rounded, so that a chaotic run does not depend on the linear algebra library's last digit.
        return [
            Eigenspace(float(f"{value.mean():.11g}"), basis)
            for value, basis in zip(np.split(values, cuts), np.hsplit(vectors, cuts), strict=True)
        ]

    @property
    def common_pull(self) -> float | None:
        """What the links to each unit add up to, if that is the same for all."""
        sums = self.weights.sum(axis=1)
        return float(sums.max()) if np.ptp(sums) <= 1e-9 * sums.max() else None

    @cached_property
    def pull_on_mean(self) -> float:
        """Of the deviations, from 0 where each unit sends as much as it takes in, up to 1."""
        excess = self.weights.sum(axis=0) - self.weights.sum(axis=1)
        return min(float(np.linalg.norm(excess) * self.nodes**0.5 / self.weights.sum()), 1.0)

    @property
    def eigenvalues(self) -> np.ndarray:
        """One for each eigenspace."""
        return np.array([space.eigenvalue for space in self.eigenspaces])

    @cached_property
    def spectrum(self) -> dict[complex, int]:
        """The transverse modes' eigenvalues with their multiplicities, by rising real part."""
        if not self.mixes_modes:
            return {complex(value): basis.shape[1] for value, basis in self.eigenspaces}
        # Group by group, since rounding would scatter a chain's repeated eigenvalue widely.
        blocks = (self.laplacian[np.ix_(each, each)] for each in groups_of(self.weights))
        values = np.concatenate([np.linalg.eigvals(each) for each in blocks]).astype(complex)
        values = np.delete(values, abs(values).argmin())
        values = np.round(values, 7 - int(np.log10(abs(values).max()))) + 0.0
        return {
            complex(x): int(n) for x, n in zip(*np.unique(values, return_counts=True), strict=True)
        }

    def strength_for(self, alpha: float, slope: float) -> float:
        """At which the slowest mode's α has this real part, for a response with this `slope`."""
        return float(f"{alpha / (slope * next(iter(self.spectrum)).real):.12g}")

    def wiring(self) -> Wiring:
        output = np.ones(self.nodes)
        if self.is_all_to_all:
            none = np.zeros(0, np.int64)
            return Wiring(float(self.weights[0, 1]), none, none, np.zeros(0), output)
        node, neighbour = np.nonzero(self.weights)
        first = np.searchsorted(node, np.arange(self.nodes + 1))
        return Wiring(0.0, first, neighbour.copy(), self.weights[node, neighbour], output)


def laplacian_of(weights: np.ndarray) -> np.ndarray:
    return np.asarray(weights.sum(axis=-1, keepdims=True) * np.eye(weights.shape[-1]) - weights)


def groups_of(weights: np.ndarray) -> list[np.ndarray]:
    """The largest sets of nodes within which each one reaches every other."""
    from scipy.sparse import csgraph, csr_array  # which an undirected study does not need

    count, group = csgraph.connected_components(csr_array(weights > 0), connection="strong")
    return [np.flatnonzero(group == k) for k in range(count)]


def _schur_vectors(laplacian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.linalg import schur

    basis = _helmert(len(laplacian))
    form, vectors = schur(basis.T @ laplacian @ basis)
    values = np.maximum(form.diagonal(), 1e-3 * form.diagonal().max())
    order = values.argsort(kind="stable")
    return values[order], basis @ vectors[:, order]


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
        case "ring" | "directed_ring":
            weights[index, index - 1] = 1
        case "path" | "chain":
            weights[index[1:], index[:-1]] = 1
        case "star" | "one_way":
            weights[1:, 0] = 1
    names = tuple(str(i + 1) for i in range(nodes))
    return Network(names, weights if kind in DIRECTED_NETWORKS else np.maximum(weights, weights.T))
