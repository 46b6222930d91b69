"""The two methods that read a whole record, on one core, and on a record ten times as long."""

import json
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from experiments import PAPER_RATIO, PAPER_STRENGTH
from measuring import ROOT, SYNCBURST, Figure, cost, costs
from recordings import estimate

BENCH_ROWS, PAPER_ROWS = 200_000, 4_400_000
PAPER = {
    "strength": PAPER_STRENGTH,
    "noise_ratios": [PAPER_RATIO],
    "measurement_noise": 1e-3,
    "instrument": {"gain": 0.01, "offset": 0.05},
}
OPTIONS = {"filter": ("--method=filter", "--config=bench.yaml"), "learned": ("--method=learned",)}


def write_records(folder: Path) -> None:
    sys.path.append(str(ROOT / "tests/support"))
    for name, rows in ("bench", BENCH_ROWS), ("long", 10 * BENCH_ROWS):
        take = import_module("bench").record(0, rows=rows)
        np.save(folder / f"{name}.npy", take.values)
    (folder / "bench.yaml").write_text(json.dumps(take.config))
    (folder / "network.yaml").write_text(json.dumps(PAPER))
    example = "example", "paper.csv", f"--rows={PAPER_ROWS}", "--config=network.yaml"
    cost(*SYNCBURST, *example, folder=folder)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        write_records(Path(name))
        alone = partial(estimate, folder=Path(name), cores=1)
        for method, options in OPTIONS.items():
            # The median of three leaves out the first run, if that has to compile.
            (short,) = costs({method: partial(alone, "bench.npy", *options)}, rounds=3).values()
            what = f"`{method}` on the standard bench"
            yield Figure(what, "200,000 samples", short.seconds, " s")
            long = alone("long.npy", *options)
            times = f"{long.seconds:.1f} and {short.seconds:.1f} s"
            yield Figure(f"{what}, ten times as long", times, long.seconds / short.seconds)
            sizes = f"{long.megabytes:.0f} and {short.megabytes:.0f} MB"
            yield Figure(f"Its memory with `{method}`", sizes, long.megabytes / short.megabytes)
        runs = [alone("paper.csv", *OPTIONS["learned"]) for _ in range(2)]  # the first may compile
    paper = min(runs)
    size = f"4.4 million steps, {paper.megabytes:.0f} MB"
    yield Figure("`learned` on the paper's network", size, paper.seconds, " s")
