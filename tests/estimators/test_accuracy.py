"""The accuracy that the docs quote. `pytest -m slow --full -rP` prints each figure.

Without --full there are fewer experiments, and the bounds on shares widen with their scatter.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import plain
import syncburst
from lab import BOTH, PAPER, ROSSLER, evidence, judge, prepare
from syncburst.config.methods import METHODS

pytestmark = pytest.mark.slow

FIRST = 73_000  # no method was developed on these seeds
MODEL = {"strength": 0.0477, "mismatch": ["kappa"]}


def trials(study, methods, count, **conditions):
    """Scores over seeds, by method and parameter."""
    rows = []
    for seed in range(FIRST, FIRST + count):
        seen = evidence(study, seed=seed, **conditions)
        for method in methods:
            estimate, *scores = judge(study, method, seen)
            rows += [each._asdict() | {"warned": bool(estimate.warnings)} for each in scores]
    summary = (
        pd.DataFrame(rows)
        .astype({"coverage": float})
        .groupby(["method", "parameter"])
        .agg(
            angle=("angle_deg", "median"),
            scale=("scale", "median"),
            size=("scale", lambda scales: scales.abs().median()),
            least_scale=("scale", "min"),
            detected=("detected", "sum"),
            coverage=("coverage", "mean"),
            warned=("warned", "sum"),
        )
    )
    print(f"{count} seeds, {conditions}\n{summary.round(3).to_string()}")
    return summary.droplevel("parameter")


def covers(share, full):
    return share >= (0.85 if full else 0.7)


@pytest.mark.parametrize(("ratio", "noise", "most"), [(1.678, 1e-2, 4.4), (10, 1e-3, 9.2)])
def test_the_filter_in_heavy_noise(ratio, noise, most, full):
    table = trials(prepare(**PAPER), METHODS, 32 if full else 6, ratio=ratio, noise=noise)
    assert table.angle["filter"] <= most * (1 if full else 1.3)
    assert abs(table.scale["filter"] - 1) <= (0.07 if full else 0.15)
    assert covers(table.coverage["filter"], full)
    assert table.warned["filter"] == 0


def test_the_papers_noise(full):
    count = 32 if full else 6
    result = trials(prepare(**PAPER), METHODS, count, ratio=1.678, noise=1e-3)
    assert result.least_scale["gain"] > 0
    assert result.angle["filter"] <= (1.7 if full else 2.2)
    assert abs(result.scale["filter"] - 1) <= 0.03
    assert covers(result.coverage["filter"], full)
    assert result.detected[["gain", "learned", "filter"]].min() == count


def test_the_papers_noise_through_unequal_channels(full):
    study = prepare(**PAPER, instrument={"bits": 12, "gain": 0.01, "offset": 0.05})
    result = trials(study, ["filter"], 16 if full else 4, ratio=1.678, noise=1e-3)
    assert result.angle["filter"] <= 2.2
    assert covers(result.coverage["filter"], full)


def test_the_papers_noise_without_measurement_noise(full):
    result = trials(prepare(**PAPER), ["signs", "pca", "gain"], 100 if full else 48, ratio=1.678)
    assert result.angle["gain"] <= 9
    assert 4000 <= result["size"]["signs"] <= 7000
    assert result.least_scale["gain"] > 0


def test_without_dynamical_noise(full):
    count, bursts = (16, 1000) if full else (3, 250)
    result = trials(prepare(**PAPER), METHODS, count, noise=1e-3, bursts=bursts)
    assert result.angle["filter"] <= (0.045 if full else 0.12)
    assert covers(result.coverage["filter"], full)


def test_false_alarms(full):
    count, most = (100, 4) if full else (16, 1)
    conditions = {"ratio": 1.678, "noise": 1e-3, "share": 1e-12, "bursts": 200}
    assert trials(prepare(**PAPER), METHODS, count, **conditions).detected.max() <= most


def test_two_parameters(full):
    study = prepare(**PAPER, mismatch=BOTH)
    clear = trials(study, ["filter"], 16 if full else 3, ratio=1.678, noise=1e-3, bursts=2000)
    assert clear.angle.max() <= (7.7 if full else 10)
    assert abs(clear.scale - 1).max() <= 0.15
    assert clear.warned.max() == 0
    count = 4 if full else 1
    blurred = trials(study, ["filter"], count, ratio=1.678, noise=1e-2, bursts=2000)
    assert blurred.warned.min() == count


@pytest.mark.parametrize("nodes", [3, 8, 50])
def test_other_numbers_of_nodes(nodes, full):
    count, bursts = (4, 1000) if full else (2, 200)
    result = trials(prepare(nodes=nodes), ["signs", "pca", "gain"], count, bursts=bursts)
    assert result.angle.max() <= 0.12


def summarize(estimates, truth=plain.TRUTH):
    found = defaultdict(list)
    for estimate in estimates:
        first = estimate.estimates[0]
        found["angle"].append(plain.degrees(first.values, truth, estimate.signed))
        found["scale"].append(plain.factor(first.values, truth))
        found["coverage"].append(
            (first.low <= truth - truth.mean()) & (truth - truth.mean() <= first.high)
        )
    result = np.median(found["angle"]), np.median(found["scale"]), np.mean(found["coverage"])
    print(
        f"{estimates[0].method}, {len(estimates)} seeds: angle, scale, coverage",
        np.round(result, 3),
    )
    return result


def recordings(ratio, count, mismatch=plain.TRUTH):
    for seed in range(FIRST, FIRST + count):
        yield plain.oscilloscope(plain.circle_record(4_400_000, ratio, seed, mismatch), seed)


def test_an_oscilloscopes_record_with_a_model(full):
    found = [syncburst.estimate(r, MODEL) for r in recordings(1.678, 16 if full else 3)]
    angle, scale, coverage = summarize(found)
    assert angle <= (1.9 if full else 2.5)
    assert abs(scale - 1) <= 0.05
    assert coverage >= (0.88 if full else 0.75)


def test_an_oscilloscopes_own_errors_are_not_detected(full):
    records = recordings(1.678, 8 if full else 1, np.zeros(5))
    found = [syncburst.estimate(record, model) for record in records for model in (None, MODEL)]
    print("p-values", np.sort([each.p_value for each in found]).round(3))
    assert {each.status for each in found} == {"ok"}
    assert sum(each.detected for each in found) <= len(found) // 16


@pytest.mark.parametrize("uneven", [False, True], ids=["even", "uneven"])
def test_a_recorded_flow(tmp_path, uneven, full):
    strength, truth = prepare(**ROSSLER).window.strength, 100 * plain.TRUTH
    time, states = plain.rossler_record(256, 12_000 if full else 5000, strength, FIRST, uneven)
    pd.DataFrame(states[:, :, 0]).add_prefix("x").assign(time=time).to_csv(
        tmp_path / "x.csv", index=False, float_format="%.7g"
    )
    alone = syncburst.estimate(tmp_path / "x.csv")
    print(alone.bursts, "bursts")
    assert alone.detected
    assert summarize([alone], truth)[0] <= 3
    model = {"system": "rossler", "strength": strength}
    with pytest.raises(syncburst.InputError, match="all of x, y, z"):
        syncburst.estimate(tmp_path / "x.csv", model, method="gain")
    # Unnamed, variable by variable, and in another order than the system's.
    whole = np.column_stack([time, states[:, :, [2, 0, 1]].transpose(0, 2, 1).reshape(-1, 15)])
    gain, kalman = (
        syncburst.estimate(whole, model, method=m, time_column=1) for m in ("gain", "filter")
    )
    assert summarize([gain], truth)[0] <= 5
    assert (kalman.status, summarize([kalman], truth)[1]) == ("ok", pytest.approx(1, abs=0.1))
