"""The one detector of bursts. It takes a record block by block."""

import math
from typing import NamedTuple

import numpy as np

from syncburst.bursts.events import FIELDS, GAP, LAST, MOST_EVENTS
from syncburst.compiled.compiler import UNROLLED_NODES, aligned, load_kernel
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block, Recording, Trigger

# For each replica: the calm samples that it still needs to be armed, and two counts of samples.
CALM_NEEDED, MISSING, APART = range(3)
RECENT = 8  # samples, whose sizes are kept until they have been searched for events
_KERNEL = "syncburst.bursts.detector_kernel"


class Detection(NamedTuple):
    """What the kernel is told: how to correct each channel [node, variable], and the trigger."""

    line: tuple[np.ndarray, np.ndarray]
    observed: int
    period: float
    low: float
    high: float
    rearm: float
    dwell: float
    threshold: float
    hold: float


class Log(NamedTuple):
    """Of events, with the fields of `bursts.events`."""

    latest: np.ndarray  # [replica, field]
    rows: np.ndarray  # [event, field and then replica]: those that have ended in one block
    filled: np.ndarray  # [1]


class Detector:
    def __init__(
        self,
        recording: Recording,
        channels: Channels,
        trigger: Trigger,
        threshold: float = math.inf,
        hold: int = 1,
    ) -> None:
        nodes, replicas = len(recording.names), recording.replicas
        period = float(recording.wrap[recording.observed])
        self.state = aligned((3, replicas))  # rows CALM_NEEDED to APART
        self.state[CALM_NEEDED] = trigger.dwell
        self.time = 0
        self._detection = Detection(
            channels.line(), recording.observed, period, *map(float, (*trigger, threshold, hold))
        )
        self._scratch = aligned((5 + RECENT, replicas))
        self.latest, self.ended = np.zeros((replicas, FIELDS)), [np.zeros((0, FIELDS + 1))]
        self.latest[:, LAST], self.latest[:, GAP] = -2 - hold, -1
        self.kept, self.full_at = 0, 0  # events, and the time at which they became too many
        self._log = Log(self.latest, self.ended[0], np.zeros(1, np.int64))
        self._onsets = np.empty((0, 2), np.int64)
        # Only replicas side by side gain from unrolling, so all files share one kernel.
        unrolled = (nodes, period) if replicas > 1 and nodes <= UNROLLED_NODES else (0, 0.0)
        self._run = load_kernel(None, _KERNEL, "detect", generated=f"NODES, PERIOD = {unrolled}")

    def onsets(self, block: Block) -> np.ndarray:
        """Rows of (time, replica) in the next block."""
        values = np.ascontiguousarray(block.values)
        if len(self._onsets) < block.joined.size:
            self._onsets = np.empty((block.joined.size, 2), np.int64)
            self._log = self._log._replace(rows=np.empty((block.joined.size, FIELDS + 1)))
        joined, log = np.ascontiguousarray(block.joined), self._log
        start, self.time = self.time, self.time + len(values)
        given = values, joined, joined.all(), start, self._detection
        count = self._run(*given, self.state, self._scratch, self._onsets, log)
        if (ended := int(log.filled[0])) and not self.full_at:
            self.ended.append(log.rows[:ended].copy())
            self.kept += ended
            if self.kept + len(self.latest) >= MOST_EVENTS:
                self.ended, self.full_at = [self.events()], self.time
        log.filled[0] = 0
        return self._onsets[:count] + np.array([start, 0]) if count else self._onsets[:0]

    def events(self) -> np.ndarray:
        """Rows of the fields and the replica. One without a peak is no event."""
        latest = np.column_stack([self.latest, np.arange(len(self.latest))])
        return np.concatenate(self.ended + [latest] * (not self.full_at))

    def snapshot(self) -> dict[str, np.ndarray]:
        self.ended = [np.concatenate(self.ended)]
        own = {"detector": self.state, "latest": self.latest, "ended": self.ended[0]}
        return own | {"time": np.array(self.time), "full_at": np.array(self.full_at)}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.state[...], self.latest[...] = arrays["detector"], arrays["latest"]
        self.time, self.full_at = int(arrays["time"]), int(arrays["full_at"])
        self.ended, self.kept = [arrays["ended"]], len(arrays["ended"])
