"""How a column runs: whether it rises as time does, and how evenly."""

import math
from collections.abc import Sequence

import numpy as np

from syncburst.readers.sheet import Sheet

HEAD_ROWS = 4096
BLOCK_VALUES = 2**18
# Steps within this share of the usual one count as equal to it.
JITTER = 0.02
MOST_TAKES = 100_000


class Ramp:
    """A summary of one column's steps, gathered block by block. Missing values are passed over."""

    def __init__(self, head: np.ndarray) -> None:
        steps = np.diff(head[~np.isnan(head)])
        rising = np.sort(steps[steps > 0])
        self.usual = float(rising[len(rising) // 2]) if len(rising) else math.nan
        # Rounded time has few sizes of step, where time that is really uneven has many.
        self._few_sizes = len(np.unique(np.round(rising / self.usual, 3))) <= max(3, len(steps) / 2)
        self.steps = self.rises = self.falls = self.equal = self.gaps = 0
        self.restarts: list[int] = []
        self.first = self.last = math.nan
        self.first_row = self.last_row = 0
        self.smallest, self.largest = math.inf, -math.inf
        self._equal_sum = 0.0
        self._marks: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, start: int, values: np.ndarray) -> None:
        values = np.ascontiguousarray(values)
        rows = np.arange(start, start + len(values))
        if np.isnan(values.sum()):
            rows, values = rows[~np.isnan(values)], values[~np.isnan(values)]
        if not len(values):
            return
        if math.isnan(self.first):
            self.first, self.first_row = float(values[0]), int(rows[0])
            steps = np.diff(values)
        else:
            steps = np.diff(values, prepend=self.last)
        self.last, self.last_row = float(values[-1]), int(rows[-1])
        # A few points of each block show whether the column keeps to a straight line.
        self._marks.append(
            (rows[:: len(rows) // 256 + 1].copy(), values[:: len(rows) // 256 + 1].copy())
        )
        if not len(steps):
            return
        low, high = float(steps.min()), float(steps.max())
        self.smallest, self.largest = min(self.smallest, low), max(self.largest, high)
        self.steps += len(steps)
        self.rises += len(steps) if low > 0 else int(np.count_nonzero(steps > 0))
        if low < 0:
            falls = rows[-len(steps) :][steps < 0]
            self.falls += len(falls)
            self.restarts += falls[: MOST_TAKES - len(self.restarts)].tolist()
        if not (1 - JITTER) * self.usual <= low <= high <= (1 + JITTER) * self.usual:
            multiples = steps[steps > 1.5 * self.usual] / self.usual
            self.gaps += int(np.count_nonzero(np.abs(multiples - multiples.round()) <= JITTER))
            steps = steps[np.abs(steps - self.usual) <= JITTER * self.usual]
        self.equal += len(steps)
        self._equal_sum += float(steps.sum())

    @property
    def summary(self) -> tuple[float, ...]:
        """What two columns share only if one is a copy of the other."""
        return self.first, self.last, self.smallest, self.largest, self.rises, self._equal_sum

    @property
    def monotonic(self) -> bool:
        return self.rises > 0 and self.falls == 0

    @property
    def advancing(self) -> bool:
        """It rises, but for the odd restart."""
        return self.rises > 0 and 4 * self.falls <= self.rises and self.falls < MOST_TAKES

    @property
    def slope(self) -> float:
        return (self.last - self.first) / max(1, self.last_row - self.first_row)

    @property
    def even(self) -> bool:
        """Equal steps, but for the odd gap or restart."""
        return self.steps > 1 and self.equal >= 0.9 * self.steps

    @property
    def rounded(self) -> bool:
        """Even time that was written with too few digits, and so repeats or limps."""
        if not self.monotonic or self.equal == self.steps or self.rises < 2 or not self._few_sizes:
            return False
        quantum = self.largest - self.smallest
        if self.smallest == 0:
            # The largest step must be a last digit, not a gap.
            digit = min(_off_power(quantum, 10), _off_power(quantum, 2)) < 1e-3
            if not digit and quantum > 1.01 * self.usual:
                return False
        elif self.equal > 0.95 * self.steps and self.largest > 1.9 * self.smallest:
            return False  # These are dropped samples.
        elif self.largest > 2.01 * self.smallest or self.steps - self.equal < 4:
            return False
        rows, values = map(np.concatenate, zip(*self._marks, strict=True))
        line = self.first + self.slope * (rows - self.first_row)
        return bool(np.abs(values - line).max() <= 1.001 * quantum)

    @property
    def step(self) -> float | None:
        if self.rounded:
            return self.slope
        # Beyond a tenth of them, other steps must be dropped samples or restarts.
        is_even = self.equal + self.gaps + self.falls >= 0.9 * self.steps
        return self._equal_sum / self.equal if is_even and self.equal > 0.75 * self.steps else None


def _off_power(value: float, base: int) -> float:
    exponent = math.log(value, base)
    return abs(exponent - round(exponent))


def trace(sheet: Sheet, wanted: Sequence[int], needed: Sequence[int]) -> dict[int, Ramp]:
    """Follow the `needed` columns to the end, and those `wanted` that begin by rising."""
    head = sheet.read(0, min(sheet.rows, HEAD_ROWS, 8 * BLOCK_VALUES // len(sheet.columns)))[0]
    steps = np.diff(head, axis=0)
    rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    # A column that begins level is most likely a quiet channel, unless it comes first.
    rising = [at for at in wanted if 9 * falls[at] <= rises[at] and (rises[at] or at == 0)]
    ramps = {at: Ramp(head[:, at]) for at in sorted({*rising, *needed})}
    following = dict(ramps)
    stride = max(1, BLOCK_VALUES // len(sheet.columns))
    for start in range(0, sheet.rows, stride):
        if not following:
            break
        values = sheet.read(start, min(start + stride, sheet.rows))[0]
        for at, ramp in list(following.items()):
            ramp.add(start, values[:, at])
            if at not in needed and 4 * ramp.falls > ramp.rises + 64:
                del following[at]
    return ramps
