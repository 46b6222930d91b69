"""The likeliest noise levels, from the disturbance smoother (Koopman, Biometrika 80, 117, 1993).

It gives each sample's likeliest noises, and their variance if the levels are right. At the
likeliest levels, the squares that it finds add up to those that it expects.
"""

from typing import NamedTuple

import numpy as np

from syncburst.compiled.compiler import load_kernel
from syncburst.estimators.regression.whitening import Filtered
from syncburst.io.threads import shares_of, side_by_side

TOLERANCE = 0.05  # an error of this size in a variance costs no accuracy
LONGEST_STEP = np.log(100)
BLOCKS = 128  # of the samples, whose scatter stands for the likelihood's curvature
MOST_FALL = 0.85  # of a level, in one of Newton's steps


class Disturbances(NamedTuple):
    """Each noise over its variance, [segment, sample, ...]."""

    dynamical: np.ndarray  # [variable, (found, expected)]: squares, summed over the modes
    measured: np.ndarray  # [recorded, (found, expected)]: likewise
    measurement_noise: np.ndarray  # [recorded, mode]

    def of_dynamical(self, shape: np.ndarray) -> np.ndarray:
        """[(found, expected), variable], for a noise that varies as `shape` [segment, sample]."""
        flat = self.dynamical.reshape(shape.size, -1)
        return (shape.ravel() @ flat).reshape(-1, 2).T

    def by_block(self, share: float) -> np.ndarray:
        """[block, variable and then recorded]: what is found, less `share` of what is expected."""
        flat = (each.reshape(-1, *each.shape[2:]) for each in (self.dynamical, self.measured))
        starts = np.linspace(0, self.measured[..., 0, 0].size, BLOCKS, endpoint=False).astype(int)
        return np.hstack([np.add.reduceat(each, starts) @ [1.0, -share] for each in flat])

    def of_measured(self) -> np.ndarray:
        flat = self.measured.reshape(-1, self.measured.shape[2] * 2)
        return (np.ones(len(flat)) @ flat).reshape(-1, 2).T


def smooth(filtered: Filtered, residuals: np.ndarray, early: float = 0.0) -> Disturbances:
    """From whitened `residuals` [segment, sample, recorded, mode].

    `early` is the share of the dynamical noise that comes before the step.
    """
    if filtered.echo.reach:  # whose errors count as dynamical noise
        filtered = filtered._replace(gain=filtered.gain[..., : filtered.step.shape[2]].copy())
    segments, samples, recorded, size = filtered.gain.shape
    found = Disturbances(
        np.zeros((segments, samples, filtered.step.shape[2], 2)),
        np.zeros((segments, samples, recorded, 2)),
        np.zeros(residuals.shape),
    )
    kernel = load_kernel(None, "syncburst.estimators.filter.smoothing_kernel", "smooth")

    def fill(some: slice) -> None:
        work = np.empty((2, size, residuals.shape[3])), np.empty((2, size, size))
        own = Disturbances(*(each[some] for each in found))
        kernel(filtered.some(some), np.ascontiguousarray(residuals[some]), early, *work, own)

    side_by_side(fill, shares_of(segments))
    return found


def newton_step(levels: np.ndarray, excess: np.ndarray, room: np.ndarray) -> np.ndarray | None:
    """Levels that are clearly likelier, from `Disturbances.by_block`; or None.

    Two noises can act so alike that each is within TOLERANCE of what the smoother finds, while one
    is many times too high and the other next to nothing. `LevelSearch` then stalls, and the
    strength and the links make up for the error. So a level may rise by its `room` at once.
    """
    scale = np.maximum(levels, room)
    scores = scale * excess / 2
    score, scatter = scores.sum(axis=0), scores - scores.mean(axis=0)
    # What the record leaves open moves by less than its scale.
    step = np.linalg.solve(scatter.T @ scatter + np.eye(len(levels)), score)
    if (falls := (step < 0) & (scale > levels)).any():
        return newton_step(levels, excess, room * ~falls)
    if step @ score < 3 * len(levels) or abs(step).max() < 4 * TOLERANCE:
        return None
    return np.asarray(levels + scale * step * min(1, MOST_FALL / max(-step.min(), 1e-9)))


class LevelSearch:
    """Scales each level by what the smoother finds of it, over what it should find.

    That is slow far from the answer, so a level that keeps its direction takes longer steps.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._stride, self._last = np.ones((2, *shape))
        self._is_off = np.ones(shape, bool)

    def improve(self, levels: np.ndarray, found: np.ndarray, expected: np.ndarray) -> np.ndarray:
        freedom = np.maximum(levels * expected, 1e-200)
        pull = np.log(np.maximum(levels * found, 1e-200) / freedom)
        self._is_off = abs(pull) > np.maximum(TOLERANCE, 2 / np.sqrt(freedom))
        persists = self._is_off & (pull * self._last > 0.3 * self._last**2)
        slower = np.maximum(self._stride / np.where(pull * self._last < 0, 4, 1), 1)
        self._stride, self._last = (
            np.where(persists, np.minimum(2 * self._stride, 32), slower),
            pull,
        )
        step = pull * np.where(self._is_off, self._stride, 1)
        return levels * np.exp(np.clip(step, -LONGEST_STEP, LONGEST_STEP))

    def has_settled(self, before: np.ndarray, after: np.ndarray) -> bool:
        """`after` are the levels of `improve`, within the caller's bounds."""
        moved = abs(np.log((after + 1e-300) / (before + 1e-300))) > TOLERANCE
        return not (self._is_off & moved).any()
