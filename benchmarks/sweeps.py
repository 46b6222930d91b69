"""A sweep against the same points as studies of their own, and the time that a plan takes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import ROOT, SYNCBURST, Figure, cost, time_and_memory
from studies import study

SMALL = {"alpha": 1.5, "bursts": 100, "seeds": 2, "noise_ratios": [0.3], "methods": ["pca"]}
SMALL |= {"sampling_region": "linear"}
SWEEP: dict[str, list[float]] = {"nodes": [3, 4, 5], "measurement_noise": [0, 1e-6, 1e-5, 1e-4]}


def measure() -> Iterator[Figure]:
    # The first run may compile.
    swept = min(study(SMALL | {"sweep": SWEEP}, "--cores=2") for _ in range(2)).seconds
    alone = sum(
        study(SMALL | {"nodes": nodes, "measurement_noise": noise}, "--cores=2").seconds
        for nodes in SWEEP["nodes"]
        for noise in SWEEP["measurement_noise"]
    )
    what = "A sweep of 12 small points, over 12 studies"
    yield Figure(what, f"{swept:.0f} and {alone:.0f} s", swept / alone)
    line = *SYNCBURST, "plan", "--config", str(ROOT / "examples/bench.yaml")
    with tempfile.TemporaryDirectory() as folder:
        planning = min(cost(*line, folder=Path(folder)) for _ in range(2))
    yield Figure("`plan` for the standard bench", time_and_memory(planning))
