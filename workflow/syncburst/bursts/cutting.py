"""Reduces the raw samples around onsets to what is kept of them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from syncburst.bursts.events import Events
from syncburst.io.storage import array, attribute, labels
from syncburst.recordings.deviation import largest, split
from syncburst.recordings.recording import Trigger

KEPT_VALUES = 2**11  # of the deviation, for each burst; a large network keeps fewer samples


@dataclass(frozen=True, kw_only=True)
class Stretches:
    """The samples around each onset. Each stretch starts in synchrony; what is unknown is NaN."""

    names: tuple[str, ...] = labels("node", "node")
    lag: np.ndarray = array("samples after the trigger", "lag", dtype="i4")
    time: np.ndarray = array("sample of the trigger, replicas end to end", "stretch", dtype="i8")
    deviation: np.ndarray = array("deviation from the mean", "stretch", "lag", "node", dtype="f4")
    mean: np.ndarray = array(
        "mean state, up to the trigger", "stretch", "past", "variable", dtype="f4"
    )
    interval: np.ndarray = array("time since the sample before", "stretch", "past", dtype="f4")
    coupling_factor: np.ndarray = array(
        "coupling over its usual strength", "stretch", "past", dtype="f4", stored_as="boost"
    )
    region: tuple[float, float] = attribute()
    steps: int = attribute()
    replicas: int = attribute(stored_as="lanes")
    counts: dict[str, int] = attribute()  # of what went wrong: trapped, diverged, dropped samples
    notes: list[str] = attribute(default_factory=list)  # what was corrected
    fingerprint: list[int] | None = attribute(default=None)  # of a simulation, for its replay
    events: Events = field(
        default_factory=Events, metadata={"is_stored": False}
    )  # the bursts have them


class Cut(NamedTuple):
    """The arrays of `Stretches`, for some of its onsets."""

    deviation: np.ndarray
    mean: np.ndarray
    interval: np.ndarray
    coupling_factor: np.ndarray

    def select(self, onsets: np.ndarray | slice) -> dict[str, np.ndarray]:
        return {name: part[onsets] for name, part in self._asdict().items()}


def join(cuts: list[Cut]) -> Cut:
    return Cut(*map(np.concatenate, zip(*cuts, strict=True)))


class Cutter:
    """Keeps `lead` samples of the mean, and the deviations over a shorter `lag`."""

    def __init__(
        self, trigger: Trigger, lead: int, nodes: int, wrap: tuple[float, ...], observed: int
    ) -> None:
        self.low, self.wrap, self.observed = trigger.low, wrap, observed
        width = max(3, min(2 * trigger.dwell + 8, KEPT_VALUES // nodes))
        self.lag = np.arange(width) - 2 * width // 3
        self.lead = max(lead, width)
        self.offsets = np.arange(1 - self.lead, self.lag[-1] + 1)

    def cut(
        self,
        values: np.ndarray,
        joined: np.ndarray,
        interval: np.ndarray,
        coupling_factor: np.ndarray,
    ) -> Cut:
        """From values [onset, offset, node, variable]; the others are [onset, offset]."""
        lead = self.lead
        parts = [split(values[..., v], period) for v, period in enumerate(self.wrap)]
        mean = np.stack([part[0][:, :lead] for part in parts], axis=-1)
        deviation = parts[self.observed][1]

        # The past ends at a gap, or at the burst before, through which nothing is linear.
        ends = ~joined[:, 1:lead] | ~(largest(deviation[:, : lead - 1]) < self.low)
        lost = np.zeros(joined.shape, bool)
        lost[:, : lead - 1] = np.logical_or.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
        lost[:, lead:] = np.logical_or.accumulate(~joined[:, lead:], axis=1)
        mean[lost[:, :lead]] = np.nan
        kept = self.lag + lead - 1
        deviation = deviation[:, kept]
        deviation[lost[:, kept, None] | ~(abs(deviation) < 1e30)] = np.nan
        return Cut(
            *(
                a.astype(np.float32)
                for a in (deviation, mean, interval[:, :lead], coupling_factor[:, :lead])
            )
        )
