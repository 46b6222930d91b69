"""Runs the ways of docs/extending.md to add a rule, with the page's own code."""

import re
import subprocess
from pathlib import Path

import yaml

from lab import ROOT
from studies import SMALL

WAYS = ("added", "included", "module")
_PAGE = (ROOT / "docs/extending.md").read_text().partition("## Rules of your own")[2]
RULE, *IMPORTING = re.findall(r"```python\n(.*?)```", _PAGE, re.S)


def check_way(way, folder, snakemake, env, ours):
    """`ours` is the path of the package's Snakefile."""
    folder.mkdir(exist_ok=True)
    settings = SMALL | {"noise_ratios": [0]}
    if way == "added":
        text = Path(ours).read_text()
        for name in "workflow", "scripts", "profiles":
            (folder / name).symlink_to(Path(ours).with_name(name))
    else:
        text, settings = IMPORTING[WAYS.index(way) - 1], settings | {"colour": "red"}
    (folder / "Snakefile").write_text(f"{text}\n\n{RULE}")
    (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    (folder / "names.txt").write_text("pca\n")

    def run():
        line = [*snakemake, "--cores=2", *["picked.csv"] * (way == "added")]
        done = subprocess.run(line, cwd=folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]
        return done.stderr

    assert "rule pick:" in run()
    assert "Nothing to be done" in run()
    (folder / "names.txt").write_text("gain\n")
    assert re.findall(r"^(?:local)?rule (?!all)(\w+):", again := run(), re.M) == ["pick"]
    assert "simulate" not in again and ",gain," in (folder / "picked.csv").read_text()
    (folder / "Snakefile").write_text(f"{text}\n\n{RULE.replace('grep -w', 'grep -v')}")
    assert "Code has changed" in run()
    if way == "module":
        tables = [(folder / out / "accuracy.csv").read_text() for out in ("results", "noisy")]
        assert tables[0] != tables[1]
