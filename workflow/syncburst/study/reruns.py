"""Which of a study's jobs must run again, by the records of how their results were made."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from syncburst.study.digests import MEMO
from syncburst.study.outline import Outline
from syncburst.study.provenance import Audit, JobFiles


class Verdict(NamedTuple):
    reasons: dict[Any, str]  # the first jobs that are out of date, with why
    twins: list[tuple[JobFiles, JobFiles]]  # a job that has not run, and one with its very result


def outdated(
    outline: Outline, jobs: Iterable[tuple[str, Any]], sources: Callable[[Any], Iterable[Any]]
) -> Verdict:
    """Of jobs with their rules' own names. Each job comes after its `sources`."""
    audit, verdict = Audit(MEMO, outline.config.step_budget), Verdict({}, [])
    redone: set[Any] = set()
    for rule, job in jobs:
        if not redone.isdisjoint(sources(job)):
            redone.add(job)
            continue
        files = JobFiles(outline.out, job.log[0], job.input, job.output)
        settings = outline.made_with(rule, job.wildcards)
        if reason := audit.objection(files, settings):
            verdict.reasons[job] = reason
            redone.add(job)
        elif outline.keys(rule):
            fewer = _with_fewer_keys(files, outline.place(rule, outline.point(rule, job.wildcards)))
            if twin := audit.twin(files, settings, fewer):
                verdict.twins.append((files, twin))
    return verdict


def _with_fewer_keys(job: JobFiles, place: Path) -> Iterator[JobFiles]:
    """Where the same job's files lay, before some of its keys were swept."""
    log = Path(job.log).relative_to(job.out / "logs" / place)
    outputs = [Path(each).relative_to(job.out / place) for each in job.outputs]
    for count in reversed(range(len(place.parts))):
        for parts in combinations(place.parts, count):
            moved = [str(job.out.joinpath(*parts, each)) for each in outputs]
            yield JobFiles(job.out, str(job.out.joinpath("logs", *parts, log)), [], moved)


def explanations(reasons: Mapping[Any, str]) -> list[str]:
    counts = Counter((job.rule.name, reason) for job, reason in reasons.items())
    return [
        f"Out of date: {rule}{f' ({count} jobs)' if count > 1 else ''}: {reason}."
        for (rule, reason), count in counts.items()
    ]
