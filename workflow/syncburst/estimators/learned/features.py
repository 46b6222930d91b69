"""Functions of the mean's recent past, which stand in for functions of the unknown state."""

from dataclasses import dataclass, replace

import numpy as np

from syncburst.estimators.learned.stretches import Stretch

SAMPLE = 4000  # points from which the bumps are placed
RARE = 2e-4  # the share of samples at each end that do not count as the attractor
MARGIN = 1.05  # how far beyond the attractor's extent the features are trusted
OVERLAP = 1.4  # a bump's width, over the furthest that a point is from any centre


@dataclass(frozen=True, kw_only=True)
class Features:
    """Chebyshev polynomials of one coordinate, or normalized Gaussian bumps in several."""

    lags: tuple[int, ...]
    count: int
    middle: np.ndarray  # [coordinate]
    reach: np.ndarray
    centres: np.ndarray | None = None  # [bump, coordinate]
    width: float = 1.0

    def of(self, stretch: Stretch, at: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The features [feature, sample], and the samples at which they and the deviation hold."""
        chosen = slice(None) if at is None else at
        points = _embedded(stretch, self.lags, at)
        points -= self.middle[:, None]
        points *= 1 / self.reach[:, None]
        usable = (abs(points) <= MARGIN).all(axis=0)
        np.copyto(points, 0.0, where=~usable)
        values = self._polynomials(points[0]) if self.centres is None else self._bumps(points)
        if len(stretch.coupling):
            values = np.vstack([values, values * stretch.coupling[:, chosen]])
        return values, usable & np.isfinite(stretch.size[chosen])

    def _polynomials(self, x: np.ndarray) -> np.ndarray:
        values, twice = np.empty((self.count, len(x))), 2 * x
        values[0], values[1] = 1.0, x
        for k in range(2, self.count):
            np.multiply(twice, values[k - 1], out=values[k])
            values[k] -= values[k - 2]
        return values

    def _bumps(self, points: np.ndarray) -> np.ndarray:
        assert self.centres is not None
        values = (self.centres / self.width**2) @ points
        values -= (self.centres**2).sum(axis=1, keepdims=True) / (2 * self.width**2)
        values -= values.max(axis=0)
        np.maximum(values, -60.0, out=values)  # arithmetic on the smallest numbers is slow
        np.exp(values, out=values)
        values *= 1 / values.sum(axis=0)
        return values


def _embedded(stretch: Stretch, lags: tuple[int, ...], at: np.ndarray | None) -> np.ndarray:
    """[coordinate, sample]; NaN where the past is missing."""
    if at is not None:  # of joined stretches, whose last samples are a gap
        return np.vstack([stretch.position[:, at - lag] for lag in lags])
    signals, samples = stretch.position.shape
    points = np.full((len(lags), signals, samples), np.nan)
    for k, lag in enumerate(lags):
        points[k, :, lag:] = stretch.position[:, : max(samples - lag, 0)]
    return points.reshape(len(lags) * signals, samples)


def place_features(
    training: Stretch, calm: np.ndarray, lags: tuple[int, ...], count: int
) -> Features | None:
    """Over the part of the attractor that the `calm` samples visit; None if they are too few."""
    points = _embedded(training, lags, calm[:: max(1, len(calm) // (5 * SAMPLE)) | 1])
    points = points[:, np.isfinite(points).all(axis=0)]
    if points.shape[1] < 4 * count:
        return None
    low, high = np.quantile(points, [RARE, 1 - RARE], axis=1)
    reach = np.maximum((high - low) / 2, 1e-9)
    features = Features(lags=lags, count=count, middle=(low + high) / 2, reach=reach)
    if len(points) == 1:
        return features
    points = (points.T[:: max(1, points.shape[1] // SAMPLE) | 1] - features.middle) / reach
    points = points.clip(-1, 1).T.copy()
    # Each centre is the point furthest from those before it, so that rare states get theirs too.
    centres, distance = [], np.full(points.shape[1], np.inf)
    for _ in range(count):
        centres.append(points[:, distance.argmax()])
        distance = np.minimum(distance, ((points - centres[-1][:, None]) ** 2).sum(axis=0))
    width = OVERLAP * max(float(distance.max()) ** 0.5, 0.02)
    return replace(features, centres=np.array(centres), width=width)
