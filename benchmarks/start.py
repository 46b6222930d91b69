"""How soon a simulation job makes its first step, when its kernel is in the cache."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from experiments import PAPER_STRENGTH
from measuring import ROOT, SYNCBURST, Figure, cost, costs

# The rule's own script in a new Python, given what Snakemake gives it. It ends after one block.
JOB = """
import glob, os, runpy, sys
from types import SimpleNamespace as Names
from syncburst.simulation.ensemble import Ensemble

def first_step(ensemble, advance=Ensemble.advance):
    advance(ensemble)
    print("stepped", flush=True)
    os._exit(0)

class Inputs(list):
    truth, orbits, window = "results/truth.nc", "results/orbits.nc", "results/window.json"
    [settings] = glob.glob(".snakemake/syncburst/settings/*/simulate-*/settings.json")

class Outputs(list):
    stretches = "results/again.nc"

Ensemble.advance = first_step
snakemake = Names(
    input=Inputs([Inputs.truth, Inputs.orbits, Inputs.window]),
    output=Outputs([Outputs.stretches]),
    log=["results/logs/again.log"],
    wildcards=Names(ratio="1", seed="0"),
    threads=1,
)
runpy.run_path(sys.argv[1], {"snakemake": snakemake})
"""
IMPORTS = "import os, numpy, netCDF4; os._exit(0)"


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        python = partial(cost, folder=Path(name))
        settings = {"strength": PAPER_STRENGTH, "noise_ratios": [1], "seeds": 1}
        Path(name, "config.yaml").write_text(json.dumps(settings))
        python(*SYNCBURST, "run", "--cores=1", "results/simulations/ratio_1/seed_0.nc")
        commands = {
            "job": partial(python, "-c", JOB, ROOT / "scripts/simulate.py"),
            "imports": partial(python, "-c", IMPORTS),
        }
        job, imports = costs(commands, rounds=10).values()
    if job.printed != "stepped\n":
        raise RuntimeError("The job ended without a step.")
    yield Figure(
        "A job's first step, over importing NumPy and netCDF4",
        f"{job.seconds:.2f} and {imports.seconds:.2f} s",
        job.seconds / imports.seconds,
    )
