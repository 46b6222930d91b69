"""One pattern for each burst, taken at its first entry into the sampling region."""

from dataclasses import dataclass

import numpy as np

from syncburst.bursts.cutting import Stretches
from syncburst.bursts.events import Events
from syncburst.io.storage import array, attribute, labels
from syncburst.recordings.deviation import largest

EARLY = 8  # the early pattern is this much smaller than the region's edge, and as much more linear
SMOOTH = 0.5  # the correlation of successive samples
CLEAR = 60  # over the least size in a stretch, which is about a third of the usual noise

# What `counts` may hold.
EXCLUSIONS = {
    "jumped": "bursts that jumped over the region",
    "interrupted": "bursts that began in a gap",
    "sudden": "jumps too sudden to be bursts",
    "held": "bursts while a blowout's coupling was held",
    "trapped": "replicas that were trapped and restarted",
    "diverged": "replicas that diverged and were restarted",
    "missing": "samples with missing values",
    "clipped": "clipped samples",
    "dropped": "samples dropped from the time axis",
    "apart": "samples away from synchrony",
}


@dataclass(frozen=True, kw_only=True)
class Bursts(Events):
    """Usable bursts, in the order in which they came; and every burst as an event."""

    names: tuple[str, ...] = labels("node", "node")
    pattern: np.ndarray = array("deviation at the onset", "burst", "node")
    early: np.ndarray = array(
        "deviation a little earlier, where it is more linear", "burst", "node"
    )
    earliness: np.ndarray = array("samples from there to the onset", "burst", dtype="i4")
    time: np.ndarray = array("sample of the onset, replicas end to end", "burst", dtype="i8")
    mean: np.ndarray = array("mean state up to the onset", "burst", "past", "variable", dtype="f4")
    interval: np.ndarray = array("time since the sample before", "burst", "past", dtype="f4")
    coupling_factor: np.ndarray = array(
        "coupling over its usual strength", "burst", "past", dtype="f4", stored_as="boost"
    )
    lag: np.ndarray = array("samples after the onset", "lag", dtype="i4")
    example: np.ndarray = array("deviation around the first burst", "lag", "node")
    region: tuple[float, float] = attribute()
    steps: int = attribute()
    replicas: int = attribute(stored_as="lanes")
    counts: dict[str, int] = attribute()  # of bursts that were not usable, and of lost samples
    notes: list[str] = attribute(default_factory=list)  # what was corrected
    fingerprint: list[int] | None = attribute(default=None)  # of a simulation, for its replay

    def __len__(self) -> int:
        return len(self.pattern)


def is_in_region(pattern: np.ndarray, high: float) -> np.ndarray:
    # The stretches are in single precision, which must not move a burst across the edge.
    return largest(pattern) <= np.float32(high)


def extract_bursts(stretches: Stretches) -> Bursts:
    """A burst that passes over the region in one sample is counted as `jumped`, and not used."""
    onset = int(np.flatnonzero(stretches.lag == 0)[0])
    pattern = stretches.deviation[:, onset].astype(float)
    usable = is_in_region(pattern, stretches.region[1])
    shown = np.flatnonzero(usable)[:1]
    rise = stretches.deviation[usable, : onset + 1]
    earliness = _earliness(rise, stretches.region[0])
    return Bursts(
        names=stretches.names,
        pattern=pattern[usable],
        early=rise[np.arange(len(rise)), onset - earliness].astype(float),
        earliness=earliness,
        time=stretches.time[usable],
        mean=stretches.mean[usable],
        interval=stretches.interval[usable],
        coupling_factor=stretches.coupling_factor[usable],
        lag=stretches.lag,
        example=stretches.deviation[shown].sum(axis=0, dtype=float),
        region=stretches.region,
        steps=stretches.steps,
        replicas=stretches.replicas,
        counts=stretches.counts | {"jumped": int((~usable).sum())},
        notes=stretches.notes,
        fingerprint=stretches.fingerprint,
        **vars(stretches.events),
    )


def _earliness(rise: np.ndarray, low: float) -> np.ndarray:
    """Back from each onset to the last sample that is small, yet well above the noise."""
    size = largest(rise)
    quietest = np.fmin.reduce(size, axis=1)
    level = max(low / EARLY, CLEAR * float(np.median(quietest))) if len(size) else low
    if level >= low / 2 or not len(size):
        return np.zeros(len(size), int)
    small = size < level
    if np.nansum(rise[:, 1:] * rise[:, :-1]) > SMOOTH * np.nansum(rise[:, :-1] ** 2):
        # A deviation that swings is also small as it passes through zero, where it is least linear.
        for back in range(1, size.shape[1] // 16 + 1):
            small[:, back:] &= ~(size[:, :-back] > size[:, back:])
    return small[:, ::-1].argmax(axis=1)
