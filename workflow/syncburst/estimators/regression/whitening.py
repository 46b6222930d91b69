"""From a Kalman filter's run to the rows of a regression whose errors are white."""

from typing import NamedTuple

import numpy as np

from syncburst.compiled.compiler import aligned, as_vectors, load_kernel
from syncburst.estimators.regression.algebra import projection
from syncburst.io.threads import shares_of, side_by_side

KERNEL = "syncburst.estimators.regression.whitening_kernel"
VECTOR = 8  # columns that the kernel takes at once


class Echo(NamedTuple):
    """The state's further values, each as a sum of one variable's estimates at earlier samples."""

    source: np.ndarray  # [value]: that variable
    back: np.ndarray  # [value]: by how many samples the first of those is earlier
    weights: np.ndarray  # [value, sample]

    @property
    def reach(self) -> int:
        return int(self.back.max(initial=0))

    @property
    def ring(self) -> int:
        """A power of two that is as long."""
        return 1 << self.reach.bit_length()

    def of_modes(self, modes: int, dim: int) -> "Echo":
        """For a state of all their variables, and then all their further values."""
        source = (dim * np.arange(modes)[:, None] + self.source).ravel()
        return Echo(source, np.tile(self.back, modes), np.tile(self.weights, (modes, 1)))


NO_ECHO = Echo(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0)))


class Filtered(NamedTuple):
    """What a Kalman filter did to modes that share one rule, each [segment, sample, ...].

    The state is the variables, and then as many of their earlier values as the rule looks back,
    or else those of an `echo`.
    """

    step: np.ndarray  # [variable, state + forcing]: M and then b; zero at a fresh start
    gain: np.ndarray  # [recorded, state]: K
    weight: np.ndarray  # [recorded]: 1/√S, or zero for a sample that is not used
    innovation: np.ndarray  # [recorded, mode]: e
    recorded: np.ndarray  # not by sample: where in the state each recorded variable is
    echo: Echo = NO_ECHO

    def some(self, segments: slice | int | tuple[slice, slice]) -> "Filtered":
        step, gain, weight, innovation = (each[segments] for each in self[:4])
        return Filtered(step, gain, weight, innovation, self.recorded, self.echo)


class Whitened(NamedTuple):
    """The columns are the forcings, the lasting terms, the local terms and then the modes.

    Each recorded variable has terms of its own, one after the other.
    """

    padded: np.ndarray  # [segment, sample, recorded, column], with zeros up to whole vectors
    forcings: int
    lasting: int
    local: int
    modes: int

    @property
    def causes(self) -> int:
        return self.forcings + self.lasting + self.local

    @property
    def rows(self) -> np.ndarray:
        return self.padded[..., : self.causes + self.modes]

    def times(self, mix: np.ndarray) -> np.ndarray:
        """[segment, sample, recorded, k], from mix [segment, column, k] or [column, k]."""
        segments, *shape, columns = self.rows.shape
        return (self.rows.reshape(segments, -1, columns) @ mix).reshape(segments, *shape, -1)

    def unexplained(self) -> np.ndarray:
        """What all causes leave of the modes' columns, with each segment fitted on its own."""
        flat = self.rows.reshape(len(self.rows), -1, self.causes + self.modes)
        return self.times(projection(flat.mT @ flat, slice(self.causes)))

    def products(self, pieces: np.ndarray, cell: np.ndarray, cells: int) -> np.ndarray:
        """[piece, cell, cause, column], for `pieces` of (segment, start, stop)."""
        if cells == 1:
            flat = (
                self.rows[s, start:stop].reshape(-1, self.rows.shape[-1])
                for s, start, stop in pieces.tolist()
            )
            return np.array([(each.T @ each)[None, : self.causes] for each in flat])
        rows = as_vectors(self.padded, VECTOR)
        found = aligned((len(pieces), cells, self.causes, self.padded.shape[-1]))
        multiply, sums = load_kernel(None, KERNEL, "multiply"), as_vectors(found, VECTOR)
        side_by_side(
            lambda some: multiply(rows, pieces[some], cell, sums[some]), shares_of(len(pieces))
        )
        return found[..., : self.causes + self.modes]


def whiten(filtered: Filtered, terms: np.ndarray | None = None, lasting: int = 0) -> Whitened:
    """`terms` are [segment, sample, recorded, term], of which the first are `lasting`."""
    segments, samples, recorded, size = filtered.gain.shape
    dim, forcings = filtered.step.shape[2], filtered.step.shape[3] - size
    if terms is None:
        terms = np.empty((segments, samples, recorded, 0))
    local, modes = terms.shape[3] - lasting, filtered.innovation.shape[3]
    causes = forcings + recorded * terms.shape[3]
    vectors = -(-(causes + modes) // VECTOR)
    rows = np.empty((segments, samples, recorded, vectors * VECTOR))
    kernel = load_kernel(None, KERNEL, "whiten")

    def fill(some: slice) -> None:
        response = as_vectors(aligned((vectors, (dim + size) * VECTOR)), VECTOR)
        earlier = as_vectors(aligned((filtered.echo.ring, vectors, dim * VECTOR)), VECTOR)
        own = as_vectors(rows[some], VECTOR)
        kernel(filtered.some(some), terms[some], lasting, response, earlier, own)

    side_by_side(fill, shares_of(segments))
    return Whitened(rows, forcings, recorded * lasting, recorded * local, modes)


def uncorrected(step: np.ndarray, size: int, *places: int, echo: Echo = NO_ECHO) -> np.ndarray:
    """[segment, sample, place, forcing]: ρ ← M ρ + b, from `step` as `Filtered` has it."""
    shape = (*step.shape[:2], len(places))
    free = np.zeros((*shape, size)), np.ones(shape), np.zeros((*shape, 0)), np.array(places)
    return whiten(Filtered(np.ascontiguousarray(step), *free, echo)).rows
