"""What the lab knows of its channels, in the terms of the instrument's model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from syncburst.io.errors import InputError
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Recording

UNDONE = ("gain", "offset", "delay")
UNTRUSTED = (
    "The limits on gain and offset were not used, since this file's scale is not known that well. "
    "Save the take as CSV or .bin, or give a --calibration."
)


def with_limits(recording: Recording, limits: Mapping[str, float | str]) -> Recording:
    """`limits` are those of a config, in which a delay that is text is in seconds."""
    known = {key: size for key, size in limits.items() if not isinstance(size, str)}
    if isinstance(delay := limits.get("delay"), str):
        if not recording.time_step:
            raise InputError(
                "channel_limits.delay: the time between the samples is unknown. Give the limit in "
                "samples, or add a time column, or 'sampling_interval' in seconds."
            )
        known["delay"] = float(delay.removesuffix(" s")) / (
            recording.seconds or recording.time_step
        )
    if recording.is_roughly_scaled and known.keys() & {"gain", "offset"}:
        known = {key: size for key, size in known.items() if key not in ("gain", "offset")}
        recording = replace(recording, notes=(*recording.notes, UNTRUSTED))
    return replace(recording, limits=known) if known else recording


def expected_channels(
    recording: Recording, found: Channels, calibrated: Channels | None
) -> Channels:
    """As the calibration shows them, or else with no errors but the delays that the file states."""
    expected = Channels.perfect(len(found.gain), found.centre, found.spread)
    if recording.link_lags is not None:  # a unit that lags is as if it were read early
        expected = expected.plus(delay=-recording.link_lags[:, None])
    if not calibrated:
        return expected if recording.delays is None else expected.plus(delay=recording.delays)
    offset = calibrated.spread * calibrated.offset
    offset += calibrated.gain * (found.centre - calibrated.centre)
    return expected.plus(gain=calibrated.gain, offset=offset / found.spread, delay=calibrated.delay)


def as_known(recording: Recording, found: Channels, expected: Channels) -> Channels:
    """`found` includes the units' own lags and sizes, which are not to be corrected away."""
    bounded = {}
    for key in UNDONE:
        limit = 0.0 if recording.calibration else recording.limits.get(key, np.inf)
        centre, error = getattr(expected, key), getattr(found, key)
        # All by one factor, so that they still sum to zero.
        if (largest := abs(error - centre).max()) > limit:
            bounded[key] = centre + (error - centre) * (limit / largest)
    return replace(found, **bounded)
