"""What a user waits for, beside the last release in one run. The worst comes first."""

import json
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from measuring import ROOT, SYNCBURST, Cost, Figure, cost
from release import RELEASE, check_out_release

MODEL, WIRING = "--config=circuit.yaml", "--config=wiring.yaml"
TRIM = "trim", "short.npy", MODEL, "--simultaneous", "--trimmer=k", "--trimmer=a"
STUDY = {"seeds": 2, "measurement_noise": 1e-3, "early_stop": False}
FLOWS = {"system": "rossler", "network": {"kind": "barabasi_albert", "m": 6}, "nodes": 100}
FLOWS |= {"seeds": 1, "noise_ratios": [0.3], "samples": 30_000}
# In this order each finds in the cache what a user's would.
COMMANDS = {
    "The first `estimate` with a new system": ("estimate", "short.npy", MODEL),
    "The next, on 40,000 rows": ("estimate", "short.npy", MODEL),
    "`filter` on 2 million rows": ("estimate", "long.npy", MODEL),
    "The first `learned`": ("estimate", "short.npy", WIRING),
    "`learned` on 2 million rows": ("estimate", "long.npy", WIRING),
    "`trim`": TRIM,
    "The first `plan`": ("plan", MODEL),
    "The next `plan`": ("plan", MODEL),
    "The window of 100 Rössler units": (
        "run",
        "-c2",
        "results/window.json",
        "--configfile=flows.yaml",
    ),
    "The paper's study with 2 seeds": ("run", "-c2", "--configfile=study.yaml"),
}


def write_inputs(folder: Path) -> None:
    """Circuits that are drawn afresh in each run."""
    sys.path.append(str(ROOT / "tests/support"))
    workshop = import_module("workshop")
    parts = workshop.build(int(np.random.default_rng().integers(10**6)))
    values = workshop.shown(workshop.signals(parts, rows=2_000_000))
    circuit = workshop.config(workshop.REDUCED) | {"nodes": 4, "network": "all_to_all"}
    np.save(folder / "short.npy", values[:40_000])
    np.save(folder / "long.npy", values)
    configs = {"circuit": circuit, "wiring": {"network": "all_to_all"}}
    for name, content in (configs | {"study": STUDY, "flows": FLOWS}).items():
        (folder / f"{name}.yaml").write_text(json.dumps(content | {"output": "results"}))


def run(source: Path, folder: Path, line: tuple[str, ...]) -> Cost:
    """Each side has a folder and a cache of its own."""
    env = {"PYTHONPATH": str(source / "workflow"), "SYNCBURST_CACHE": str(folder / "kernels")}
    return cost(*SYNCBURST, *line, *["--json"] * (line[0] != "run"), folder=folder, env=env)


def described(each: Cost) -> str:
    """A refusal can be quick, and is then no yardstick."""
    status = json.loads(each.printed).get("status", "ok") if each.printed.startswith("{") else "ok"
    return f"{each.seconds:.1f} s" + f" ({status})" * (status != "ok")


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        top, figures = Path(name), []
        sides = {"ours": ROOT, "theirs": top / "release"}
        for folder in "release", "inputs", *sides:
            (top / folder).mkdir()
        check_out_release(sides["theirs"])
        write_inputs(top / "inputs")
        for side in sides:
            for file in (top / "inputs").iterdir():
                (top / side / file.name).symlink_to(file)
        commands = [partial(run, source, top / side) for side, source in sides.items()]
        for what, line in COMMANDS.items():
            ours, theirs = (command(line) for command in commands)
            both = f"{described(ours)} and {described(theirs)}"
            figures.append(Figure(f"{what}, over {RELEASE}", both, ours.seconds / theirs.seconds))
            print(figures[-1].row, file=sys.stderr)
        yield from sorted(figures, key=lambda each: -(each.value or 0))
