"""`syncburst estimate` on a long CSV file, beside the time that pandas takes to read it."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measuring import SYNCBURST, Cost, Figure, cost, costs, time_and_memory

ROWS = 10_000_000


def estimate(file: str, *options: str, folder: Path, cores: int = 2) -> Cost:
    """A run that gives up is quick, so only one with an estimate counts."""
    spent = cost(*SYNCBURST, "estimate", file, "--json", *options, folder=folder, cores=cores)
    result = json.loads(spent.printed)
    if not result["estimates"]:
        raise RuntimeError(f"No estimate from {file}: {result['status']}. {result['warnings']}")
    return spent


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder, model = Path(name), ("--config", "long.yaml")
        sizes = {"first": 1000, "short": ROWS // 10, "long": ROWS}  # the first may compile
        *_, some, most = (
            cost(*SYNCBURST, "example", f"{file}.csv", f"--rows={rows}", folder=folder)
            for file, rows in sizes.items()
        )
        for options in (), model:
            estimate("short.csv", *options, folder=folder)  # compiles
        reading = "import pandas; pandas.read_csv('long.csv')"
        commands = {
            "pandas": partial(cost, "-c", reading, folder=folder),
            "with a config": partial(estimate, "long.csv", *model, folder=folder),
            "a tenth": partial(estimate, "short.csv", *model, folder=folder),
        }
        pandas, modelled, tenth = costs(commands, rounds=3).values()
        free = estimate("long.csv", folder=folder)
    both = f"{time_and_memory(most)} and {time_and_memory(some)}"
    yield Figure("`example` with 10 million rows, over a tenth", both, most.seconds / some.seconds)
    what = "A CSV file of 10 million rows"
    yield Figure(f"{what}, read by pandas", time_and_memory(pandas))
    ratio = modelled.seconds / pandas.seconds
    yield Figure("The same, estimated with a config", time_and_memory(modelled), ratio)
    yield Figure("The same, with none", time_and_memory(free), free.seconds / pandas.seconds)
    yield Figure("A tenth of it, with a config", time_and_memory(tenth))
