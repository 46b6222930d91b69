"""burst_statistics.csv, from the files of bursts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from syncburst.bursts.events import Events
from syncburst.bursts.statistics import COLUMNS, Statistics
from syncburst.io.tables import write_table

PREDICTED = "predicted_size_exponent", "predicted_size_exponent_stderr"


def write_statistics(path: str | Path, rows: Sequence[tuple[Mapping[str, Any], Events]]) -> None:
    """Each row has its own cells. All rates are at the highest threshold, so that they compare."""
    level = max((events.threshold or 0 for _, events in rows), default=0)
    found = [{**own, **Statistics(events).row(level)} for own, events in rows]
    first = dict.fromkeys(name for own, _ in rows for name in own if name not in PREDICTED)
    names = [*first, *COLUMNS, *PREDICTED]
    write_table(path, names, ([row.get(name) for name in names] for row in found))
