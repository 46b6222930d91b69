"""Signs of delayed feedback: a signal's rate that is a function of its value long before."""

from functools import lru_cache

import numpy as np

from syncburst.io.caveats import Caveat
from syncburst.model.system import System
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of

DEGREE = 9  # of the polynomial that stands for the function
MOST_SAMPLES = 2**15
MEMORY = 30  # cycles, of the integral that stands for a high-pass filter in the loop
# Of the rate's variance, what the function may leave; and that over what a straight line leaves.
EXPLAINED, CURVED = 0.1, 0.15


def unexplained(present: np.ndarray, source: np.ndarray, turn: float, most: int) -> np.ndarray:
    """[line or curve, lag up to `most`]: the share of the first present variable's rate that is
    left by them all, and by a function of the `source` so many samples before.

    `present` is [sample, variable], and `turn` the samples in a cycle.
    """
    from scipy.fft import irfft, next_fast_len, rfft

    count, stride = max(MOST_SAMPLES, 4 * most), int(turn / 16) + 1
    present, source = present[:count], source[:count]
    x = present[:, 0] - np.nanmean(present[:, 0])
    rate = np.pad(x[2 * stride :] - x[: -2 * stride], stride, constant_values=np.nan)
    size = next_fast_len(2 * len(x), real=True)
    fading = rfft(np.exp(-np.arange(len(x)) / (MEMORY * turn)), size)
    integral = irfft(fading * rfft(np.nan_to_num(x), size), size)[: len(x)]
    *others, rate = _orthonormal(np.column_stack([present, integral, rate])).T
    low, high = np.nanquantile(source, [0.001, 0.999])
    scaled = np.clip((2 * source - low - high) / (high - low), -1, 1)
    shapes = _orthonormal(np.polynomial.chebyshev.chebvander(scaled, DEGREE)[:, 1:])

    # [lag, present column, shape]: their correlations, over the pairs of samples that there are.
    now, then = (rfft(each, size, axis=0) for each in (np.transpose([*others, rate]), shapes))
    sums = irfft(now[:, :, None] * then[:, None].conj(), size, axis=0)[: most + 1]
    pairs = irfft(rfft(rate != 0, size) * rfft(shapes.any(axis=1), size).conj(), size)[: most + 1]
    sums *= (pairs[0] / np.maximum(pairs, pairs[0] / 4))[:, None, None]
    score, taken = sums[:, -1], sums[:, :-1].mT @ sums[:, :-1]
    left = 1.001 * np.eye(DEGREE) - taken
    by_curve = (score * np.linalg.solve(left, score[..., None])[..., 0]).sum(axis=1)
    return np.asarray(1 - np.array([score[:, 0] ** 2 / left[:, 0, 0], by_curve]))


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    """Each less a constant and those before it, and zero in a row that is not whole."""
    is_known, found = np.isfinite(columns).all(axis=1), np.zeros(columns.shape)
    found[is_known] = np.linalg.qr(columns[is_known] - columns[is_known].mean(axis=0))[0]
    return found


@lru_cache(maxsize=1)
def feedback_lag(recording: Recording) -> int | None:
    """The delay in samples, if the record looks like one loop with delayed feedback."""
    survey, v = survey_of(recording), recording.observed
    if not survey.is_flow or recording.wrap[v] or not recording.is_even:
        return None
    mean = split(survey.values[: max(MOST_SAMPLES, int(200 * survey.turn)), :, v], 0.0)[0]
    if np.isfinite(mean).sum() < 30 * survey.turn:
        return None
    line, curve = unexplained(mean[:, None], mean, survey.turn, len(mean) // 3)
    first = 2 * int(survey.turn / 16) + 3  # any nearer, and it is the rate's own difference
    best = first + int(curve[first:].argmin())
    return best if curve[best] < min(EXPLAINED, CURVED * line[best], curve[first] / 3) else None


def why_delayed(recording: Recording, system: System | None) -> Caveat | None:
    """For a method without equations, whose memory of the mean is too short for a delay."""
    if system and system.taps:
        cause = "The equations have a delay, which only 'filter' can follow. Use no reference take."
    elif lag := feedback_lag(recording):
        unit = recording.seconds or recording.time_step
        time = f" ({lag * unit:.3g}{' s' * bool(recording.seconds)})" if unit else ""
        cause = (
            f"This looks like delayed feedback, with a delay of about {lag:,} samples{time}, which "
            "no method without equations can follow. Give them in a config, with x(t - T)."
        )
    else:
        return None
    return Caveat("delayed_feedback", cause)
