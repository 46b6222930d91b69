"""A study's scores and estimates, as two tables and as an array."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from syncburst.estimators.result import ESTIMATE_COLUMNS, estimate_rows
from syncburst.evaluation.point import PointResult
from syncburst.evaluation.scoring import Score, centred, paired, why_not
from syncburst.io.storage import netcdf, write_bytes
from syncburst.io.tables import write_table

AXES = ("ratio", "seed", "method", "parameter")
LONG_NAMES = {
    "ratio": "dynamical noise over the mismatch",
    "bursts": "usable bursts",
    "steps": "samples in the record",
    "angle_deg": "angle to the part of the mismatch that the method sees",
    "scale": "estimate over truth",
    "p_value": "of no mismatch",
    "detected": "1 if the mismatch was detected",
    "hidden_share": "of the mismatch, in modes that the method does not see",
    "coverage": "share of the 95% intervals that hold the truth",
    "samples_read": "samples that the method read",
    "alpha": "coupling of the slowest mode",
    "whole_angle_deg": "angle to the whole mismatch",
    "samples_per_burst": "mean wait in synchrony for a usable burst",
    "status": "ok, or why there is no answer",
    "reason": "why there is no answer",
}

Row = dict[str, Any]


def write_tables(
    points: Sequence[PointResult], lists_all: bool, *, accuracy: str, estimates: str, grid: str
) -> None:
    """Unless it `lists_all`, a table has no row for an estimate that gave no answer."""
    keys = list(points[0].values)
    scores = [each._asdict() | point.values for point in points for each in point.scores]
    values = [row | point.values for point in points for row in _estimate_rows(point)]
    columns = "ratio", "seed", *ESTIMATE_COLUMNS, "truth", "status", "reason"
    for path, rows, own, answer in (
        (accuracy, scores, Score._fields, "scale"),
        (estimates, values, columns, "value"),
    ):
        names = list(dict.fromkeys([*keys, *own]))  # a swept `alpha` is one column
        listed = (row for row in rows if lists_all or row.get(answer) is not None)
        write_table(path, names, ([row.get(name) for name in names] for row in listed))
    waits = [_wait(point, each) for point in points for each in point.scores]
    rows = [row | {"samples_per_burst": wait} for row, wait in zip(scores, waits, strict=True)]
    write_bytes(grid, _as_netcdf(rows, [*keys, *AXES]))


def _wait(point: PointResult, score: Score) -> float | None:
    apart = point.steps_apart.get((score.ratio, score.seed), 0)
    return (score.steps - apart) / score.bursts if score.bursts else None


def _estimate_rows(point: PointResult) -> Iterator[Row]:
    for ratio, seed, estimate in point.trials:
        about = {"ratio": ratio, "seed": seed, "method": estimate.method}
        about |= {"status": estimate.status, "reason": why_not(estimate)}
        truths = {
            (each.parameter, node): true
            for name, each in paired(estimate, point.mismatch)
            for node, true in zip(
                estimate.names, centred(point.mismatch[name]).tolist(), strict=True
            )
        }
        for values in estimate_rows(estimate):
            row = dict(zip(ESTIMATE_COLUMNS, values, strict=True))
            yield about | row | {"truth": truths.get((row["parameter"], row["node"]))}
        if not estimate.estimates:
            yield about


def _as_netcdf(rows: list[Row], axes: list[str]) -> bytes:
    places = {
        axis: {value: k for k, value in enumerate(dict.fromkeys(row[axis] for row in rows))}
        for axis in axes
    }
    variables: dict[str, tuple[Any, dict[str, Any]]] = {}
    for axis, labels in places.items():
        values, about = np.array(list(labels)), {"name": LONG_NAMES.get(axis, axis)}
        is_text = values.dtype.kind == "U"
        form: dict[str, Any] = (
            {"labels": axis} if is_text else {"dims": (axis,), "dtype": values.dtype}
        )
        variables[axis] = values.tolist() if is_text else values, about | form
    at = tuple([labels[row[axis]] for row in rows] for axis, labels in places.items())
    shape = [len(labels) for labels in places.values()]
    for name in (name for name in LONG_NAMES if name not in axes):
        is_text = name in ("status", "reason")
        values = np.full(shape, "", object) if is_text else np.full(shape, np.nan)
        values[at] = [row[name] if is_text or row[name] is not None else np.nan for row in rows]
        form = {"dims": tuple(axes), "dtype": str if is_text else "f8"}
        variables[name] = values, {"name": LONG_NAMES[name]} | form
    with TemporaryDirectory() as folder:  # people add their own scores to this file
        return netcdf(variables, {"content": "Accuracy"}, Path(folder, "accuracy.nc"))
