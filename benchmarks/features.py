"""Each feature through each interface, on a small and a large take. The slowest comes first.

The circuits, the wiring and the faults of the channels are drawn afresh in each run.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from measuring import ROOT, SYNCBURST, Cost, cost

HEADER = "| Feature | Command | Python | Study | Time ×10 | Memory ×10 |"
SMALL, MIDDLE, LARGE = 40_000, 200_000, 2_000_000
# The unit of strength and the mismatch of each circuit in tests/support/bench.py.
CIRCUITS = {"rossler": (1.0, 0.003), "lorenz": (14.0, 0.01)}
UNITS, STEP = 4, 3.0  # the latter over the mismatch

# The second call, as in a notebook that has been used before.
PYTHON = """
import json, sys, time, syncburst
function, (arguments, options) = getattr(syncburst, sys.argv[1]), json.loads(sys.argv[2])
for _ in range(2):
    started = time.perf_counter()
    function(*arguments, **options)
print(time.perf_counter() - started)
"""


class Feature(NamedTuple):
    command: str
    files: tuple[str, ...]
    config: str | None = None
    options: dict[str, Any] = {}  # noqa: RUF012


REFERENCES = {
    "reference": [f"step{k}.npy" for k in range(1, UNITS)],
    "changed": [f"{k}=1" for k in range(1, UNITS)],
    "simultaneous": True,
}
PLAIN, TWO = ("plain.npy",), ("plain.npy", "again.npy")
FEATURES = {
    "`inspect` a CSV file": Feature("inspect", ("plain.csv",)),
    "`filter`": Feature("estimate", PLAIN, "plain"),
    "`filter` on a CSV file": Feature("estimate", ("plain.csv",), "plain"),
    "`filter` with `--output`": Feature("estimate", PLAIN, "plain", {"output": "report"}),
    "`filter` on two takes": Feature("estimate", TWO, "plain", {"files_are": "takes"}),
    "`filter`, directed network": Feature("estimate", ("directed.npy",), "directed"),
    "`filter`, unknown network": Feature("estimate", PLAIN, "unknown"),
    "`filter`, delayed feedback": Feature("estimate", ("loops.npy",), "loops"),
    "`learned`": Feature("estimate", PLAIN, "wiring"),
    "`learned` with three references": Feature("estimate", PLAIN, None, REFERENCES),
    "`trim` by a model": Feature("trim", PLAIN, "plain", {"simultaneous": True, "trimmer": True}),
    "`trim` by three references": Feature("trim", PLAIN, None, REFERENCES | {"trimmer": True}),
    "`compare`": Feature("compare", TWO, None, {"simultaneous": True}),
}


def draw_takes() -> tuple[dict[str, np.ndarray], dict[str, dict[str, Any]]]:
    """The long takes, and the configs."""
    sys.path.append(str(ROOT / "tests/support"))
    bench, rng = import_module("bench"), np.random.default_rng()
    system, seed = str(rng.choice([*CIRCUITS])), int(rng.integers(10**6))
    print(f"  {system}, seed {seed}", file=sys.stderr)
    unit, mismatch = CIRCUITS[system]

    def record(**more: Any) -> Any:
        case = {"rows": LARGE, "mismatch": mismatch, "nodes": UNITS, "alpha": unit} | more
        return bench.record(seed, system, faults=bench.FAULTS | {"delay": 0}, **case)

    # Each unit is driven by one before it.
    tree = np.array(
        [np.eye(UNITS)[rng.integers(k)] if k else np.zeros(UNITS) for k in range(UNITS)]
    )
    takes = {"plain": record(), "again": record(take=UNITS), "directed": record(weights=tree)}
    step = STEP * np.std(*takes["plain"].truth.values())
    for k in range(1, UNITS):
        takes[f"step{k}"] = record(step=step * np.eye(UNITS)[k - 1], take=k)
    takes["loops"] = import_module("loops").record(seed, "mackey_glass", rows=LARGE)
    stated = {"network": "all_to_all"}
    configs = {
        "plain": takes["plain"].config | stated,
        "directed": takes["directed"].config | {"network": "tree.csv", "link_delay": 0},
        "unknown": takes["plain"].config | {"network": "unknown"},
        "loops": takes["loops"].config | stated,
        "wiring": stated,
    }
    return {name: each.values for name, each in takes.items()} | {"tree": tree}, configs


def write_inputs(top: Path) -> str:
    """A folder for each size. Returns the parameter that differs."""
    takes, configs = draw_takes()
    links = [f"{j + 1},{i + 1}\n" for i, j in np.argwhere(takes.pop("tree"))]
    configs["directed"]["directed"] = True
    for rows in SMALL, MIDDLE, LARGE:
        (folder := top / str(rows)).mkdir()
        for name, values in takes.items():
            np.save(folder / f"{name}.npy", values[:rows])
        for name, config in configs.items():
            (folder / f"{name}.yaml").write_text(json.dumps(config))
        np.savetxt(folder / "plain.csv", takes["plain"][:rows], "%.5g", ",")
        (folder / "tree.csv").write_text("".join(["source,target\n", *links]))
    return str(configs["plain"]["mismatch"][0])


def by_command(feature: Feature, folder: Path) -> Cost:
    line = [feature.command, *feature.files, "--json"]
    line += [f"--config={feature.config}.yaml"] * bool(feature.config)
    for key, value in feature.options.items():
        values = value if isinstance(value, list) else [value]
        flag = "--" + key.replace("_", "-")
        line += [flag if each is True else f"{flag}={each}" for each in values]
    spent = cost(*SYNCBURST, *line, folder=folder)
    if (status := json.loads(spent.printed).get("status", "ok")) != "ok":
        print(f"  {' '.join(line)}: {status}", file=sys.stderr)
        return spent._replace(seconds=np.nan)  # a refusal can be quick
    return spent


def by_python(feature: Feature, folder: Path) -> float | None:
    if "output" in feature.options:
        return None
    options = feature.options | ({"config": f"{feature.config}.yaml"} if feature.config else {})
    given = json.dumps([[feature.files], options])
    return float(cost("-c", PYTHON, feature.command, given, folder=folder).printed)


def by_study(feature: Feature, folder: Path) -> float | None:
    """With its figures and its report."""
    if feature.command not in ("estimate", "trim") or "output" in feature.options:
        return None
    config = json.loads((folder / f"{feature.config}.yaml").read_text()) if feature.config else {}
    config["methods"] = ["filter" if "system" in config else "learned"]
    config["recordings"] = [{"files": feature.files, "name": "take"} | feature.options]
    with tempfile.TemporaryDirectory() as results:
        (folder / "study.yaml").write_text(json.dumps(config | {"output": results}))
        return cost(*SYNCBURST, "run", "-c2", "--configfile=study.yaml", folder=folder).seconds


def both(small: float | None, large: float | None) -> str:
    return f"{small:.1f}, {large:.1f}" if small and large else ""


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        differs, rows = write_inputs(Path(name)), []
        small, middle, large = (Path(name, str(each)) for each in (SMALL, MIDDLE, LARGE))
        for what, feature in FEATURES.items():
            if "trimmer" in feature.options:
                feature = feature._replace(options=feature.options | {"trimmer": differs})
            # Python comes first, and compiles.
            python = both(by_python(feature, small), by_python(feature, large))
            one, ten, most = (by_command(feature, each) for each in (small, middle, large))
            cells = [what, both(one.seconds, most.seconds), python]
            cells.append(both(by_study(feature, small), by_study(feature, large)))
            cells += [f"{most.seconds / ten.seconds:.1f}", f"{most.megabytes / ten.megabytes:.2f}"]
            rows.append((one.seconds, f"| {' | '.join(cells)} |"))
            print(rows[-1][1], file=sys.stderr)
    yield from (row for _, row in sorted(rows, reverse=True))
