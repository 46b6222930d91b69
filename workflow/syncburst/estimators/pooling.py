"""From values about each take's own mean to values about the mean of all units."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc


class Pooling:
    """Least squares, with an unknown offset for each take. `takes` are the names of their units."""

    def __init__(self, takes: Sequence[Sequence[str]]) -> None:
        self.names = list(dict.fromkeys(name for take in takes for name in take))
        # [unit in the take, unit]
        self.picks = [np.eye(len(self.names))[list(map(self.names.index, take))] for take in takes]

    def mixes(self, variances: Sequence[np.ndarray]) -> list[np.ndarray]:
        """[unit, unit in the take]: the pooled values are the sum of each take's times these."""
        weights = self._weights(variances)
        normal = np.sum([p.T @ w @ p for p, w in zip(self.picks, weights, strict=True)], axis=0)
        # The common value is open, and is set to zero.
        inverse = np.linalg.inv(normal + np.trace(normal) / len(normal) ** 2)
        return [inverse @ p.T @ w for p, w in zip(self.picks, weights, strict=True)]

    def _weights(self, variances: Sequence[np.ndarray]) -> list[np.ndarray]:
        largest = max(float(np.max(each)) for each in variances) or 1.0
        own = [largest / np.maximum(each, 1e-6 * largest) for each in variances]
        return [(np.diag(w) - np.outer(w, w) / w.sum()) / largest for w in own]

    def pooled(
        self, values: Sequence[Sequence[float]], stderr: Sequence[Sequence[float]]
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The values, their covariance, and the p-value of the takes' agreement."""
        # A unit's own error is larger than that about the mean of a few.
        variances = [np.square(each) * len(each) / (len(each) - 1) for each in stderr]
        mixes = self.mixes(variances)
        found = np.sum([mix @ own for mix, own in zip(mixes, values, strict=True)], axis=0)
        covariance = np.sum([m * v @ m.T for m, v in zip(mixes, variances, strict=True)], axis=0)
        left = [own - pick @ found for own, pick in zip(values, self.picks, strict=True)]
        squares = sum(x @ w @ x for x, w in zip(left, self._weights(variances), strict=True))
        freedom = sum(len(each) - 1 for each in values) - (len(self.names) - 1)
        return found, covariance, float(chdtrc(freedom, max(squares, 0))) if freedom else 1.0

    def square(self, sizes: Sequence[float]) -> float:
        """The root mean square about all units' mean, from that about each take's."""
        own = [x**2 * len(p) / (len(p) - 1) for x, p in zip(sizes, self.picks, strict=True)]
        return float(np.sqrt(np.mean(own) * (1 - 1 / len(self.names))))
