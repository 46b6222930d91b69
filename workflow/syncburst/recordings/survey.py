"""A first look at a recording: whether it synchronizes, its time scale, and its channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from syncburst.recordings.calibration import calibrate, find_delays
from syncburst.recordings.channels import Channels, undelayed
from syncburst.recordings.deviation import by_node, largest, split
from syncburst.recordings.known import as_known, expected_channels
from syncburst.recordings.recording import DWELL_CYCLES, Recording
from syncburst.recordings.sampling import (
    cycle_in_samples,
    is_smooth,
    looks_like_a_flow,
    steps_like_a_map,
    turn_in_samples,
)
from syncburst.recordings.segments import spread_out

PIECES = 16
# The values that are read. Replicas give all of theirs at once, and only some are kept.
FILE_VALUES, REPLICA_VALUES = 2**20, 2**21
CYCLE_TOLERANCE = 0.15  # by which it seems to differ between takes of the same units
NEGLIGIBLE_DELAY = 0.005  # samples
HALVINGS, SHORTEST = 6, 30  # the latter in samples: ten cycles of the fastest map
# The quiet level rises with the stretch's length: by a few times, until bursts come into it.
RISE = 30


@dataclass(frozen=True, kw_only=True)
class Survey:
    values: np.ndarray  # [sample, node, variable] as recorded: pieces, each followed by NaN
    calm: np.ndarray | None  # which of them are synchronized; None if the channels never are
    channels: Channels  # a first fit, within what the lab knows
    expected: Channels  # as a calibration or the file has them
    lags: (
        np.ndarray
    )  # [node, variable], in samples: the channel's delay and the unit's own together
    cycle: float  # samples between the signal's rises through its mean
    turn: float  # between its maxima, which is the time scale of a deviation's rule
    is_flow: bool  # whether there is a signal between the samples
    is_surely_a_map: bool  # by the record alone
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


@lru_cache(maxsize=3)
def survey_of(recording: Recording) -> Survey:
    values, observed = by_node(_pieces(recording), 1), recording.observed
    period = recording.wrap[observed]
    means = [split(values[..., v], p)[0] for v, p in enumerate(recording.wrap)]
    signal = np.sin(2 * np.pi * means[observed] / period) if period else means[observed]
    smooth = is_smooth(signal)
    delay = np.zeros(values.shape[1:])
    if smooth and recording.is_even and recording.is_flow is not False:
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

    # The calm samples alone may leave out every spike of a neuron.
    cycle = min(map(cycle_in_samples, (signals[observed], means[observed])))
    is_flow = recording.is_flow
    if is_flow is None:
        is_flow = (smooth or not period) and looks_like_a_flow(signal, calm, cycle)
    channels = replace(channels, delay=delay * is_flow, resolution=resolution.max(axis=0))
    calibrated = survey_of(recording.calibration).channels if recording.calibration else None
    expected, lags = expected_channels(recording, channels, calibrated), channels.delay
    channels = as_known(recording, channels, expected)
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
        expected=expected,
        lags=lags,
        cycle=cycle,
        turn=turn_in_samples(signal, cycle) if smooth else cycle,
        is_flow=is_flow,
        is_surely_a_map=not is_flow and steps_like_a_map(signal, calm),
        quiet=max(_quiet_level(size, dwell, spread[observed]), float(least)),
        dwell=dwell,
    )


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


def have_one_cycle(first: float, second: float) -> bool:
    """Of two takes' samples in a cycle."""
    return abs(second / first - 1) <= CYCLE_TOLERANCE


def bearable_dwell(dwell: int, quiet_level: Callable[[int], float]) -> int:
    """`dwell`, or a part of it if bursts come so fast that no stretch that long is calm."""
    options = [dwell] + [dwell >> k for k in range(1, HALVINGS + 1) if dwell >> k >= SHORTEST]
    least = quiet_level(options[-1])
    return next((each for each in options if quiet_level(each) <= RISE * least), dwell)
