"""The one detector of bursts. It takes a record block by block."""

from typing import NamedTuple

import numpy as np

from syncburst.compiled.compiler import UNROLLED_NODES, aligned, load_kernel
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block, Recording, Trigger

# For each replica: the calm samples that it still needs to be armed, and two counts of samples.
CALM_NEEDED, MISSING, APART = range(3)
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


class Detector:
    def __init__(self, recording: Recording, channels: Channels, trigger: Trigger) -> None:
        nodes, replicas = len(recording.names), recording.replicas
        period = float(recording.wrap[recording.observed])
        self.state = aligned((3, replicas))  # rows CALM_NEEDED to APART
        self.state[CALM_NEEDED] = trigger.dwell
        self.time = 0
        self._detection = Detection(
            channels.line(), recording.observed, period, *map(float, trigger)
        )
        self._scratch = aligned((5, replicas))
        self._onsets = np.empty((0, 2), np.int64)
        # Only replicas side by side gain from unrolling, so all files share one kernel.
        unrolled = (nodes, period) if replicas > 1 and nodes <= UNROLLED_NODES else (0, 0.0)
        self._run = load_kernel(None, _KERNEL, "detect", generated=f"NODES, PERIOD = {unrolled}")

    def onsets(self, block: Block) -> np.ndarray:
        """Rows of (time, replica) in the next block."""
        values = np.ascontiguousarray(block.values)
        if len(self._onsets) < block.joined.size:
            self._onsets = np.empty((block.joined.size, 2), np.int64)
        count = self._run(values, self._detection, self.state, self._scratch, self._onsets)
        start, self.time = self.time, self.time + len(values)
        return self._onsets[:count] + np.array([start, 0]) if count else self._onsets[:0]
