"""One pass over a recording, which keeps the stretch around each onset and counts what it can't."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from syncburst.bursts.cutting import Cut, Cutter, Stretches, join
from syncburst.bursts.detector import APART, MISSING, Detector
from syncburst.bursts.events import Events, events_of
from syncburst.bursts.extraction import is_in_region
from syncburst.recordings.deviation import by_node, largest
from syncburst.recordings.recording import LEAD_CYCLES, MAX_LEAD, Block, Recording, Trigger
from syncburst.recordings.survey import Survey, survey_of

CHUNK_VALUES = 2**17  # read at once; they stay in the processor's cache
FILE_VALUES = 2**19  # from a file, whose scan must seldom interrupt a method beside it
CUT_VALUES = 2**17  # cut at once, as many as stay in the cache
SUDDEN = 4  # times the usual growth in an onset's last step; more is a reset or a glitch
LONGEST_SHOWN = 256  # samples of dwell that the figure of a burst needs
LINEAR = 0.15  # of the signal's spread; few systems are linear in larger deviations
CLEAR, WELL_CLEAR = 2.5, 100  # the region's start, over the quiet level
EVENT = 3  # times the quiet level: the usual threshold, which Gaussian noise never reaches
HOLD_CYCLES = 2  # below the threshold, since a deviation swings through zero within one burst
WIDTH = 2.5  # of the region; few bursts grow by more in one sample
REARM = 0.7  # of the region's start at most, so that a burst has to fall before it counts again
NO_RESTARTS = np.zeros((0, 2), np.int64)


class History:
    """Holds the last block and `memory` samples before it. A block must not change meanwhile."""

    def __init__(self, memory: int) -> None:
        self.memory = memory
        self._blocks: deque[tuple[int, Block]] = deque()  # each with the time of its first sample

    def add(self, start: int, block: Block) -> None:
        self._blocks.append((start, block))
        while len(self._blocks) > 1 and self._blocks[1][0] <= start - self.memory:
            self._blocks.popleft()

    def windows(self, starts: np.ndarray, replicas: np.ndarray, length: int) -> Block:
        """Arrays [window, sample, ...]. What lies outside the record is missing."""
        shape, sample = (len(starts), length), self._blocks[-1][1].values.shape[1:3]
        windows = Block(
            np.full((*shape, *sample), np.nan),
            np.zeros(shape, bool),
            np.ones(shape),
            np.ones(shape),
        )
        for k, (first, replica) in enumerate(zip(starts.tolist(), replicas.tolist(), strict=True)):
            for start, block in self._blocks:
                low, high = max(first, start), min(first + length, start + len(block.values))
                if low < high:
                    here, there = slice(low - first, high - first), slice(low - start, high - start)
                    for window, part in zip(windows, block, strict=True):
                        window[k, here] = part[there, ..., replica]
        return windows

    def whole(self) -> Block:
        return Block(*map(np.concatenate, zip(*(block for _, block in self._blocks), strict=True)))


class Scan:
    """`with_past` keeps the mean state before each onset, which only a model can use.

    A source that can leave some samples before its last block unchanged is asked to by `hold`.
    That saves copying the whole record, which would take a simulation a third longer.
    """

    def __init__(
        self,
        recording: Recording,
        region: tuple[float, float] | None,
        with_past: bool,
        hold: Callable[[int], None] | None = None,
        threshold: float | None = None,
    ) -> None:
        self.recording, survey = recording, survey_of(recording)
        self.trigger = trigger_for(recording, survey, region)
        lead = min(math.ceil(LEAD_CYCLES * survey.cycle), MAX_LEAD) if with_past else 0
        shown = self.trigger._replace(dwell=min(self.trigger.dwell, LONGEST_SHOWN))
        self.cutter = Cutter(shown, lead, len(recording.names), recording.wrap, recording.observed)
        values = CHUNK_VALUES if recording.replicas > 1 else FILE_VALUES
        self.chunk = max(16, values // (recording.width * recording.replicas))
        self._linear = LINEAR * float(survey.channels.spread[recording.observed])
        usual = min(EVENT * survey.quiet, max(1.5 * survey.quiet, self._linear))
        self._threshold = threshold or float(f"{usual:.2g}")
        if recording.shows_coupling or (survey.calm is None and not threshold):
            self._threshold = math.inf  # a blowout's bursts are the experimenter's
        self._hold = math.ceil(HOLD_CYCLES * survey.turn)
        self.detector = Detector(
            recording, survey.channels, self.trigger, self._threshold, self._hold
        )
        self.notes = [] if survey.calm is None else [survey.note]
        self._line, self._is_held = survey.channels.line(), hold is not None
        self._history = History(len(self.cutter.offsets))
        if hold:
            hold(self._history.memory)
        # An onset, a row of (time, replica), waits for the end of its stretch. Its samples are
        # then taken from the history, and cut together with others, since that has a fixed cost.
        self.onsets = self.waiting = np.zeros((0, 2), np.int64)
        self._taken: list[tuple[np.ndarray, Block]] = []
        self._at_once = max(1, CUT_VALUES // (len(self.cutter.offsets) * recording.width))
        none = np.zeros((0, len(self.cutter.offsets)))
        empty = np.zeros((*none.shape, *self._line[0].shape))
        self.cuts = [self.cutter.cut(empty, none > 0, none, none)]
        self.found = 0  # onsets so far, usable or not

    @property
    def time(self) -> int:
        return self.detector.time

    def advance(self) -> None:
        start, length = self.time, self.recording.length
        block = self.recording.read(start, min(start + self.chunk, length))
        if not self._is_held:
            block = Block(*(part.copy() for part in block))
        self._history.add(start, block)
        if len(onsets := self.detector.onsets(block)):
            self.waiting = np.concatenate([self.waiting, onsets])
            self.found += len(onsets)
        if len(self.waiting):
            last = self.time if self.time == length else self.time - self.cutter.offsets[-1]
            whole = int(self.waiting[:, 0].searchsorted(last))
            for first in range(0, whole, self._at_once):
                self._take(self.waiting[first : min(first + self._at_once, whole)])
            self.waiting = self.waiting[whole:]

    def to_end(self, progress: Callable[[int], None] | None = None) -> Stretches:
        while (before := self.time) < self.recording.length:
            self.advance()
            if progress:
                progress((self.time - before) * self.recording.replicas)
        return self.stretches()

    def _take(self, onsets: np.ndarray) -> None:
        offsets = self.cutter.offsets
        windows = self._history.windows(onsets[:, 0] + offsets[0], onsets[:, 1], len(offsets))
        self._taken.append((onsets, windows))
        if sum(len(each) for each, _ in self._taken) >= self._at_once:
            self._cut_taken()

    def _cut_taken(self) -> None:
        if not self._taken:
            return
        onsets, windows = zip(*self._taken, strict=True)
        values, *steps = map(np.concatenate, zip(*windows, strict=True))
        values = by_node(values, 2)
        factor, shift = self._line
        with np.errstate(all="ignore"):  # where a replica has diverged
            self.cuts.append(self.cutter.cut(factor * values + shift, *steps))
        self.onsets, self._taken = np.concatenate([self.onsets, *onsets]), []

    def _judge(self) -> tuple[Cut, dict[str, np.ndarray]]:
        """All that was cut, and which onsets are `usable`, `kept`, or left out for each reason."""
        self._cut_taken()
        self.cuts = [cut := join(self.cuts)]
        at = int(np.flatnonzero(self.cutter.lag == 0)[0])
        before, onset = cut.deviation[:, at - 1].astype(float), cut.deviation[:, at].astype(float)
        # Along the onset's own pattern, which a glitch in one channel does not share with its past.
        growth = (onset**2).sum(axis=1) / np.maximum(abs((before * onset).sum(axis=1)), 1e-200)
        whole = np.isfinite(growth)
        # Growing out of the noise takes more than one sample, whatever most onsets do.
        gradual = whole & ((largest(before) > self.trigger.rearm) | (growth < SUDDEN))
        gradual &= growth < SUDDEN * (np.median(growth[gradual]) if gradual.any() else 0)
        kinds = {"interrupted": ~whole, "sudden": whole & ~gradual, "kept": gradual}
        if self.recording.shows_coupling:
            # In a blowout, a burst under the holding coupling is the last trial's after-effect.
            released = (cut.coupling_factor[:, -2:] != 1).any(axis=1)
            if released.any():
                kinds |= {"held": gradual & ~released, "kept": gradual & released}
        return cut, kinds | {"usable": kinds["kept"] & is_in_region(onset, self.trigger.high)}

    def usable(self) -> np.ndarray:
        """Which of the onsets that were cut will give a pattern."""
        return self._judge()[1]["usable"]

    def stretches(self, onsets: int | None = None, restarts: np.ndarray = NO_RESTARTS) -> Stretches:
        """Of the whole record, or of one that ends with that many `onsets`.

        `restarts` are rows of (time, replica).
        """
        cut, kinds = self._judge()
        del kinds["usable"]
        kept = np.flatnonzero(kinds.pop("kept")[:onsets])
        length = self.time if onsets is None else int(self.onsets[onsets - 1, 0]) + 1
        losses, totals = self.recording.losses(), self.detector.state.sum(axis=1)
        counts = {"missing": int(totals[MISSING]) - losses.get("clipped", 0)} | losses
        counts["apart"] = int(totals[APART])
        return Stretches(
            names=self.recording.names,
            lag=self.cutter.lag,
            time=self.onsets[kept, 1] * length + self.onsets[kept, 0],
            **cut.select(kept),
            region=(self.trigger.low, self.trigger.high),
            steps=length * self.recording.replicas,
            replicas=self.recording.replicas,
            counts=counts | {kind: int(which[:onsets].sum()) for kind, which in kinds.items()},
            notes=self.notes,
            fingerprint=None,
            events=self._events(length, restarts, int(totals[MISSING])),
        )

    def _events(self, length: int, restarts: np.ndarray, missing: int) -> Events:
        if math.isinf(self._threshold):
            return Events()
        rows, end = self.detector.events(), min(self.detector.full_at or length, length)
        watched = round(end * (self.recording.replicas - missing / max(self.time, 1)))
        about = {"threshold": self._threshold, "watched": watched}
        about["linear"] = max(self._linear, self.trigger.low)
        return events_of(rows, length, self._hold, restarts, **about)

    def snapshot(self) -> dict[str, np.ndarray]:
        """All that `restore` needs to carry on."""
        self._cut_taken()
        arrays = {"onsets": self.onsets, "waiting": self.waiting}
        cut = {f"cut_{name}": part for name, part in join(self.cuts)._asdict().items()}
        past = {f"past_{name}": part for name, part in self._history.whole()._asdict().items()}
        return arrays | cut | past | self.detector.snapshot()

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.detector.restore(arrays)
        past = Block(*(arrays[f"past_{name}"] for name in Block._fields))
        self._history.add(self.time - len(past.values), past)
        self.onsets, self.waiting = arrays["onsets"], arrays["waiting"]
        self.found = len(self.onsets) + len(self.waiting)
        self.cuts = [Cut(*(arrays[f"cut_{name}"] for name in Cut._fields))]


def trigger_for(
    recording: Recording, survey: Survey, region: tuple[float, float] | None
) -> Trigger:
    if survey.calm is None:
        return Trigger(1e30, 1e30, 0.0, 1)
    spread, level = float(survey.channels.spread[recording.observed]), survey.quiet
    low = max(CLEAR * level, min(LINEAR * spread, WELL_CLEAR * level))
    low, high = region or (float(f"{low:.2g}"), float(f"{WIDTH * low:.2g}"))
    return Trigger(float(low), float(high), float(min(level, REARM * low)), survey.dwell)
