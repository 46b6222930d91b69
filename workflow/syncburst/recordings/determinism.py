"""Whether an oscillator made the channels' mean, or it is only a noise that they share.

Coloured noise can be predicted too, but by nothing better than a linear filter. What a chaotic
oscillator does next is a nonlinear function of its past.
"""

from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of

POINTS, FEWEST_POINTS = 4000, 1000  # half to fit, and half to test
LAGS, EMBEDDED, NEIGHBOURS = 12, 4, 8
# Of the linear filter's squared error. Gaussian noise gains under 0.05, a skewed one
# up to 0.3, and each built-in system over 0.5, even with a tenth of instrument noise.
GAIN = 0.35
REGULAR = 0.01  # of the variance: a signal that is predicted as well, turns ahead, is no noise
FEWEST_TURNS = 100


@lru_cache(maxsize=1)
def is_noise(recording: Recording) -> bool:
    """False also if the record is too short to tell."""
    if not recording.may_be_noise:
        return False
    survey, v = survey_of(recording), recording.observed
    signal = split(survey.values[..., v], period := recording.wrap[v])[0]
    if period:  # about its usual value, so that the seam is seldom met
        centre = np.angle(np.nanmean(np.exp(2j * np.pi * signal / period))) / (2 * np.pi)
        signal = (signal / period - centre + 0.5) % 1
    signal = (signal - np.nanmean(signal)) / (np.nanstd(signal) or 1.0)
    if np.isfinite(signal).sum() < FEWEST_TURNS * min(survey.turn, 30):
        return False
    # The time scale of a broad noise means nothing, and a map's is one step, so both are tried.
    quarter = max(round(survey.turn / 4), 1)
    scales = [(quarter, 4), (quarter, 1), (quarter, 8), (1, 1), (max(quarter // 4, 1), 2)]
    found = (_errors(signal, step, step * ahead) for step, ahead in dict.fromkeys(scales))
    is_judged = False
    for (_, ahead), errors in zip(dict.fromkeys(scales), found, strict=True):
        if errors is None:
            continue
        linear, nonlinear = errors
        if nonlinear < (1 - GAIN) * linear or (ahead == 8 and linear < REGULAR):
            return False
        is_judged = True
    return is_judged


def _errors(signal: np.ndarray, step: int, ahead: int) -> tuple[float, float] | None:
    """The mean squared errors of a linear prediction, and of the best that corrects it."""
    at = np.arange(step * LAGS, len(signal) - ahead)
    at = at[:: len(at) // (2 * POINTS) | 1]
    rows = signal[at[:, None] + np.append(-step * np.arange(LAGS), ahead)]
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows := rows[:: max(len(rows) // POINTS, 1)]) < FEWEST_POINTS:
        return None
    fitted = np.arange(len(rows)) * 8 // len(rows) % 2 == 0
    past, future = np.column_stack([np.ones(len(rows)), rows[:, :-1]]), rows[:, -1]

    def left_by(terms: np.ndarray) -> np.ndarray:
        return future - terms @ np.linalg.lstsq(terms[fitted], future[fitted])[0]

    linear, state = left_by(past), rows[:, :EMBEDDED]
    powers = [
        state[:, list(which)].prod(axis=1)
        for order in (2, 3)
        for which in combinations_with_replacement(range(EMBEDDED), order)
    ]
    plain, best = (
        float(np.mean(each[~fitted] ** 2))
        for each in (linear, left_by(np.column_stack([past, *powers])))
    )
    if best > plain / 2:  # a polynomial cannot follow every rule
        known, asked = state[fitted].astype("f4"), state[~fitted][::2].astype("f4")
        distance = (known**2).sum(axis=1) - 2 * asked @ known.T
        near = np.argpartition(distance, NEIGHBOURS, axis=1)[:, :NEIGHBOURS]
        own = linear[~fitted][::2]
        share = np.mean((own - linear[fitted][near].mean(axis=1)) ** 2) / np.mean(own**2 + 1e-300)
        best = min(best, plain * float(share))
    return plain, best
