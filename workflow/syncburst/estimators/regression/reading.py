"""The pass over a whole record, on as many threads as there are, with the same numbers on any."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.regression.sums import Sums
from syncburst.io.threads import in_order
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
    done, due, last = 0, first, NEARLY_ALL * evidence.recording.steps

    def until_due() -> Iterator[Batch]:
        nonlocal done
        for batch in batches:
            done += (rows := int(batch.size.sum()))
            if evidence.progress:
                evidence.progress(rows)
            yield batch
            if due <= done < last:
                return

    while True:
        for each in in_order(reduce, until_due()):
            totals = totals + each if totals else each
        if totals:
            yield totals
        if not due <= done < last:
            return
        due = growth * done


def early_stop_note(rows: int, steps: int, reason: str) -> list[str]:
    if rows >= steps:
        return []
    return [
        f"The first {rows:,} of the {steps:,} samples were read, since {reason}. "
        "'early_stop: false' reads them all."
    ]
