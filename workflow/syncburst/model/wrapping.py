"""Differences of variables that are angles."""

import numpy as np
from numpy.typing import ArrayLike


def shortest(difference: np.ndarray, period: ArrayLike) -> np.ndarray:
    """The short way round, wherever the `period` is not zero."""
    if not (periods := np.asarray(period)).any():
        return difference
    with np.errstate(invalid="ignore"):
        turns = np.asarray(difference / np.where(periods > 0, periods, 1))
        np.multiply(np.rint(turns, out=turns), periods, out=turns)  # in place: these can be large
        return np.subtract(difference, turns, out=turns)
