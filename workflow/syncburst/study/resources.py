"""Memory and run time for each rule, from the size of its work. Each retry doubles both."""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from syncburst.config.methods import needs_bursts
from syncburst.study.outline import Outline
from syncburst.study.points import Point

OPERATIONS_PER_MINUTE = 2e10  # a tenth of what a recent core does
BASE_MEGABYTES = 1000  # a compiling Python, and the Snakemakes that start it on the node
SEGMENT_MEGABYTES = 500  # one segment of every replica, which a method holds while it reads
STAGES_PER_SAMPLE = 32  # of a flow: four for each Runge–Kutta step, and usually under eight steps
# By the estimate in `needs`, which errs long by ten times or more. A failure repeats a whole batch.
LONGEST_IN_A_BATCH = 8  # minutes


def resources(outline: Outline, rule: str) -> dict[str, Any]:
    """The SLURM profile gives a batch one `batch_slots`, so that its jobs run in turn."""

    def growing(which: int, base: float) -> Callable[..., int]:
        def amount(wildcards: Any, attempt: int) -> int:
            own = needs(outline, outline.point(rule, wildcards), rule)[which]
            return math.ceil((base + own) * 2 ** (attempt - 1))

        return amount

    return {"mem_mb": growing(0, BASE_MEGABYTES), "runtime": growing(1, 5), "batch_slots": 1}


def is_short(outline: Outline, point: Point, rule: str) -> bool:
    """Short jobs go to a cluster together, since each of its jobs waits in a queue."""
    return needs(outline, point, rule)[1] <= LONGEST_IN_A_BATCH


def long_first(wildcards: Any) -> float:
    """A priority, so that no long job runs alone at the end. Simulations come before estimates.

    Reading the whole record takes longest, and the less noise, the rarer bursts and the longer it.
    """
    method, length = wildcards.get("method"), 1 / (1 + float(wildcards.ratio))
    return length * (not needs_bursts(method)) if method else 1 + length


@cache
def needs(outline: Outline, point: Point, rule: str) -> tuple[float, float]:
    """The megabytes and minutes of a job's own work."""
    config, system, nodes = point.config, point.system, point.nodes
    samples = config.record_length
    bursts = samples / config.steps_per_burst if samples else config.bursts
    kept = min(samples / 1000, 10**6) if samples else bursts
    dim = len(system.variables)
    step = 20 + sum(len(formula.steps) for formula in [*system.rule, *system.coupling.values()])
    step *= STAGES_PER_SAMPLE if system.is_flow else 1
    one_burst = config.steps_per_burst * nodes * step / OPERATIONS_PER_MINUTE
    lead = 4096 if system.is_flow else 512
    stored = kept * 4 * (lead * (dim + 2) + max(2048, 3 * nodes)) / 1e6
    ring = 3 * lead * nodes * dim * 64 * 8 / 1e6 + 50 * nodes**2 / 1e6
    takes = [
        each["files"] + [x for take in outline.entries.references[name]["reference"] for x in take]
        for name, each in outline.recordings.items()
    ]
    read = max(map(_megabytes, takes), default=0)
    results = len(outline.ratios) * config.seeds
    return {
        "find_orbits": (
            100 * dim + 2**config.max_period / 50,
            step / 100 + 2**config.max_period / 2e3,
        ),
        "compute_msf": (100, step / 100),
        "plan_experiment": (300 + 100 * dim, len(outline.ratios) * step / 500),
        "select_window": (ring, 1000 * one_burst),
        "simulate": (4 * stored + ring, bursts * one_burst),
        "estimate": (
            3 * stored + ring + SEGMENT_MEGABYTES,
            config.seeds * (0.1 + 4 * dim * bursts * one_burst),
        ),
        "figures": (2 * stored + results * nodes / 500, results / 200),
        "draw_sweep": (300 + results * len(outline.points) / 100, len(outline.sweep)),
        "extract_recording": (400 + read / 20, read / 1000),
        "estimate_recording": (400 + read / 20, read * (1 + step / 100) / 1000),
        "trim_recording": (400 + read / 20, read * (1 + step / 100) / 300),
        "draw_recordings": (read / 20, len(outline.recordings) / 2),
    }[rule]


def _megabytes(files: list[str]) -> float:
    return sum(Path(file).stat().st_size for file in files) / 1e6
