"""`syncburst estimate` on a long CSV file, beside the time that pandas takes to read it."""

import tempfile
from pathlib import Path

from measuring import cost, show

ROWS = 10_000_000
ESTIMATE = ("-m", "syncburst", "estimate", "scope.csv")
MODEL = ("--config", "scope.yaml")
PANDAS = ("-c", "import pandas; pandas.read_csv('scope.csv')")


def costs(rows: int, commands: dict[str, tuple[str, ...]], rounds: int) -> dict[str, tuple]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cost("-m", "syncburst", "example", "scope.csv", f"--rows={rows}", folder=folder)
        return {
            name: min(cost(*command, folder=folder) for _ in range(rounds))
            for name, command in commands.items()
        }


def report() -> None:
    ours = {"estimate": ESTIMATE, "estimate --config": ESTIMATE + MODEL}
    short = costs(ROWS, {"pandas.read_csv": PANDAS} | ours, rounds=3)
    base = short["pandas.read_csv"][0]
    show(
        "10 million rows of 5 channels, start-up included: seconds, MB, time over that of pandas",
        {
            name: f"{time:7.1f} {size:6d} {time / base:6.2f}×"
            for name, (time, size) in short.items()
        },
    )
    show(
        "100 million rows: seconds, MB, time over that of 10 million",
        {
            name: f"{time:7.1f} {size:6d} {time / short[name][0]:6.2f}×"
            for name, (time, size) in costs(10 * ROWS, ours, rounds=1).items()
        },
    )
