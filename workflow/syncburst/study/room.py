"""A study replaces only what a study wrote. Snakemake would remove whatever has an output's name.

A result is the study's if its job has left a log or a record, and it has syncburst's format.
Figures are no outputs to Snakemake, and their folder has a ledger.
"""

import re
import shutil
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from syncburst.config.figures import OF_RECORDING, OF_SIMULATIONS, OF_TRIMMING, sweep_figure
from syncburst.io.atomic import PARTIAL
from syncburst.io.ledger import CAPTIONS, captioned, is_stamped
from syncburst.stages.rules import STAGES
from syncburst.study.outline import Outline
from syncburst.study.provenance import JobFiles, figures_ledger

# A log's first line, or what an earlier release's job said as it went or when it stopped.
_LOGGED = re.compile(
    rb"\A\Z|\Asyncburst \d|^Stopped: |^This point cannot run|^This is a fault in syncburst"
    rb"|^Seed \d+: |^Ratio \S+ seed \d|^Resuming from a checkpoint|^Done in [\d.]+ s, with at most",
    re.MULTILINE,
)
_SUMMARIES = [rule for rule, stage in STAGES.items() if stage.is_summary and rule != "plan"]


def not_ours(outline: Outline, job: JobFiles) -> Iterator[Path]:
    """The places to which the job writes, and at which nothing may lie."""
    log, read = Path(job.log), {Path(path).resolve() for path in outline.files.digests}
    has_log, has_record = _is_our_log(log), is_stamped(job.record)
    # A sweep, a plain study and one of recordings give their summaries the same names.
    alike = [log.with_stem(rule) for rule in _SUMMARIES] if log.stem in _SUMMARIES else []
    has_run = has_log or has_record or any(map(_is_our_log, alike))
    yield from [log] * (not has_log) + [job.record] * (not has_record)
    for path in map(Path, job.outputs):
        is_empty = path.is_file() and not path.stat().st_size  # so there is nothing to lose
        if not (is_empty or (has_run and is_stamped(path))) or path.resolve() in read:
            yield path
        if path.name == CAPTIONS:
            folder = path.parent
            ours = figures_ledger(folder).intact() | set(_unlisted(folder) if has_run else ())
            formats = dict.fromkeys(["png", "csv", *outline.config.figures.formats])
            names = figure_names(outline, folder.name)
            drawn = (folder / f"{name}.{kind}" for name in names for kind in formats)
            yield from (each for each in drawn if each not in ours or each.resolve() in read)


def _is_our_log(path: Path) -> bool:
    return path.is_file() and bool(_LOGGED.search(path.read_bytes()))


def _unlisted(folder: Path) -> list[Path]:
    """The figures of a release that kept no ledger."""
    return [] if figures_ledger(folder).path.exists() else [*filter(is_stamped, captioned(folder))]


def take_over_figures(job: JobFiles) -> None:
    """Before Snakemake removes the captions, which are all that names an earlier release's."""
    for folder in [Path(each).parent for each in job.outputs if Path(each).name == CAPTIONS]:
        figures_ledger(folder).add(_unlisted(folder))


def clear_leftovers(out: Path) -> None:
    """What killed jobs were writing."""
    for folder in "simulations", "bursts", "estimates", "figures", "plan", "provenance", "*~*":
        for leftover in list(out.glob(f"{folder}/**/{PARTIAL}")):
            shutil.rmtree(leftover, ignore_errors=True)
            leftover.unlink(missing_ok=True)


def figure_names(outline: Outline, folder: str) -> list[str]:
    """All that the study may draw there. Which of them it does depends on its results."""
    if folder == "plan":
        count = len(outline.everywhere("plan_experiment", ""))
        numbered = [f"plan_{k + 1}" for k in range(count)]
        return numbered if outline.keys("plan_experiment") else ["plan"]
    if outline.recordings:
        places = range(1, len(outline.recordings) + 1)
        return [f"{k}_{name}" for k in places for name in (*OF_RECORDING, *OF_TRIMMING)]
    if outline.sweep:
        keys = [*outline.sweep, "ratio"]
        kinds = "error", "detections", "waiting"
        maps = [sweep_figure("map", *pair) for pair in combinations(keys, 2)]
        return [sweep_figure(kind, key) for kind in kinds for key in keys] + [
            *maps,
            "burst_statistics",
        ]
    return [*OF_RECORDING, *OF_SIMULATIONS, *["plan"] * outline.follows_plan]
