"""A network's state as its mean and each node's deviation from it."""

import math

import numpy as np

from syncburst.model.wrapping import shortest


def by_node(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """With each node's values together in memory. NumPy is slow along a short innermost axis."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(values, axis, 0)), 0, axis)


def split(values: np.ndarray, period: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the deviations of values [..., node]; on a circle if there is a `period`."""
    first = values[..., :1]
    with np.errstate(invalid="ignore", over="ignore"):
        deviation = shortest(values - first, period)
        shift = np.einsum("...n->...", deviation) / values.shape[-1]
        deviation -= shift[..., None]
        mean = first[..., 0] + shift
        if period:
            mean -= period * np.floor(mean / period)
            mean = np.where(mean >= period, 0.0, mean)
    return mean, deviation


def largest(deviation: np.ndarray) -> np.ndarray:
    """The size of deviations [..., node]."""
    if deviation.shape[-1] > 16:
        return np.abs(deviation).max(axis=-1)
    # Reducing a short last axis is several times slower than this loop.
    size = np.abs(deviation[..., 0])
    for node in range(1, deviation.shape[-1]):
        size = np.maximum(size, np.abs(deviation[..., node]))
    return size


def region_in_deviation(region: list[float], period: float) -> tuple[float, float]:
    """A sampling region as users give it: on a circle it is in the paper's sin 2πd."""
    low, high = (period * math.asin(x) / (2 * math.pi) if period else x for x in region)
    return low, high
