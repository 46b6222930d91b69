"""Finds the onsets of bursts in a measured record, with a trigger chosen from the data."""

import math

import numpy as np

from syncburst.recordings.recording import DWELL_CYCLES, Trigger

LINEAR = 0.15  # of the signal's spread; few systems are linear in larger deviations
CLEAR, WELL_CLEAR = 2.5, 100  # the region's start, over the quiet level
WIDTH = 2.5


def cycle_in_samples(mean: np.ndarray) -> float:
    """The time between a signal's rises; NaN samples are left out."""
    signal = mean[np.isfinite(mean)]
    signal = signal - signal.mean()
    side = np.sign(signal[abs(signal) > 0.3 * signal.std()])  # so that noise makes no crossings
    return len(signal) / max(int((np.diff(side) > 0).sum()), 1)


def choose_trigger(
    size: np.ndarray,
    spread: float,
    cycle: float,
    resolution: float,
    region: tuple[float, float] | None,
) -> Trigger:
    """From the deviation's size over a sample of the record, and the signal's spread.

    Half of all synchronized stretches of `dwell` samples stay below the quiet level.
    """
    dwell = min(math.ceil(DWELL_CYCLES * cycle), max(len(size) // 4, 1))
    envelope = np.fmax.reduce(size[: len(size) // dwell * dwell].reshape(-1, dwell), axis=1)
    envelope = np.sort(envelope[np.isfinite(envelope)])
    together = envelope[envelope <= max(0.5 * spread, 1.5 * envelope[0])]
    level = max(float(np.median(together)), 1.1 * resolution, 1e-5 * spread)
    low = max(CLEAR * level, min(LINEAR * spread, WELL_CLEAR * level))
    low, high = region or (float(f"{low:.2g}"), float(f"{WIDTH * low:.2g}"))
    return Trigger(low, high, min(level, 0.7 * low), dwell)


class Detector:
    """Takes a record's sizes piece by piece. A missing sample neither triggers nor disturbs."""

    def __init__(self, trigger: Trigger) -> None:
        self.trigger, self.time = trigger, 0
        self.last_unrest, self.armed = -1, False

    def onsets(self, size: np.ndarray) -> np.ndarray:
        start, dwell = self.time, self.trigger.dwell
        self.time += len(size)
        unrest = np.append(self.last_unrest, start + np.flatnonzero(size >= self.trigger.rearm))
        rested = unrest[np.diff(unrest, append=self.time) > dwell] + dwell
        armed = np.append([start] if self.armed else [], rested).astype(int)
        large = start + np.flatnonzero(size >= self.trigger.low)
        following = np.searchsorted(large, armed)
        self.last_unrest, self.armed = int(unrest[-1]), bool((following == len(large)).any())
        return large[np.unique(following[following < len(large)])]
