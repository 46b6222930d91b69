"""Functions of a flow's last cycle, which stand in for a deviation's response to any mismatch."""

import numpy as np

LAGS = (0.0, 0.1, 0.25, 0.4, 0.6, 0.8, 1.1)  # in cycles; uneven, so that no harmonic is missed
# For any network: a unit at the end of a chain remembers more.
LONG_LAGS = (0.0, 0.12, 0.3, 0.55, 0.85, 1.2, 1.6, 2.1, 2.7, 3.4, 4.2, 5.1)
SMOOTHED = 1 / 20  # of a cycle, over which the noise of a finely sampled signal is averaged
LINEAR = len(LAGS) + 1  # the first functions, which are linear in the signal


def history_of(signal: np.ndarray, cycle: float, lags: tuple[float, ...] = LAGS) -> np.ndarray:
    """[sample, function] of the scaled mean; NaN where its past is missing.

    They are the earlier values and the slope, their products, and some cubes for circuits that are
    symmetric in the sign.
    """
    half, count = int(SMOOTHED * cycle / 2), len(signal)
    step, reach = max(2 * half, 1), int(lags[-1] * cycle) + 4 * half + 4
    padded = np.pad(signal, reach, constant_values=np.nan)
    padded = np.convolve(padded, np.full(2 * half + 1, 1 / (2 * half + 1)), "same")

    def earlier(lag: int) -> np.ndarray:
        return padded[reach - lag :][:count]

    slope = (8 * (earlier(-step) - earlier(step)) - earlier(-2 * step) + earlier(2 * step)) / 12
    past = np.array([*(earlier(round(lag * cycle)) for lag in lags), slope * cycle / (6 * step)])
    first, second = np.triu_indices(len(past))
    squares = past**2
    return np.vstack([past, past[first] * past[second], squares * past, squares[0] * past[1:]]).T
