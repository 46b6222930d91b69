"""Whole studies through Snakemake: the default one, two cores against one, and growth."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from measuring import cost, show

SMALL = {"strength": 0.0477, "noise_ratios": [0.3], "seeds": 2, "bursts": 1000}
# Deep in the window a burst takes half a million steps, and simulation dominates.
HEAVY = {"strength": 0.056, "noise_ratios": [0], "seeds": 8, "bursts": 1000, "methods": ["pca"]}


def study(settings: dict[str, Any], *options: str, cold: bool = False) -> tuple[float, int, float]:
    """Seconds, the largest process in MB, and the steps simulated times the nodes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "config.yaml").write_text(json.dumps(settings))
        env = os.environ | ({"SYNCBURST_CACHE": str(folder / "kernels")} if cold else {})
        seconds, megabytes = cost("-m", "syncburst", "run", *options, folder=folder, env=env)
        if "--dry-run" in options:
            return seconds, megabytes, 0
        steps = pd.read_csv(folder / "results/accuracy.csv").groupby(["ratio", "seed"]).steps.max()
        return seconds, megabytes, steps.sum() * settings.get("nodes", 5)


def report() -> None:
    runs = {
        "default study, compiling its kernels": study({}, "--cores=2", cold=True),
        "dry run of 5,000 jobs": study({"seeds": 415}, "--cores=2", "--dry-run"),
    }
    show(
        "On two cores: seconds, and MB in the largest process",
        {name: f"{seconds:7.1f} {size:6d}" for name, (seconds, size, _) in runs.items()},
    )

    study(SMALL, "--cores=2")  # compiles, if need be
    one, two = (study(HEAVY, f"--cores={cores}")[0] for cores in (1, 2))
    show(
        "A study that simulation dominates: seconds",
        {"one core": f"{one:7.1f}", "two cores": f"{two:7.1f} {one / two:6.2f}×"},
    )

    changes: dict[str, dict[str, Any]] = {
        "2 seeds, 1000 bursts, 5 nodes": {},
        "ten times the bursts": {"bursts": 10_000},
        "ten times the seeds": {"seeds": 20},
        # The linear regime is a tenth as wide, so these keep the wait for a burst about the same.
        "ten times the nodes": {
            "nodes": 50,
            "strength": 0.00477,
            "sampling_region": [0.04, 0.06],
            "mismatch": [{"parameter": "kappa", "spread": 3.44e-7}],
        },
    }
    runs = {name: study(SMALL | change, "--cores=2") for name, change in changes.items()}
    base = next(iter(runs.values()))
    show(
        "Growth: seconds, MB, then time, memory and work (steps × nodes) over the first row's",
        {
            name: f"{run[0]:7.1f} {run[1]:6d} "
            + " ".join(f"{a / b:6.1f}×" for a, b in zip(run, base, strict=True))
            for name, run in runs.items()
        },
    )
