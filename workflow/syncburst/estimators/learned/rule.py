"""The rule by which a deviation grows, and what it leaves of a stretch of the record.

With φ(t) the features of the mean, each mode's deviation d obeys

    d(t) = Σₗ (Aₗ φ(t)) d(t − l) + (forcing · φ(t)) + noise,

and is seen with further noise and with the instrument's terms. The modes of one eigenspace of the
network share the Aₗ, and each has its own forcing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from syncburst.compiled.compiler import load_kernel
from syncburst.estimators.learned.features import Features
from syncburst.estimators.learned.stretches import Stretch, solve

KERNEL = "syncburst.estimators.learned.whitening_kernel"
# A state that the features seldom meet must not get a weight far from the others'.
NOISE_PROFILE = 0.3, 30.0


class Levels(NamedTuple):
    """Variances, in units of the usual deviation."""

    dynamical: np.ndarray  # [variable]
    measured: np.ndarray  # [variable]
    linear: float  # the rule's own error, over the deviation's mean square
    quadratic: float  # what is not linear, over the square of that


class Rows(NamedTuple):
    """One eigenspace's part of a stretch, as the kernel takes it."""

    features: np.ndarray  # [feature, sample]
    terms: np.ndarray  # [sample, variable, term]
    deviation: np.ndarray  # [variable, mode, sample]
    elsewhere: np.ndarray  # [sample]: what the other modes add to the mean square
    usable: np.ndarray

    def between(self, start: int, stop: int) -> "Rows":
        run = slice(start, stop)
        features, deviation = self.features[:, run].copy(), self.deviation[..., run].copy()
        return Rows(features, self.terms[run], deviation, self.elsewhere[run], self.usable[run])


class Whitened(NamedTuple):
    """Innovations over their standard deviation."""

    rows: np.ndarray  # [sample, variable, column]: forcings, terms, then modes
    variance: np.ndarray  # [sample, variable]; 0 where there is no innovation
    past: np.ndarray  # [sample, lag × variable, mode]: the state before each, if asked for


@dataclass(frozen=True, kw_only=True)
class Rule:
    modes: slice
    features: Features
    growth: np.ndarray  # [variable, lag × variable, feature]
    noise_profile: np.ndarray  # [feature]: how the dynamical noise varies over the attractor
    levels: Levels

    @property
    def order(self) -> int:
        return self.growth.shape[1] // len(self.growth)

    def rows(self, stretch: Stretch, features: tuple[np.ndarray, np.ndarray]) -> Rows:
        deviation, (dim, total, samples) = stretch.deviation[:, self.modes], stretch.deviation.shape
        elsewhere = np.zeros(samples)
        if (own := deviation.shape[1]) < total:
            elsewhere = stretch.size * total / own - (deviation**2).sum(axis=(0, 1)) / (dim * own)
        return Rows(features[0], stretch.terms, deviation, elsewhere, features[1])

    def along(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The growth factors and the noise_profile at each sample."""
        flat = self.growth.reshape(-1, len(features))
        both = np.vstack([flat, self.noise_profile]) @ features
        return both[:-1].reshape(*self.growth.shape[:2], -1), both[-1].clip(*NOISE_PROFILE)

    def whiten(self, rows: Rows, *, past: bool = False, squares: bool = False) -> Whitened:
        return whiten(rows, self.along(rows.features), self.levels, past, squares)


def whiten(
    rows: Rows,
    along: tuple[np.ndarray, np.ndarray],
    levels: Levels,
    past: bool = False,
    squares: bool = False,
) -> Whitened:
    growth, noise_profile = along
    (dim, order, samples), modes = growth.shape, rows.deviation.shape[1]
    columns = dim * ((1 + squares) * len(rows.features) + rows.terms.shape[2]) + modes
    result = Whitened(
        np.empty((samples, dim, columns)),
        np.empty((samples, dim)),
        np.zeros((samples * past, order, modes)),
    )
    scratch = np.zeros((order + dim, columns)), np.zeros((order + dim, order))
    inputs = map(np.ascontiguousarray, (growth, *rows, noise_profile))
    load_kernel(None, KERNEL, "whiten")(*inputs, levels, *scratch, *result)
    return result


def unexplained(rows: np.ndarray, modes: int) -> np.ndarray:
    """Of whitened rows, what the forcings and the terms leave of the modes' columns."""
    flat = rows.reshape(-1, rows.shape[-1])
    gram = flat[:, :-modes].T @ flat
    left = flat[:, -modes:] - flat[:, :-modes] @ solve(gram[:, :-modes], gram[:, -modes:])
    return left.reshape(*rows.shape[:-1], modes)


def explained_away(gram: np.ndarray, count: int) -> np.ndarray:
    """The inner products of the other columns, once the first `count` are regressed out."""
    cross = gram[:count, count:]
    return gram[count:, count:] - cross.T @ solve(gram[:count, :count], cross)
