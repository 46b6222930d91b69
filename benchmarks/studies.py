"""The default study from a cold cache, beside the first release, and as jobs for a cluster."""

import compileall
import json
import re
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from measuring import ROOT, SYNCBURST, Cost, Figure, cost, costs, time_and_memory

RELEASE = "8d7cb20"
ITS_METHODS = ["signs", "pca", "gain", "filter"]


def study(settings: dict[str, Any], *options: str, cold: bool = False, source: Path = ROOT) -> Cost:
    with tempfile.TemporaryDirectory() as name:
        folder, env = Path(name), {"PYTHONPATH": str(source / "workflow")}
        (folder / "config.yaml").write_text(json.dumps(settings))
        if cold:
            env["SYNCBURST_CACHE"] = str(folder / "kernels")
        return cost(*SYNCBURST, "run", *options, folder=folder, env=env)


def check_out_release(folder: Path) -> None:
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        raise RuntimeError(f"This needs a git clone that holds the commit {RELEASE}.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    where = "-c", "import syncburst; print(syncburst.__file__)"
    found = cost(*where, folder=folder, env={"PYTHONPATH": str(folder / "workflow")}).printed
    if not Path(found).resolve().is_relative_to(folder.resolve()):
        raise RuntimeError(f"The installed package hides the release: {found}")


def cluster_jobs() -> int:
    """Each batch, and each other job that asks for time. The rest stay on the login node."""
    plan = study({}, "--profile=slurm", "--dry-run").printed
    alone = re.findall(r"^rule \w+:\n(?:    .*\n)*?    resources:.*\bruntime=", plan, re.MULTILINE)
    batches = plan.count("] Group job ")
    if not batches:
        raise RuntimeError(f"The plan shows no batch:\n{plan[:1000]}")
    return batches + len(alone)


def measure() -> Iterator[Figure]:
    yield Figure("The default study on SLURM", "", cluster_jobs(), " jobs", most=20)
    with tempfile.TemporaryDirectory() as name:
        check_out_release(Path(name))
        compileall.compile_dir(Path(name, "workflow"), quiet=2)
        cold = partial(study, cold=True)
        commands = {
            "four methods": partial(cold, {"methods": ITS_METHODS}, "--cores=2"),
            "the release": partial(cold, {}, "--cores=2", source=Path(name)),
            "all methods": partial(cold, {}, "--cores=2"),
        }
        four, release, five = costs(commands, rounds=3).values()
    yield Figure(f"The default study of release {RELEASE}", time_and_memory(release))
    for what, ours, most in ("its four methods", four, 0.6), ("all five", five, 1):
        ratio = ours.seconds / release.seconds
        yield Figure(f"The default study with {what}", time_and_memory(ours), ratio, most=most)
