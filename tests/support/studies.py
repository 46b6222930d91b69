"""Small studies that run through Snakemake itself, each in a copy of the project."""

import os
import re
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import yaml

import draws
import plain
from lab import KAPPA, ROOT

SMALL = {
    "strength": 0.0477,
    "mismatch": [{"parameter": "kappa", "values": KAPPA.tolist()}],
    "noise_ratios": [0, 1],
    "seeds": 1,
    "first_seed": draws.seed(),
    "bursts": 40,
    "methods": ["pca", "gain"],
}
CIRCLE = {
    "parameters": {"omega": 0.6180339887498949, "kappa": 0.5773502691896258},
    "map": {"theta": "theta + omega + kappa*sin(2*pi*theta)"},
    "coupling": {"theta": "-theta"},
    "response": "sin(2*pi*u)",
    "start": {"theta": 0.3},
    "wrap": {"theta": 1},
}


class Study:
    def __init__(self, folder, settings, root=ROOT):
        self.folder, self.settings, self.results = folder, settings, folder / "results"
        self.install(root)
        self.configure()

    def install(self, root):
        for name in "scripts", "workflow", "profiles":
            shutil.rmtree(self.folder / name, ignore_errors=True)
            shutil.copytree(root / name, self.folder / name)
        shutil.copy(root / "Snakefile", self.folder)

    def configure(self, **changes):
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.settings | changes))

    def start(self, *arguments, env=None, **options):
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", "--cores=1", *arguments],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.folder / "workflow")} | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def run(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output[-3000:]
        return output

    def dry_run(self, *arguments):
        return self.run("--dry-run", *arguments)

    def plan(self, *arguments):
        """How many jobs of each rule Snakemake would run."""
        table = self.dry_run(*arguments).rpartition("Job stats:")[2].partition("total")[0]
        return {
            rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", table, re.M) if rule != "all"
        }

    def accuracy(self):
        return pd.read_csv(self.results / "accuracy.csv")


@cache
def simulated_study(parent):
    """A finished study, which the tests of the group "reruns" share and leave as they found it."""
    study = Study(parent / "a study", SMALL | {"network": "links.txt", "system": CIRCLE})
    np.savetxt(study.folder / "links.txt", 1 - np.eye(5), "%d")
    study.output = study.run()
    return study


@cache
def measured_study(parent):
    """Likewise, of two recordings."""
    recordings = ["take {1}.npy", {"files": "noise.npy", "name": "<i>"}]
    study = Study(parent / "measured", {"recordings": recordings, "methods": ["signs", "pca"]})
    record = plain.oscilloscope(plain.circle_record(300_000, 0.3, 0), 0)
    np.save(study.folder / "take {1}.npy", record)
    np.save(study.folder / "noise.npy", draws.rng(0).random((1000, 3)))
    study.output = study.run("results/report.html")
    return study
