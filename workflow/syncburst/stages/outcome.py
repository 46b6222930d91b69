"""Gathers a study's results for its figures and its report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from syncburst.bursts.events import Events
from syncburst.bursts.extraction import Bursts
from syncburst.evaluation.burst_tables import PREDICTED
from syncburst.evaluation.outcome import Outcome
from syncburst.evaluation.point import PointResult
from syncburst.evaluation.scoring import load_trials
from syncburst.evaluation.truth import Truth
from syncburst.io.storage import load, provenance
from syncburst.stability.window import Window
from syncburst.stages.failures import failure_in


def load_outcome(files: Any) -> Outcome:
    """`files` has the paths `truth` and `window`, and the lists `bursts` and `estimates`."""
    truth = load(Truth, files.truth)
    return Outcome(
        Window.load(files.window),
        truth.network,
        truth.mismatch,
        {float(provenance(path)["noise_ratio"]): load(Bursts, path) for path in files.bursts},
        load_trials(files.estimates),
    )


def load_points(
    points: Sequence[Mapping[str, Any]], beside: str, estimates: Sequence[str]
) -> list[PointResult]:
    """`beside` is any file in the study's own folder."""
    out, found = Path(beside).parent, []
    files: dict[Path, list[str]] = {}
    for path in estimates:
        files.setdefault(Path(path).parents[2], []).append(path)
    for point in points:
        path = out / point["select_window"] / "window.json"
        window = None if failure_in(path) else Window.load(path)
        truth = load(Truth, out / point["draw_truth"] / "truth.nc") if window else None
        found.append(
            PointResult(
                values=point["values"],
                is_tuned=point["is_tuned"],
                window=window,
                network=truth.network if truth else None,
                mismatch=truth.mismatch if truth else {x: [] for x in point["parameters"]},
                trials=load_trials(files[out / point["estimate"]]),
            )
        )
    return found


def load_events(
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
