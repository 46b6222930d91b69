"""The sync error of each take, and whether it has changed from the one before."""

import math
from collections.abc import Sequence
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from syncburst.estimators.assumptions import scan_warning
from syncburst.estimators.result import SIGNIFICANCE
from syncburst.trimming.deviations import Deviations
from syncburst.trimming.excerpt import excerpt_of
from syncburst.trimming.remainder import Remainder
from syncburst.trimming.result import Comparison
from syncburst.trimming.wording import assumptions

MOST_PAIRED = 64  # units
LEAST_ERROR = 0.01  # of a sync error, for the channels' share, which no scatter shows


class SyncError(NamedTuple):
    """The root mean square of the deviations, over the standard deviation of the mean."""

    covariance: np.ndarray  # [node, node]
    error: float  # of its mean square
    parts: int
    remainder: Remainder

    @property
    def square(self) -> float:
        return float(np.trace(self.covariance) / len(self.covariance))

    @property
    def value(self) -> float:
        return math.sqrt(max(self.square, 0.0))

    @property
    def stderr(self) -> float:
        """Finite also where the value is lost in the noise."""
        return math.sqrt(self.value**2 + self.error) - self.value

    @property
    def by_unit(self) -> np.ndarray:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))


def sync_error_of(deviations: Deviations) -> SyncError:
    (products,) = deviations.products()
    left, gain = Remainder(deviations, products), deviations.terms.steady[1]
    signal = max(float(left.parts[:, gain, gain].sum()), 1e-300)
    least = 2 * LEAST_ERROR * np.trace(left.covariance())
    error = math.hypot(
        left.scatter(), least, deviations.noise.relative_error * np.trace(left.noise)
    )
    parts = np.count_nonzero(products.weight)
    return SyncError(
        left.covariance() / signal, error / (signal * len(left.noise)), int(parts), left
    )


def compare_takes(takes: Sequence[Deviations], files: Sequence[str]) -> Comparison:
    found, names = list(map(sync_error_of, takes)), takes[0].recording.names
    listed = [
        {"file": file, "sync_error": each.value, "stderr": each.stderr}
        | {"by_unit": each.by_unit.tolist(), "by_pair": _by_pair(each.covariance, names)}
        for file, each in zip(files, found, strict=True)
    ]
    return Comparison(
        names=list(names),
        takes=listed,
        changes=[_change(*pair) for pair in pairwise(found)],
        assumes=assumptions(takes[0]),
        warnings=list(
            dict.fromkeys(text for each in takes for text in scan_warning(each.observed))
        ),
        excerpts=[
            excerpt_of(take, [own.remainder], Path(file).name)
            for take, own, file in zip(takes, found, files, strict=True)
        ],
    )


def _by_pair(covariance: np.ndarray, names: Sequence[str]) -> list[dict[str, Any]]:
    """The sync error that each pair would have by itself, which is half of its difference."""
    own = covariance.diagonal()
    errors = np.sqrt(np.maximum(own[:, None] + own - 2 * covariance, 0)) / 2
    pairs = combinations(range(len(names) * (len(names) <= MOST_PAIRED)), 2)
    return [{"units": [names[i], names[j]], "sync_error": float(errors[i, j])} for i, j in pairs]


def _change(before: SyncError, after: SyncError) -> dict[str, Any]:
    size = abs(after.square - before.square) / (math.hypot(before.error, after.error) + 1e-300)
    p_value = float(2 * stdtr(max(min(before.parts, after.parts) - 1, 1), -size))
    ratio = after.value / before.value if before.value else None
    return {"ratio": ratio, "p_value": p_value, "is_real": p_value < SIGNIFICANCE}
