"""A first look at a recording: whether it synchronizes, its time scale, and its channels."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from syncburst.recordings.calibration import calibrate, find_delays
from syncburst.recordings.channels import Channels, undelayed
from syncburst.recordings.deviation import by_node, largest, split
from syncburst.recordings.recording import DWELL_CYCLES, Recording
from syncburst.recordings.segments import spread_out
from syncburst.recordings.time_scales import bearable_dwell

PIECES = 16
# The values that are read. Replicas give all of theirs at once, and only some are kept.
FILE_VALUES, REPLICA_VALUES = 2**20, 2**21
SMOOTH = 0.6  # the correlation of successive samples, from about seven in a cycle on
NEGLIGIBLE_DELAY = 0.005  # samples


@dataclass(frozen=True, kw_only=True)
class Survey:
    values: np.ndarray  # [sample, node, variable] as recorded: pieces, each followed by NaN
    calm: np.ndarray | None  # which of them are synchronized; None if the channels never are
    channels: Channels
    cycle: float  # in samples
    # The period of a sine with steps as large. It is shorter than the cycle of a signal that
    # circles one level and then another, and so seldom crosses its mean.
    swing: float
    is_smooth: bool  # whether there is a signal between the samples, as in a flow
    quiet: float  # half of the calm stretches of `dwell` samples stay below this size
    dwell: int

    @property
    def note(self) -> str:
        channels = self.channels
        offsets = np.ptp(channels.offset, axis=0) * channels.spread
        return (
            f"The channels' gains differ by up to {np.ptp(channels.gain, axis=0).max():.2%} and "
            f"their offsets by up to {offsets.max():.2g}, which was corrected."
        )


@lru_cache(maxsize=2)
def survey_of(recording: Recording) -> Survey:
    values, observed = by_node(_pieces(recording), 1), recording.observed
    period = recording.wrap[observed]
    means = [split(values[..., v], p)[0] for v, p in enumerate(recording.wrap)]
    is_smooth = _is_smooth(means[observed], period)
    delay = np.zeros(values.shape[1:])
    if is_smooth and recording.is_even:
        known = delay if recording.delays is None else recording.delays
        for v in np.flatnonzero(np.array(recording.wrap) == 0).tolist():
            delay[:, v] = find_delays(values[: 2**16, :, v], known[:, v])
        delay *= abs(delay).max() > NEGLIGIBLE_DELAY
    aligned = values
    if delay.any():
        aligned = undelayed(values[..., None], np.ones((len(values), 1), bool), delay)[..., 0]
    found = [calibrate(aligned[..., v], p) for v, p in enumerate(recording.wrap)]
    calm = main.calm if (main := found[observed]) else None

    signals = [mean[np.isfinite(mean) & (True if calm is None else calm)] for mean in means]
    centre, spread = np.array([(s.mean(), s.std()) if len(s) else (0, 1) for s in signals]).T
    channels = Channels.perfect(len(recording.names), centre, np.where(spread > 0, spread, 1.0))
    for v, each in enumerate(found):
        if each:
            channels.gain[:, v] = each.slope
            channels.offset[:, v] = (each.intercept + each.slope * centre[v]) / channels.spread[v]
    resolution = np.apply_along_axis(_resolution, 0, values[: 2**14]) / (1 + channels.gain)
    channels = replace(channels, delay=delay, resolution=resolution.max(axis=0))

    # The calm samples alone may leave out every spike of a neuron.
    cycle = min(cycle_in_samples(x[np.isfinite(x)]) for x in (signals[observed], means[observed]))
    factor, shift = channels.line()
    size = largest(split((values * factor + shift)[..., observed], period)[1])
    dwell = min(math.ceil(DWELL_CYCLES * cycle), max(len(size) // 4, 1))
    # With no noise at all, the level would be that of rounding.
    least = max(1.1 * channels.resolution[observed], 1e-5 * spread[observed])
    dwell = bearable_dwell(dwell, lambda n: max(_quiet_level(size, n, spread[observed]), least))
    return Survey(
        values=values,
        calm=calm,
        channels=channels,
        cycle=cycle,
        swing=_swing(means[observed], channels.spread[observed], period) if is_smooth else cycle,
        is_smooth=is_smooth,
        quiet=max(_quiet_level(size, dwell, spread[observed]), float(least)),
        dwell=dwell,
    )


def cycle_in_samples(signal: np.ndarray) -> float:
    """The time between a signal's rises."""
    if not len(signal):
        return 1.0
    signal = signal - signal.mean()
    side = np.sign(signal[abs(signal) > 0.3 * signal.std()])  # so that noise makes no crossings
    return len(signal) / max(int((np.diff(side) > 0).sum()), 1)


def _swing(mean: np.ndarray, spread: float, period: float) -> float:
    steps = np.diff(mean)
    steps = steps - period * np.rint(steps / period) if period else steps
    return float(2 * np.pi * spread / np.sqrt(max(np.nanmean(steps**2), 1e-300)))


def _pieces(recording: Recording) -> np.ndarray:
    if recording.replicas > 1:
        length = max(REPLICA_VALUES // (recording.width * recording.replicas), 1024)
        count = PIECES
    else:
        wanted = max(FILE_VALUES // recording.width, 4096)
        count = 1 if recording.length <= wanted else min(PIECES, wanted // 4096)
        length = wanted // count
        count = PIECES if recording.length <= wanted else count  # all of a short one's takes
    batch = spread_out(recording, length, count)
    gap = np.full((1, *batch.block.values.shape[1:3]), np.nan)
    pieces = [(batch.block.values[:size, ..., k], gap) for k, size in enumerate(batch.size)]
    values = np.concatenate([part for piece in pieces for part in piece])
    return np.where(abs(values) < 1e150, values, np.nan)


def _is_smooth(mean: np.ndarray, period: float) -> bool:
    signal = np.sin(2 * np.pi * mean / period) if period else mean
    steps = np.diff(signal)
    steps = steps[np.isfinite(steps)]
    return bool(len(steps) > 16 and steps.var() < 2 * (1 - SMOOTH) * np.nanvar(signal))


def _resolution(column: np.ndarray) -> float:
    """The step between a converter's levels, or 0."""
    levels, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    if len(levels) < 8:
        return float(np.diff(levels).min()) if len(levels) > 1 else 0.0
    return float(np.median(np.diff(levels))) if len(levels) < 0.7 * counts.sum() else 0.0


def _quiet_level(size: np.ndarray, dwell: int, spread: float) -> float:
    envelope = np.fmax.reduce(size[: len(size) // dwell * dwell].reshape(-1, dwell), axis=1)
    envelope = np.sort(envelope[np.isfinite(envelope)])
    if not len(envelope):
        return spread
    return float(np.median(envelope[envelope <= max(0.5 * spread, 1.5 * envelope[0])]))
