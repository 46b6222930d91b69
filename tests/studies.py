"""Small studies that run through Snakemake itself, each in a copy of the project."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import yaml

from lab import KAPPA, ROOT

SMALL = {
    "strength": 0.0477,
    "mismatch": [{"parameter": "kappa", "values": KAPPA.tolist()}],
    "noise_ratios": [0, 1],
    "seeds": 1,
    "bursts": 40,
    "methods": ["pca", "gain"],
}


class Study:
    def __init__(self, folder, settings):
        self.folder, self.settings, self.results = folder, settings, folder / "results"
        for name in "scripts", "workflow", "profiles":
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "Snakefile", folder)
        self.configure()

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

    def plan(self):
        """How many jobs of each rule Snakemake would run."""
        table = self.run("--dry-run").rpartition("Job stats:")[2].partition("total")[0]
        return {
            rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", table, re.M) if rule != "all"
        }

    def accuracy(self):
        return pd.read_csv(self.results / "accuracy.csv")
