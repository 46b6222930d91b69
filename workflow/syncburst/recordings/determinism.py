"""Whether an oscillator made the channels' mean, or it is only a noise that they share.

Noise can be predicted too. So the signal is held against two surrogates, which keep all that noise
has. One is any signal with its spectrum, of which a linear filter is the best predictor. The other
is the signal run backwards: Gaussian noise looks the same both ways, however it is saturated or
rectified, whereas a dissipative oscillator does not.
"""

from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from syncburst.recordings.clipping import with_clipped_samples
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Recording
from syncburst.recordings.sampling import is_smooth
from syncburst.recordings.survey import survey_of

POINTS, FEWEST_POINTS = 4000, 1000  # half to fit, and half to test
STRETCHES = 8  # of the record, which go to those halves in turn
RIDGE = 1e-7
LAGS, EMBEDDED, NEIGHBOURS = 12, 4, 8
AHEAD = np.array([1, 2, 4, 8, 16, 32, 64, 128])  # steps
FEWEST_TURNS = 100
CHAOTIC_ERROR = 0.6  # at most, of the surrogates' squared error
# Of that limit, within half a turn. A filter answers a random jump in a way that can be foreseen.
NEAR_ERROR = 0.5
EXACT_ERROR = 0.05  # of the same: no noise gets so low, so this may look the same backwards
REGULAR_ERROR = 0.2  # of the variance, 32 turns ahead, in a signal that keeps its phase
POWER_TURNS, STEADY_POWER = 8, 0.25  # and its power in so many turns varies by less than this share


class _Errors(NamedTuple):
    """Mean squares on samples that were not fitted, for each distance ahead."""

    ahead: np.ndarray  # in samples
    linear: np.ndarray
    nonlinear: np.ndarray
    backwards: np.ndarray  # of a nonlinear rule that was learned from the reversed signal


@lru_cache(maxsize=1)
def is_noise(recording: Recording) -> bool:
    """False also if the record is too short to tell."""
    if not recording.may_be_noise:
        return False
    survey, v = survey_of(with_clipped_samples(recording)), recording.observed
    signal = split(survey.values[..., v], period := recording.wrap[v])[0]
    if period:  # about its usual value, so that the seam is seldom met
        centre = np.angle(np.nanmean(np.exp(2j * np.pi * signal / period))) / (2 * np.pi)
        signal = (signal / period - centre + 0.5) % 1
    return _is_noise((signal - np.nanmean(signal)) / (np.nanstd(signal) or 1.0), survey.turn)


def _is_noise(signal: np.ndarray, turn: float) -> bool:
    if np.isfinite(signal).sum() < FEWEST_TURNS * min(turn, 30):
        return False
    # The time scale of a broad noise means nothing, and a map's is one step, so both are tried.
    quarter, is_judged = max(round(turn / 4), 1), False
    near = turn / 2 * is_smooth(signal)
    for step in dict.fromkeys([quarter, 1, max(quarter // 2, 1)]):
        if not (errors := _errors(signal, step)):
            continue
        is_regular = step == quarter and errors.linear[-1] < REGULAR_ERROR
        if _is_chaotic(errors, near) or (is_regular and _is_steady(signal, turn)):
            return False
        is_judged = True
    return is_judged


def _is_chaotic(errors: _Errors, near: float) -> bool:
    """Near ahead, where a linear filter leaves little, a smooth noise that was distorted gains
    much from a nonlinear one too. So the less that it leaves, the more of that must go."""
    ahead, linear, nonlinear, backwards = errors
    share = np.minimum(linear, CHAOTIC_ERROR) * np.where(ahead < near, NEAR_ERROR, 1)
    is_predicted = nonlinear < share * linear
    is_exact = (nonlinear < EXACT_ERROR * linear) & (linear > CHAOTIC_ERROR)
    return bool((is_predicted & (nonlinear < CHAOTIC_ERROR * backwards) | is_exact).any())


def _is_steady(signal: np.ndarray, turn: float) -> bool:
    """A narrow band of noise keeps its phase for long too, but it swells and fades."""
    known, length = signal[np.isfinite(signal)], int(POWER_TURNS * turn)
    if len(known) < 3 * length:
        return False
    power = known[: len(known) // length * length].reshape(-1, length).var(axis=1)
    return bool(power.std() < STEADY_POWER * power.mean())


def _errors(signal: np.ndarray, step: int) -> _Errors | None:
    """None if too few samples have a past and a future."""
    ahead = step * AHEAD[step * AHEAD < len(signal) / 3]
    offsets = np.append(-step * np.arange(LAGS), ahead)
    at = np.arange(len(signal))[:: len(signal) // (2 * POINTS) | 1]
    padded = np.append(signal, np.full(abs(offsets).max(), np.nan))
    rows, mirrored = (padded[at[:, None] + each] for each in (offsets, -offsets))
    is_fitted = at * STRETCHES // len(signal) % 2 == 0
    fitted, tested, backwards = (
        _whole(each) for each in (rows[is_fitted], rows[~is_fitted], mirrored[is_fitted])
    )
    if not len(ahead) or 2 * min(len(fitted), len(tested), len(backwards)) < FEWEST_POINTS:
        return None
    return _Errors(ahead, *_left_by_rules(fitted, tested), _left_by_rules(backwards, tested)[1])


def _whole(rows: np.ndarray) -> np.ndarray:
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[:: max(2 * len(rows) // POINTS, 1)]


def _left_by_rules(fitted: np.ndarray, tested: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a linear filter leaves, and the best of a cubic and the nearest neighbours.

    Each row is a past and then its futures.
    """
    rows, count = np.vstack([fitted, tested]), len(fitted)
    past, future = np.column_stack([np.ones(len(rows)), rows[:, :LAGS]]), rows[:, LAGS:]

    def left_by(terms: np.ndarray) -> np.ndarray:
        normal = terms[:count].T @ terms[:count] + RIDGE * np.eye(terms.shape[1])
        return np.asarray(
            future - terms @ np.linalg.solve(normal, terms[:count].T @ future[:count])
        )

    linear, state = left_by(past), rows[:, :EMBEDDED]
    powers = [
        state[:, list(which)].prod(axis=1)
        for order in (2, 3)
        for which in combinations_with_replacement(range(EMBEDDED), order)
    ]
    plain, cubic = (
        np.mean(each[count:] ** 2, axis=0)
        for each in (linear, left_by(np.column_stack([past, *powers])))
    )
    # A polynomial cannot follow every rule.
    known, asked = state[:count].astype("f4"), np.s_[count::2]
    distance = (known**2).sum(axis=1) - 2 * state[asked].astype("f4") @ known.T
    near = distance <= np.partition(distance, NEIGHBOURS - 1, axis=1)[:, NEIGHBOURS - 1, None]
    mean = near / near.sum(axis=1, keepdims=True)
    squares = [((x[asked] - mean @ x[:count]) ** 2).sum(axis=0) for x in (linear, future)]
    share = np.min(squares, axis=0) / ((linear[asked] ** 2).sum(axis=0) + 1e-300)
    return plain.clip(max=1), np.minimum(cubic, plain * share)  # no worse than the mean value
