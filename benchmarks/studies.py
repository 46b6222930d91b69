"""The default study from a cold cache, and as jobs for a cluster."""

import json
import re
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from measuring import ROOT, SYNCBURST, Cost, Figure, cost, costs, time_and_memory

BURST_METHODS = ["signs", "pca", "gain"]


def study(settings: dict[str, Any], *options: str, cold: bool = False, source: Path = ROOT) -> Cost:
    with tempfile.TemporaryDirectory() as name:
        folder, env = Path(name), {"PYTHONPATH": str(source / "workflow")}
        (folder / "config.yaml").write_text(json.dumps(settings))
        if cold:
            env["SYNCBURST_CACHE"] = str(folder / "kernels")
        return cost(*SYNCBURST, "run", *options, folder=folder, env=env)


def cluster_jobs() -> int:
    """Each batch, and each other job that asks for time. The rest stay on the login node."""
    plan = study({}, "--profile=slurm", "--dry-run").printed
    alone = re.findall(r"^rule \w+:\n(?:    .*\n)*?    resources:.*\bruntime=", plan, re.MULTILINE)
    batches = plan.count("] Group job ")
    if not batches:
        raise RuntimeError(f"The plan shows no batch:\n{plan[:1000]}")
    return batches + len(alone)


def measure() -> Iterator[Figure]:
    yield Figure("The default study on SLURM", "", cluster_jobs(), " jobs")
    commands = {
        "all methods": partial(study, {}, "--cores=2", cold=True),
        "bursts alone": partial(study, {"methods": BURST_METHODS}, "--cores=2", cold=True),
    }
    whole, quick = costs(commands, rounds=1).values()
    yield Figure("The default study", time_and_memory(whole))
    what = "The same with only `signs`, `pca` and `gain`"
    yield Figure(what, time_and_memory(quick), quick.seconds / whole.seconds)
