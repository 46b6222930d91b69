"""How the filter feeds its own earlier estimates back, as the delayed variables of a flow."""

import numpy as np

from syncburst.estimators.regression.whitening import NO_ECHO, Echo
from syncburst.model.delays import ORDER
from syncburst.model.system import System

STENCIL = 6  # samples around the delayed step
_PLACES = 0.5 - 0.5 * np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER)  # Chebyshev's, in a step


def echo_of(system: System, lags: np.ndarray) -> Echo:
    """For each input of `with_inputs`, if the system's delays are so many samples."""
    if not system.taps:
        return NO_ECHO
    back = np.maximum(np.ceil(lags).astype(np.int64) + STENCIL // 2, STENCIL)
    to_derivatives = np.linalg.inv(np.vander(_PLACES, increasing=True))
    to_derivatives *= np.cumprod([1, *range(1, ORDER)])[:, None]
    weights = []
    for lag, first in zip(lags, back, strict=True):
        # From the start of the step, as it was a lag ago.
        times = np.arange(STENCIL) - first + 1 + lag
        through = np.linalg.inv(np.vander(times, increasing=True))
        weights.append(to_derivatives @ np.vander(_PLACES, STENCIL, increasing=True) @ through)
    source = np.array([system.variables.index(each.variable) for each in system.delayed])
    return Echo(source.repeat(ORDER), back.repeat(ORDER), np.vstack(weights))


def has_past(joined: np.ndarray, reach: int) -> np.ndarray:
    """[sample, segment]: whether so many samples before each are in one piece with it."""
    time = np.arange(len(joined))[:, None]
    return np.asarray(time - np.maximum.accumulate(np.where(joined, 0, time)) >= max(reach, 1))
