"""The links' weights that explain the deviations best. None is negative."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from syncburst.estimators.filter.coupling import unbiased
from syncburst.estimators.filter.joint import LinkSums
from syncburst.estimators.filter.link_errors import OUTWEIGHS
from syncburst.estimators.filter.settings import SETTINGS

LEVEL = 1e-3  # at which the links count as unequal to the filter's
LONGEST_STEP = 0.8  # of the links to one unit, over their usual sum
OPEN_BIAS = 15.0  # as `LinkSums.bias`, by crosstalk: it would move links that nothing else holds
NEAR = 0.1  # a step of a link, over the usual sum of those to one unit
PRESENT = 2.5  # standard errors, from which a link that nobody stated is taken to be there


class LinkFit(NamedTuple):
    """Arrays of weights are [target, source]. The overall strength is not among their errors."""

    weights: np.ndarray
    factor: float  # on the strength, which makes up for what their change has in common
    errors: np.ndarray  # [error, target, source]: independent, each of one standard deviation
    shift: np.ndarray  # [chosen parameter, node]: how the mismatch changes with them
    shifts: np.ndarray  # [error, ...]: and with each error
    step: float  # from the filter's weights, in those errors
    is_needed: bool  # whether the record speaks against the filter's weights
    share: float  # of the way to them, beyond which a linear step is not to be trusted


class Links:
    """Each `stated` one is known within its `tolerance`. If that is infinite, any pair may be."""

    def __init__(self, stated: np.ndarray, weights: np.ndarray, tolerance: float) -> None:
        nodes, self.is_open, self.weights = len(stated), bool(np.isinf(tolerance)), weights
        self.places = np.nonzero(1 - np.eye(nodes) if self.is_open else stated)
        self.middle = stated[self.places]
        self.prior = max(tolerance / 3**0.5, 1e-6) * self.middle
        if self.is_open:  # about all to all, which only decides what the record leaves open
            self.prior = np.full(len(self.middle), weights.sum() / nodes)
            self.middle = self.prior / (nodes - 1)
        # Of each link by its prior, and last of all by their weights, as the strength would.
        self.changes = np.zeros((len(self.prior) + 1, nodes, nodes))
        self.changes[np.arange(len(self.prior)), *self.places] = self.prior
        self.changes[-1] = weights

    def fit(self, sums: LinkSums) -> LinkFit:
        """One step of Gauss and Newton, from the sums of the `changes`."""
        information, score, imitated, rough, bias = sums
        # From changes of the links to all changes. The strength has a fit of its own.
        with_strength = np.eye(len(self.prior), len(self.changes))
        if not self.is_open:
            of_strength = information[-1, -1] + SETTINGS.strength_prior**-2
            with_strength[:, -1] = -information[-1, :-1] / of_strength
        information, score = with_strength @ information[:, :-1], with_strength @ score
        now = self.weights[self.places] / self.prior
        values, vectors = np.linalg.eigh(information)
        scale = self.prior.mean() * len(self.weights) / self.weights.sum()
        kept = unbiased(values, (OPEN_BIAS * self.is_open + bias) * scale)
        values, score = kept * values, vectors * kept @ vectors.T @ score
        information = vectors * values @ vectors.T
        precision = np.maximum(values, 0) + 1
        root = np.sqrt(precision)[:, None] * vectors.T
        wanted = vectors.T @ (score + information @ now + self.middle / self.prior) / precision**0.5
        errors = (vectors / np.sqrt(precision)).T @ with_strength
        of_weights = np.tensordot(errors, self.changes, 1)

        best = _not_negative(root, wanted, np.ones(len(now), bool))
        # Noise would add to each absent link, and never take from it. But far from the best fit,
        # a link that is dropped may not come back, and of two that act alike neither is certain.
        if self.is_open and abs(best - now).max() < NEAR:
            stderr = np.linalg.norm(seen_part(of_weights), axis=0)[self.places] / self.prior
            is_present = best > np.minimum(PRESENT * stderr, NEAR)
            best = _not_negative(root, wanted, is_present) if is_present.any() else best
        change, known = best - now, max(float((1 - 1 / precision).sum()), 1.0)
        gained = 2 * score @ change - change @ information @ change
        weights = np.tensordot(best, self.changes[:-1], 1)
        longest = LONGEST_STEP * self.weights.sum() / len(weights)
        return LinkFit(
            weights=weights,
            share=longest / max(abs(weights - self.weights).sum(axis=1).max(), longest),
            factor=float(np.exp(change @ with_strength[:, -1])),
            errors=of_weights,
            shift=-np.tensordot(change @ with_strength, imitated, 1),
            shifts=np.tensordot(errors, imitated, 1),
            step=float(np.linalg.norm(root @ change) / known**0.5),
            is_needed=gained > max(chdtri(known, LEVEL), OUTWEIGHS * known * rough / (1 + rough)),
        )


def _not_negative(root: np.ndarray, wanted: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    best = np.zeros(len(is_free))
    best[is_free] = np.linalg.lstsq(root[:, is_free], wanted)[0]
    if (best < 0).any():
        from scipy.optimize import nnls  # slow to import

        best[is_free] = nnls(root[:, is_free], wanted, maxiter=30 * len(best))[0]
    return best


def seen_part(weights: np.ndarray) -> np.ndarray:
    """No deviation shows it if a pull on all other units moves from one source to another."""
    by_source = weights.sum(axis=-2, keepdims=True) / (weights.shape[-1] - 1)
    return np.asarray(weights - by_source + by_source.mean(axis=-1, keepdims=True))
