"""From the segments of a trace to the sums of a regression."""

from typing import NamedTuple

import numpy as np

from syncburst.compiled.arguments import vector
from syncburst.compiled.compiler import aligned
from syncburst.estimators.filter.follower import Follower
from syncburst.estimators.filter.state import CELLS, COLUMNS, Desk, Segment, Tally, Trace
from syncburst.estimators.filter.sums import PARTS, Sums, solve

ROOM = 512  # samples that are whitened at once, and stay in the cache until they are summed


class Whitened(NamedTuple):
    """A batch's whitened rows, kept for their residuals. They are zero past a segment's end."""

    rows: np.ndarray  # [segment, sample, held, column]
    projection: np.ndarray  # [segment, column, cause + mode], which removes the local terms
    local: np.ndarray  # their columns

    def residuals(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[segment, sample, held, mode], and local coefficients [segment, held × term, mode]."""
        causes = len(coefficients)
        mix = self.projection[..., causes:] - self.projection[..., :causes] @ coefficients
        return self.mixed(mix), -mix[:, self.local]

    def mixed(self, mix: np.ndarray) -> np.ndarray:
        """The rows times mix [segment, column, ...]."""
        flat = self.rows.reshape(len(mix), -1, mix.shape[1]) @ mix
        return flat.reshape(*self.rows.shape[:3], -1)


class Regression:
    """Of one group's data on `parameters` and on the terms, of which `lasting` have one value.

    The data are the `modes` of what `add` is given. Of each segment, `keep` whitened rows are kept.
    """

    def __init__(
        self,
        follower: Follower,
        group: int,
        parts: np.ndarray,
        *,
        parameters: int,
        terms: int,
        lasting: int,
        modes: range,
        keep: int,
    ) -> None:
        """`parts` [segment, slice] are those of the jackknife."""
        self.group, self.parts, self.keep = group, parts, keep
        held, dim = len(follower.layout.held), follower.dim
        width = parameters + held * terms
        of_terms = parameters + np.arange(held * terms).reshape(held, terms)
        self._causes = np.r_[:parameters, of_terms[:, :lasting].ravel()]
        self._local = of_terms[:, lasting:].ravel()
        self._kept = np.r_[self._causes, width : width + len(modes)]
        self._desk = Desk(
            held=follower.layout.held,
            parameters=parameters,
            causes=width,
            first_mode=modes.start,
            modes=len(modes),
            lag=follower.lag,
            pushes=_vectors(ROOM, dim, -(-parameters // COLUMNS)),
            response=_vectors(-(-width // COLUMNS), dim),
            members=np.empty((CELLS, ROOM * held), np.uint64),
            counts=np.empty(CELLS, np.int64),
        )
        vectors = -(-(width + len(modes)) // COLUMNS)
        self._products = _vectors(*parts.shape, CELLS, -(-width // 4) * 4, vectors)
        self._rows = np.empty((len(parts), keep, held, vectors), vector(COLUMNS))
        self._reused = _vectors(0 if keep else ROOM, held, vectors)
        self._regress = follower.kernel("regress")

    def add(self, trace: Trace, replica: int, segment: Segment, data: np.ndarray) -> None:
        """`data` are [sample, held, mode], as the innovations are."""
        rows, products = self._reused, self._products[replica]
        if self.keep:
            rows = self._rows[replica]
            rows[len(segment.signal) :].view(float).fill(0)
        self._regress(trace, replica, self.group, segment, data, self._desk, rows, products)

    def finish(self) -> tuple[Sums, Whitened]:
        """With the local terms projected out of each segment."""
        width, count = self._desk.causes, self._desk.parameters
        local, kept = self._local, self._kept
        # [segment, slice, cell, cause, column]
        products = self._products.view(float)[..., :width, :]
        total = products.sum(axis=(1, 2))
        # Where the model ran away, it took the responses along.
        lost, rows = ~np.isfinite(total).all(axis=(1, 2)), self._rows.view(float)
        products[lost] = total[lost] = rows[lost] = 0
        projection = np.zeros((len(total), total.shape[2], len(kept)))
        projection[:, kept, np.arange(len(kept))] = 1
        if len(local):
            projection[:, local] = -solve(total[:, local][..., local], total[:, local][..., kept])
            products = projection[:, None, None, :width, : len(self._causes)].mT @ products
            products = products.reshape(len(total), -1, total.shape[2]) @ projection
        by_slice = products[..., : len(kept)].reshape(-1, CELLS, len(self._causes), len(kept))
        whole = total[:, :count, :count].sum(axis=0)
        return _summed(by_slice, self.parts, whole), Whitened(rows, projection, local)


def tallied(follower: Follower, tally: Tally, parts: np.ndarray) -> list[Sums]:
    """For each group, if each segment is one slice."""
    count, products, found = len(follower.own), tally.sums[: len(parts)], []
    ends = np.cumsum([count * (count + modes) for modes in np.diff(follower.layout.first[1:])])
    for own in np.split(products, ends[:-1], axis=-1):
        is_sound = np.isfinite(own).all(axis=(1, 2), keepdims=True)
        by_slice = np.where(is_sound, own, 0).reshape(len(own), CELLS, count, -1)
        found.append(_summed(by_slice, parts, by_slice[..., :count].sum(axis=(0, 1))))
    return found


def _summed(by_slice: np.ndarray, parts: np.ndarray, whole: np.ndarray) -> Sums:
    """From products [slice, cell, ...], and each slice's part."""
    by_part = np.zeros((PARTS, *by_slice.shape[2:]))
    for part, each in zip(parts.ravel(), by_slice.sum(axis=1), strict=True):
        by_part[part] += each
    return Sums(parts=by_part, cells=by_slice.sum(axis=0), whole=whole)


def _vectors(*shape: int) -> np.ndarray:
    return aligned(shape, vector(COLUMNS))
