"""The rule by which a deviation grows, and what it leaves of a stretch of the record.

With φ(t) the features of the mean, each mode's deviation d obeys

    d(t) = Σₗ (Aₗ φ(t)) d(t − l) + (forcing · φ(t)) + noise,

and is seen with further noise and with the instrument's terms. The modes of one eigenspace of the
network share the Aₗ, and each has its own forcing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from syncburst.compiled.compiler import load_kernel
from syncburst.estimators.learned.features import Features
from syncburst.estimators.learned.stretches import Stretch
from syncburst.estimators.regression.whitening import Filtered

KERNEL = "syncburst.estimators.learned.kalman_kernel"


class RuleNoise(NamedTuple):
    """Variances, in units of the usual deviation."""

    dynamical: np.ndarray  # [variable]
    measured: np.ndarray  # [variable]
    linear: float  # the rule's own error, over the deviation's mean square
    quadratic: float  # what is not linear, over the square of that


class Series(NamedTuple):
    """One eigenspace's part of a stretch, as the kernel takes it."""

    features: np.ndarray  # [feature, sample]
    deviation: np.ndarray  # [variable, mode, sample]
    elsewhere: np.ndarray  # [sample]: what the other modes add to the mean square
    usable: np.ndarray

    def between(self, start: int, stop: int) -> "Series":
        return Series(*(np.ascontiguousarray(each[..., start:stop]) for each in self))


class Work(NamedTuple):
    """What the kernel fills for one segment. It comes as zeros."""

    state: np.ndarray
    covariance: np.ndarray
    filtered: Filtered
    past: np.ndarray  # as in `RuleRun`


class RuleRun(NamedTuple):
    filtered: Filtered
    past: np.ndarray  # [segment, sample, state, mode]: the estimate before each, if asked for


@dataclass(frozen=True, kw_only=True)
class Rule:
    modes: slice
    features: Features
    growth: np.ndarray  # [variable, lag × variable, feature]
    noise: RuleNoise

    @property
    def order(self) -> int:
        return self.growth.shape[1] // len(self.growth)

    def series(
        self, stretch: Stretch, features: tuple[np.ndarray, np.ndarray] | None = None
    ) -> Series:
        """`features` are the stretch's, if they are at hand."""
        values, usable = features or self.features.of(stretch)
        deviation, (dim, total, samples) = stretch.deviation[:, self.modes], stretch.deviation.shape
        elsewhere = np.zeros(samples)
        if (own := deviation.shape[1]) < total:
            elsewhere = stretch.size * total / own - (deviation**2).sum(axis=(0, 1)) / (dim * own)
        return Series(values, np.ascontiguousarray(deviation), elsewhere, usable)

    def run(
        self, segments: Sequence[Series], *, past: bool = False, squares: bool = False
    ) -> RuleRun:
        """The Kalman filter. `squares` adds each forcing times the deviation's mean square."""
        (dim, size, count), modes = self.growth.shape, segments[0].deviation.shape[1]
        shape = len(segments), max(len(each.usable) for each in segments)
        filtered = Filtered(
            step=np.zeros((*shape, dim, size + dim * count * (1 + squares))),
            gain=np.zeros((*shape, dim, size)),
            weight=np.zeros((*shape, dim)),
            innovation=np.zeros((*shape, dim, modes)),
            recorded=np.arange(dim),
        )
        estimates = np.zeros((shape[0], shape[1] * past, size, modes))
        kernel = load_kernel(None, KERNEL, "run" if size > 1 else "run_single")
        for k, series in enumerate(segments):
            growth = (self.growth.reshape(-1, count) @ series.features).reshape(dim, size, -1)
            scratch = np.zeros((dim + size, modes)), np.zeros((dim + size, size))
            kernel(series, growth, self.noise, Work(*scratch, filtered.some(k), estimates[k]))
        return RuleRun(filtered, estimates)
