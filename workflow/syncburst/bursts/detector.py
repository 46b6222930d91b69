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
    rows: np.ndarray  # [event, field and then replica]: those that have ended, and room for more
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
        self.latest = np.zeros((replicas, FIELDS))
        self.latest[:, LAST], self.latest[:, GAP] = -2 - hold, -1
        self.full_at = 0  # the time at which the events became too many
        self._keep(np.zeros((0, FIELDS + 1)))
        self._onsets = np.empty((0, 2), np.int64)
        # Only replicas side by side gain from unrolling, so all files share one kernel.
        unrolled = (nodes, period) if replicas > 1 and nodes <= UNROLLED_NODES else (0, 0.0)
        self._run = load_kernel(None, _KERNEL, "detect", generated=f"NODES, PERIOD = {unrolled}")

    def onsets(self, block: Block) -> np.ndarray:
        """Rows of (time, replica) in the next block."""
        values = np.ascontiguousarray(block.values)
        if len(self._onsets) < block.joined.size:
            self._onsets = np.empty((block.joined.size, 2), np.int64)
        kept = int(self._log.filled[0])
        if kept + block.joined.size + len(self.latest) > len(self._log.rows):
            self._keep(self._log.rows[:kept], block.joined.size)
        joined, log = np.ascontiguousarray(block.joined), self._log
        start, self.time = self.time, self.time + len(values)
        given = values, joined, joined.all(), start, self._detection
        count = self._run(*given, self.state, self._scratch, self._onsets, log)
        if self.full_at:
            log.filled[0] = kept
        elif log.filled[0] + len(self.latest) >= MOST_EVENTS:
            log.filled[0], self.full_at = len(self.events()), self.time
        return self._onsets[:count] + np.array([start, 0]) if count else self._onsets[:0]

    def events(self) -> np.ndarray:
        """Rows of the fields and the replica. One without a peak is no event."""
        rows, end = self._log.rows, int(self._log.filled[0])
        if not self.full_at:
            end += (replicas := len(self.latest))
            rows[end - replicas : end] = np.column_stack([self.latest, np.arange(replicas)])
        return rows[:end]

    def _keep(self, ended: np.ndarray, more: int = 0) -> None:
        """Room that is never written takes no memory."""
        room = max(len(ended), MOST_EVENTS) + more + len(self.latest)
        rows = np.empty((room, FIELDS + 1), order="F")
        rows[: len(ended)] = ended
        self._log = Log(self.latest, rows, np.array([len(ended)]))

    def snapshot(self) -> dict[str, np.ndarray]:
        ended = self._log.rows[: self._log.filled[0]]
        own = {"detector": self.state, "latest": self.latest, "ended": ended}
        return own | {"time": np.array(self.time), "full_at": np.array(self.full_at)}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.state[...], self.latest[...] = arrays["detector"], arrays["latest"]
        self.time, self.full_at = int(arrays["time"]), int(arrays["full_at"])
        self._keep(arrays["ended"])
