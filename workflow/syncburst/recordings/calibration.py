"""A first fit of each channel's gain, offset and delay against the others.

In synchrony every channel shows the same signal s, so its deviation from the mean is a line in s.
The mismatch leaves a trace of the same kind, which only the methods can tell from this.
"""

from typing import NamedTuple

import numpy as np

from syncburst.recordings.channels import undelayed
from syncburst.recordings.deviation import by_node, largest, split

APART = 0.25  # channels whose deviations exceed this share of the signal are not synchronized
PIECE = 256  # samples; short enough to fit between bursts
FEWEST_SAMPLES = 16


class Calibration(NamedTuple):
    """A channel shows the signal s, plus slope × s + intercept."""

    slope: np.ndarray
    intercept: np.ndarray
    calm: np.ndarray  # the samples that were used


def calibrate(values: np.ndarray, period: float = 0.0) -> Calibration | None:
    """From values [sample, node]; None if the channels never show one signal."""
    values = by_node(values)
    mean, deviation = split(values, period)
    known = np.isfinite(mean)
    if period:  # across the seam, a channel's error is no line in the signal
        known &= np.ptp(values, axis=1) < period / 2
        mean = values.mean(axis=1)
    calm = _best_pieces(mean, deviation, known)
    if calm is None:
        return None
    nodes = deviation.T
    for _ in range(5):
        slope, offset = _line(mean[calm], nodes.compress(calm, axis=1))
        size = largest((nodes - offset[:, None] - slope[:, None] * mean).T)
        calm = known & (size <= 3 * np.median(size[calm]) + 1e-12 * mean[calm].std())
    slope, offset = _line(mean[calm], nodes.compress(calm, axis=1))
    if np.median(size[calm]) > 1.5 * APART * mean[calm].std() or slope.min() < -0.95:
        return None
    return Calibration(slope, offset, calm)


def _line(mean: np.ndarray, deviation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of deviations [node, sample]."""
    centred = mean - mean.mean()
    slope = deviation @ centred / max(centred @ centred, 1e-300)
    return slope, deviation.mean(axis=1) - slope * mean.mean()


def _best_pieces(mean: np.ndarray, deviation: np.ndarray, known: np.ndarray) -> np.ndarray | None:
    """The quietest pieces in which the signal moves; a stuck network's does not."""
    rows = np.flatnonzero(known)
    if len(rows) < FEWEST_SAMPLES:
        return None
    # The longer pieces are for a signal that is sampled so finely that a short one hardly moves.
    for length in (min(size, len(rows)) for size in (PIECE, 16 * PIECE, 256 * PIECE)):
        pieces = rows[: len(rows) // length * length].reshape(-1, length)
        signal = mean[pieces] - mean[pieces].mean(axis=1, keepdims=True)
        raw = np.moveaxis(deviation.T.take(pieces, axis=1), 0, -1)
        power = np.maximum((signal**2).mean(axis=1), 1e-300)
        slope = np.einsum("ps,psn->pn", signal, raw) / (length * power[:, None])
        left = np.maximum(raw.var(axis=1) - slope**2 * power[:, None], 0).max(axis=1) / power
        moves = power > (1e-9 * abs(mean[rows]).max()) ** 2 + 1e-290
        fits = moves & (left < APART**2) & (slope.min(axis=1) > -0.95)
        # A cluster state on a short cycle also lies on lines, but far from equal ones.
        near = fits & ((raw**2).mean(axis=1).max(axis=1) < APART**2 * power)
        if near.any() and power[near].max() > 0.01 * power[fits].max():
            fits = near
        if fits.any():
            calm = np.zeros(len(mean), bool)
            calm[pieces[fits & (left <= np.median(left[fits]))]] = True
            return calm
    return None


def find_delays(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """In samples, for each node of a smooth signal [sample, node], from the `known` ones on.

    A delay adds the signal's slope. The median over pieces leaves the bursts out.
    """
    delay, joined = known.astype(float), np.ones((len(values), 1), bool)
    length = min(PIECE, len(values))
    for _ in range(6):
        aligned = values
        if delay.any():
            aligned = undelayed(values[:, :, None, None], joined, delay[:, None])[:, :, 0, 0]
        mean, deviation = split(aligned)
        terms = np.stack([np.ones(len(mean)), mean, np.gradient(mean)], axis=1)
        terms, deviation = (
            each[: len(each) // length * length].reshape(-1, length, each.shape[1])
            for each in (terms, deviation)
        )
        known = np.isfinite(terms).all(axis=2, keepdims=True)
        terms, deviation = np.where(known, terms, 0), np.where(known, deviation, 0)
        filled = known.mean(axis=(1, 2)) > 0.5
        if not filled.any():
            break
        step = np.median((np.linalg.pinv(terms[filled]) @ deviation[filled])[:, 2], axis=0)
        delay = np.clip(delay + step - step.mean(), -length / 8, length / 8)
        if abs(step).max() < 0.02:
            break
    return delay
