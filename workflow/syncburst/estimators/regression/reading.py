"""The pass over a whole record, on as many threads as there are, with the same numbers on any."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.regression.sums import Sums
from syncburst.recordings.segments import Batch

NEARLY_ALL = 0.7  # of a record; from here on it is read to its end


@dataclass(frozen=True)
class Totals:
    """What a method keeps of the `rows` that it has read."""

    rows: int
    sums: list[Sums]  # for each rule
    counts: dict[str, np.ndarray]  # whatever else it adds up

    def __add__(self, other: "Totals") -> "Totals":
        sums = [a + b for a, b in zip(self.sums, other.sums, strict=True)]
        counts = {name: each + other.counts[name] for name, each in self.counts.items()}
        return Totals(self.rows + other.rows, sums, counts)


def running_totals(
    evidence: Evidence,
    batches: Iterator[Batch],
    reduce: Callable[[Batch], Totals],
    *,
    first: float,
    growth: float,
) -> Iterator[Totals]:
    """The totals after the `first` rows, whenever they have grown by that factor, and at the end.

    No batch is under way meanwhile, so the caller may change what `reduce` does, or stop.
    """
    totals: Totals | None = None
    waiting: deque[Future[Totals]] = deque()
    done, due = 0, first

    def collect(leave: int) -> Totals | None:
        nonlocal totals
        while len(waiting) > leave:
            found = waiting.popleft().result()
            totals = totals + found if totals else found
        return totals

    with ThreadPoolExecutor(evidence.workers) as pool:
        for batch in batches:
            waiting.append(pool.submit(reduce, batch))
            collect(evidence.workers - 1)
            done += (rows := int(batch.size.sum()))
            if evidence.progress:
                evidence.progress(rows)
            if due <= done < NEARLY_ALL * evidence.recording.steps and (so_far := collect(0)):
                yield so_far
                due = growth * done
        if whole := collect(0):
            yield whole


def early_stop_note(rows: int, steps: int, reason: str) -> list[str]:
    if rows >= steps:
        return []
    return [
        f"The first {rows:,} of the {steps:,} samples were read, since {reason}. "
        "'early_stop: false' reads them all."
    ]
