"""The default study and the simulation kernel, beside those of the last release."""

import compileall
import os
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from measuring import ROOT, Figure, cost, costs, in_turns, time_and_memory
from studies import study

RELEASE = "41500d9"

# Each side runs this with its own package and its own benchmarks.
KERNEL = """
from experiments import PAPER_RATIO, PAPER_STRENGTH, prepared, stepping
from measuring import rates

paper = prepared(strength=PAPER_STRENGTH).experiment(PAPER_RATIO)
print(rates({"kernel": stepping(paper, 4e7)}, rounds=5)["kernel"])
"""


def check_out_release(folder: Path) -> None:
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        raise RuntimeError(f"This needs a git clone that holds the commit {RELEASE}.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    where = "-c", "import syncburst; print(syncburst.__file__)"
    found = cost(*where, folder=folder, env={"PYTHONPATH": str(folder / "workflow")}).printed
    if not Path(found).resolve().is_relative_to(folder.resolve()):
        raise RuntimeError(f"The installed package hides the release: {found}")
    compileall.compile_dir(folder / "workflow", quiet=2)


def steps_per_second(source: Path, cache: Path) -> float:
    path = os.pathsep.join(str(source / name) for name in ("workflow", "benchmarks"))
    env = {"PYTHONPATH": path, "SYNCBURST_CACHE": str(cache)}
    return float(cost("-c", KERNEL, folder=cache.parent, cores=1, env=env).printed)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        check_out_release(Path(name))
        sides = {"this checkout": ROOT, "the release": Path(name)}

        kernels = {
            side: partial(steps_per_second, source, Path(name, f"kernels of {side}"))
            for side, source in sides.items()
        }
        ours, theirs = map(median, in_turns(kernels, rounds=4).values())
        speeds = f"{ours / 1e6:.1f} and {theirs / 1e6:.1f} million steps/s"
        yield Figure(f"The kernel's speed, over that of {RELEASE}", speeds, ours / theirs)

        # The release stops reading a record early by default, and would do less.
        studies = {
            side: partial(study, {"early_stop": False}, "--cores=2", cold=True, source=source)
            for side, source in sides.items()
        }
        new, old = costs(studies, rounds=3).values()
        both = f"{time_and_memory(new)} and {time_and_memory(old)}"
        what = f"The default study's time, over that of {RELEASE}"
        yield Figure(what, both, new.seconds / old.seconds)
