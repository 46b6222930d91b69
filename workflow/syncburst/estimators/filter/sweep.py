"""The pass over the whole record, on as many threads as there are, with the same numbers on any."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.filter.inference import EXACTNESS, Fit
from syncburst.estimators.filter.passes import (
    Setting,
    own_modes,
    parts_by_time,
    sums_of,
    with_own,
)
from syncburst.estimators.filter.state import OUTLIER
from syncburst.estimators.filter.sums import PARTS, Sums
from syncburst.estimators.filter.tuning import COARSEST, MOST, Tuning
from syncburst.recordings.segments import Batch, batches


class Totals(NamedTuple):
    sums: list[Sums]  # for each group
    counts: np.ndarray  # of the samples, by status
    plain: np.ndarray  # the baseline's sums [row, parameter, 1 + parameter]

    def plus(self, other: "Totals") -> "Totals":
        for whole, part in zip(self.sums, other.sums, strict=True):
            whole += part
        return Totals(self.sums, self.counts + other.counts, self.plain + other.plain)


def sweep(
    evidence: Evidence, tuning: Tuning, length: int, replicas: int
) -> tuple[Totals, list[tuple[int, np.ndarray]], float]:
    """The sums, the first parameter's values whenever the samples have doubled, and the share read.

    The guess moves to the estimate at those times. The regressors are not exact, so one step from
    a poor guess would keep part of its error.
    """
    recording, setting, follower = evidence.recording, tuning.setting, tuning.follower
    totals: Totals | None = None
    waiting: deque[Future[Totals]] = deque()
    growth, done, due = [], 0, 0
    together = max(replicas // follower.lanes, 1)  # batches, between which the guess never moves

    def collect(leave: int) -> None:
        nonlocal totals
        while len(waiting) > leave:
            found = waiting.popleft().result()
            totals = totals.plus(found) if totals else found

    with ThreadPoolExecutor(evidence.workers) as pool:
        for number, batch in enumerate(
            batches(recording, length, min(replicas, follower.lanes)), 1
        ):
            waiting.append(pool.submit(_pass, setting, batch, recording.steps, length))
            collect(evidence.workers - 1 if evidence.workers > 1 else 0)
            done += int(batch.size.sum())
            if evidence.progress:
                evidence.progress(int(batch.size.sum()))
            if number % together == 0 and due <= done < 0.7 * recording.steps:
                collect(0)
                assert totals
                sight = tuning.sight._replace(coarsest=COARSEST)
                fit = Fit(follower, totals.sums, tuning.chosen, sight)
                if due and not setting.terms and _is_exact(fit):
                    recording.read(recording.length - 1, recording.length)  # where replays check
                    break
                growth.append((done, (values := fit.values)[0]))
                if due and totals.counts[0] > tuning.used:  # by now it knows more than the pilot
                    most = MOST * sight.units[tuning.chosen, None]
                    values = np.clip(values, -most, most)
                    guess = with_own(setting.guess, follower, tuning.chosen, values)
                    setting = replace(setting, guess=guess)
                due = 2 * done
        collect(0)
    assert totals
    return totals, growth, done / recording.steps


def _is_exact(fit: Fit) -> bool:
    """Whether every part of the record has been sampled, and more could not narrow the errors."""
    scatter = np.sqrt((fit.scatter**2).sum(axis=(0, 2)))
    is_small = scatter < EXACTNESS / 2 * np.linalg.norm(fit.values, axis=1)
    return fit.parts == PARTS and bool(is_small.all())


def _pass(setting: Setting, batch: Batch, steps: int, length: int) -> Totals:
    follower = setting.follower
    plain = np.zeros((follower.layout.first[-1], len(follower.own), 1 + len(follower.own)))
    with np.errstate(all="ignore"):
        sums, trace = sums_of(setting, batch, parts_by_time(batch, steps, length), plain)
    for group, each in zip(follower.groups, sums, strict=True):
        each.add_effect(own_modes(setting, group))
    is_known = np.isfinite(trace.signal[..., follower.layout.observed])
    counts = np.array(
        [np.count_nonzero(is_known & (trace.status == k)) for k in range(OUTLIER + 1)]
    )
    return Totals(sums, counts, plain)
