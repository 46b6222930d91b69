"""Every burst as an event: a stretch in which the deviation is above a threshold."""

from dataclasses import dataclass

import numpy as np

from syncburst.io.storage import array, attribute

MOST_EVENTS = 2**20  # that are kept; the statistics are then of the record up to the last
# A replica's latest event, as the detector holds it. GAP is the time of the last gap.
BEGIN, LAST, PEAK, QUIET, QUIET_IS_CUT, IS_CUT, GAP = range(FIELDS := 7)


def _none() -> np.ndarray:
    return np.zeros(0, np.int8)


@dataclass(frozen=True, kw_only=True)
class Events:
    """Times are in samples. A file of an earlier format has none, and no `threshold`."""

    event_time: np.ndarray = array(
        "sample of the event's start, replicas end to end",
        "event",
        dtype="i8",
        default_factory=_none,
    )
    peak: np.ndarray = array(
        "largest deviation in the event", "event", dtype="f4", default_factory=_none
    )
    duration: np.ndarray = array(
        "samples from its first to its last above the threshold",
        "event",
        dtype="i4",
        default_factory=_none,
    )
    quiet_before: np.ndarray = array(
        "samples since the event before", "event", dtype="i8", default_factory=_none
    )
    cut_short: np.ndarray = array(
        "1 if a gap, a restart or an end hides a part of it",
        "event",
        dtype="i1",
        default_factory=_none,
    )
    quiet_cut_short: np.ndarray = array(
        "1 if the quiet time is since a gap or a start", "event", dtype="i1", default_factory=_none
    )
    threshold: float | None = attribute(default=None)
    hold: int = attribute(default=0)  # samples below the threshold, after which an event is over
    watched: int = attribute(default=0)  # samples in which they were looked for
    linear: float = attribute(default=0.0)  # the deviation up to which growth may be linear


def events_of(
    rows: np.ndarray, length: int, hold: int, restarts: np.ndarray, **about: float
) -> Events:
    """From `rows` of the detector's fields and the replica, in takes of this `length`.

    Each replica's are in order of time. `restarts` are rows of (time, replica).
    """
    real = np.flatnonzero((rows[:, BEGIN] < length) & (rows[:, PEAK] > 0))
    replica = rows[:, FIELDS].astype(np.min_scalar_type(int(rows[:, FIELDS].max(initial=0))))
    order = real[replica[real].argsort(kind="stable")]  # which for small integers takes one pass
    begin, last, quiet = (rows[:, k].astype(np.int64)[order] for k in (BEGIN, LAST, QUIET))
    start = replica[order].astype(np.int64) * length + begin
    duration = (np.minimum(last + 1, length) - begin).astype(np.int32)
    ends = np.sort((restarts[:, 1] * length + restarts[:, 0])[restarts[:, 0] < length])
    is_restarted = ends.searchsorted(start) < ends.searchsorted(start + duration + hold)
    is_cut = (rows[:, IS_CUT] > 0)[order] | (last + hold >= length) | is_restarted
    is_quiet_cut = (rows[:, QUIET_IS_CUT] > 0)[order] | np.roll(is_restarted, 1)
    return Events(
        event_time=start,
        peak=np.minimum(rows[:, PEAK], 1e30).astype(np.float32)[order],
        duration=duration,
        quiet_before=quiet,
        cut_short=is_cut.astype(np.int8),
        quiet_cut_short=is_quiet_cut.astype(np.int8),
        hold=hold,
        **about,  # type: ignore[arg-type]
    )
