"""What the channels' mean shows: a map's steps or a flow's samples, and their time scale."""

import numpy as np

SMOOTH = 0.6  # the correlation of successive samples, from about seven in a cycle on
# A linear filter leaves more of a chaotic map's variance, unless that hops between two bands.
LINEAR, SHORTEST_CYCLE = 0.25, 3.5
# Of what a line in the sample before leaves, a curve leaves less in a map. A flow may rise or fall.
CURVED = 0.25
MOST_SAMPLES = 8192


def is_smooth(signal: np.ndarray) -> bool:
    steps = np.diff(signal)
    steps = steps[np.isfinite(steps)]
    return bool(len(steps) > 16 and steps.var() < 2 * (1 - SMOOTH) * np.nanvar(signal))


def looks_like_a_flow(signal: np.ndarray, calm: np.ndarray | None, cycle: float) -> bool:
    """A flow that is sampled only a few times in a cycle is rough, but a linear filter predicts it.

    A map is judged in synchrony, since a stuck network looks smooth.
    """
    if steps_like_a_map(signal, calm):
        return False
    return is_smooth(signal) or (cycle > SHORTEST_CYCLE and _unpredicted(signal) < LINEAR)


def cycle_in_samples(signal: np.ndarray) -> float:
    """The time between a signal's rises through its mean."""
    if not len(signal := signal[np.isfinite(signal)]):
        return 1.0
    signal = signal - signal.mean()
    # Noise must make no crossings. Spikes go far from their mean on one side only.
    low, high = (
        0.3 * np.sqrt(2 * np.mean(each(signal, 0) ** 2)) for each in (np.minimum, np.maximum)
    )
    side = np.sign(signal[(signal < -low) | (signal > high)])
    return len(signal) / max(int((np.diff(side) > 0).sum()), 1)


def turn_in_samples(signal: np.ndarray, cycle: float) -> float:
    """The time between a smooth signal's maxima. A double scroll has several in each `cycle`."""
    lag = max(int(cycle / 24), 1)
    return min(cycle_in_samples(signal), cycle_in_samples(signal[lag:] - signal[:-lag]))


def steps_like_a_map(signal: np.ndarray, calm: np.ndarray | None) -> bool:
    """Whether each sample is much a function of the one before, as a flow's never is."""
    known = np.isfinite(signal) & (True if calm is None else calm)
    at = np.flatnonzero(known[:-1] & known[1:])
    at = at[:: len(at) // MOST_SAMPLES | 1]
    if len(at) < 64 or not np.ptp(before := signal[at]) > 0:
        return False
    scaled = 2 * (before - before.min()) / np.ptp(before) - 1
    powers, now = np.polynomial.chebyshev.chebvander(scaled, 6), signal[at + 1]
    line, curve = (np.linalg.lstsq(powers[:, :count], now)[0] for count in (2, 7))
    if line[1] < 0 and is_smooth(signal):
        return True
    return bool((now - powers @ curve).var() < CURVED * (now - powers[:, :2] @ line).var())


def _unpredicted(signal: np.ndarray) -> float:
    """The share of the variance that the last six samples leave."""
    if len(signal) < 64:
        return 1.0
    windows = np.lib.stride_tricks.sliding_window_view(signal[:MOST_SAMPLES], 7)
    windows = windows[np.isfinite(windows).all(axis=1)]
    if len(windows) < 64:
        return 1.0
    windows = windows - windows.mean()
    past, now = windows[:, :-1], windows[:, -1]
    return float((now - past @ np.linalg.lstsq(past, now)[0]).var() / (now.var() + 1e-300))
