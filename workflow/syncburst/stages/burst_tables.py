"""burst_statistics.csv, from the files of bursts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from syncburst.bursts.events import Events
from syncburst.bursts.statistics import COLUMNS, Statistics
from syncburst.evaluation.point import PointResult
from syncburst.io.storage import load, provenance
from syncburst.io.tables import write_table
from syncburst.stages.failures import failure_in

PREDICTED = "predicted_size_exponent", "predicted_size_exponent_stderr"


def write_statistics(path: str | Path, rows: Sequence[tuple[Mapping[str, Any], Events]]) -> None:
    """Each row has its own cells. All rates are at the highest threshold, so that they compare."""
    level = max((events.threshold or 0 for _, events in rows), default=0)
    found = [{**own, **Statistics(events).row(level)} for own, events in rows]
    first = dict.fromkeys(name for own, _ in rows for name in own if name not in PREDICTED)
    names = [*first, *COLUMNS, *PREDICTED]
    write_table(path, names, ([row.get(name) for name in names] for row in found))


def simulated_rows(
    points: Sequence[PointResult], folders: Sequence[Path], files: Sequence[str]
) -> list[tuple[Mapping[str, Any], Events]]:
    """`folders` are those of each point's simulations."""
    by_folder: dict[Path, list[tuple[dict[str, Any], Events]]] = {}
    for path in files:
        if not failure_in(path):
            about = provenance(path)
            own = {"ratio": float(about["noise_ratio"]), "seed": int(about["seed"])}
            by_folder.setdefault(Path(path).parents[2], []).append((own, load(Events, path)))
    rows: list[tuple[Mapping[str, Any], Events]] = []
    for point, folder in zip(points, folders, strict=True):
        law = dict(
            zip(PREDICTED, (point.window and point.window.size_exponent) or (), strict=False)
        )
        rows += [(point.values | own | law, events) for own, events in by_folder.get(folder, [])]
    return rows
