"""The sums of a regression, which are all that is kept of a record."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from syncburst.estimators.regression.algebra import projection, solve
from syncburst.estimators.regression.parts import Pieces
from syncburst.estimators.regression.whitening import Whitened


@dataclass(frozen=True, kw_only=True)
class Sums:
    """Products [cause, cause + mode] of whitened rows, for modes that share one rule.

    The causes are the forcings and then the lasting terms. The local terms are projected out.
    """

    parts: np.ndarray  # [part, ...]
    cells: np.ndarray  # [cell, ...]: the same rows, by the region of the attractor
    prior: np.ndarray  # what is known beforehand, as if from further rows
    whole: np.ndarray  # [forcing, forcing], before any term was projected out
    # [cause, cause]: what parts seem to agree on because they share one fit of the terms.
    agreement: np.ndarray

    def __add__(self, other: "Sums") -> "Sums":
        names = [field.name for field in fields(self)]
        return Sums(**{name: getattr(self, name) + getattr(other, name) for name in names})

    @cached_property
    def total(self) -> np.ndarray:
        return self.parts.sum(axis=0) + self.prior

    @property
    def has_data(self) -> np.ndarray:
        """[part]"""
        return np.asarray(self.parts.any(axis=(1, 2)))

    def with_prior(self, deviation: np.ndarray, mean: np.ndarray | float = 0.0) -> "Sums":
        """Each cause is within a standard `deviation` of `mean` [cause, mode]; infinity is open."""
        causes, columns = self.prior.shape
        rows = np.hstack([np.eye(causes), np.broadcast_to(mean, (causes, columns - causes))])
        return replace(self, prior=self.prior + rows / deviation[:, None] ** 2)

    def first_modes(self, count: int) -> "Sums":
        parts, cells, prior = (
            each[..., : len(self.prior) + count] for each in (self.parts, self.cells, self.prior)
        )
        return replace(self, parts=parts, cells=cells, prior=prior)

    @cached_property
    def without_terms(self) -> "Sums":
        """Of the forcings alone, each less what the lasting terms can imitate of it."""
        count, causes, total = len(self.whole), len(self.prior), self.total
        if count == causes:
            return self
        mix = projection(total, terms := slice(count, causes))
        parts, left = self.parts @ mix, mix[:causes, :count].T
        agreement = _agreement(total[terms, terms], parts[:, terms, :count])
        return Sums(
            parts=left @ parts,
            cells=left @ self.cells @ mix,
            prior=left @ self.prior @ mix,
            whole=self.whole,
            agreement=left @ self.agreement @ left.T + agreement,
        )

    def coefficients(self, forcings: np.ndarray) -> np.ndarray:
        """[cause, mode]: these forcings, and the lasting terms that fit best beside them."""
        terms, count, causes = self.total[len(forcings) :], len(forcings), len(self.prior)
        rest = terms[:, causes:] - terms[:, :count] @ forcings
        return np.vstack([forcings, solve(terms[:, count:causes], rest)])


class Regression:
    """Of some segments. Each has its own coefficients of the local terms.

    `cell` [segment, sample] sorts the samples into `cells`. `known` [cause, mode], perhaps for each
    segment, is what was taken out of the modes before they were filtered, and is put back here.
    `local_prior` is the standard deviation within which each local term lies about zero.
    """

    def __init__(
        self,
        whitened: Whitened,
        pieces: Pieces,
        *,
        cell: np.ndarray | None = None,
        cells: int = 1,
        known: np.ndarray | None = None,
        local_prior: np.ndarray | None = None,
    ) -> None:
        self.whitened, width, segments = whitened, whitened.causes, len(whitened.padded)
        self._local = local = slice(causes := width - whitened.local, width)
        cell = np.zeros(whitened.padded.shape[:2], np.uint8) if cell is None else cell
        products, segment = whitened.products(pieces.spans, cell, cells), pieces.spans[:, 0]
        # Where a model ran away, it took the responses along.
        for lost in segment[~np.isfinite(products).all(axis=(1, 2, 3))].tolist():
            products[segment == lost] = whitened.padded[lost] = 0
        if local_prior is not None:
            share = 1 / (cells * np.bincount(segment)[segment, None, None, None])
            products[..., local, local] += share * np.diag(local_prior**-2.0)
            if known is not None and known.shape[-2] > causes:
                taken_out = known[segment, None, local] / local_prior[:, None] ** 2
                products[..., local, width:] -= share * taken_out

        by_piece = products.sum(axis=1)
        total = _added(by_piece, segment, segments)
        self.mix = projection(total, local)  # [segment, column, lasting cause + mode]
        if known is not None:
            kept = known[..., :causes, :]
            self.mix[..., causes:] += self.mix[..., :causes] @ kept
        mix, left = self.mix, self.mix[:, :width, :causes].mT
        by_piece, overlap = by_piece @ mix[segment], np.s_[:, local, :causes]
        parts = _added(left[segment] @ by_piece, pieces.part, pieces.parts)
        if cells > 1 and (mix == mix[:1]).all():  # as without local terms
            products, mix, left = products.sum(axis=0, keepdims=True), mix[:1], left[:1]
        elif cells > 1:
            products = _added(products, segment, segments)
        self.sums = Sums(
            parts=parts,
            cells=(left[:, None] @ products @ mix[:, None]).sum(axis=0)
            if cells > 1
            else parts.sum(axis=0, keepdims=True),
            prior=np.zeros(parts.shape[1:]),
            whole=total[:, : whitened.forcings, : whitened.forcings].sum(axis=0),
            agreement=_agreement(total[segment, local, local], by_piece[overlap]),
        )
        self._known_local = 0.0 if known is None or known.shape[-2] == causes else known[:, local]

    def residuals(self, coefficients: np.ndarray) -> np.ndarray:
        """[segment, sample, recorded, mode], over their standard deviation."""
        return self.whitened.times(self._left_by(coefficients))

    def terms(self, coefficients: np.ndarray) -> np.ndarray:
        """Their coefficients [segment, recorded, term, mode], the lasting and then the local."""
        local = self._known_local - self._left_by(coefficients)[:, self._local]
        lasting = np.tile(coefficients[self.whitened.forcings :], (len(local), 1, 1))
        shape = len(local), self.whitened.padded.shape[2], -1, self.whitened.modes
        return np.concatenate([lasting.reshape(shape), local.reshape(shape)], axis=2)

    def _left_by(self, coefficients: np.ndarray) -> np.ndarray:
        causes = len(coefficients)
        return self.mix[..., causes:] - self.mix[..., :causes] @ coefficients


def _added(values: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    sums = np.zeros((groups, *values.shape[1:]))
    for k, each in zip(group.tolist(), values, strict=True):
        sums[k] += each
    return sums


def _agreement(of_terms: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """From the terms' products, and what each piece has left of theirs with the other causes."""
    return (overlap.mT @ solve(of_terms, overlap)).sum(axis=0)
