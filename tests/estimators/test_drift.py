"""Parts that drift. `pytest -m slow --full -rP` prints the docs' figures."""

import json

import numpy as np
import pytest

import bench
import syncburst
from chance import at_most
from lab import command

RISE = 0.03
METHODS = ["filter", "learned"]


def drifting(seed, **case):
    return bench.record(seed, rise={"c": RISE * np.eye(5)[seed % 5]}, **case)


def rise_of(estimate, unit):
    """Over the whole record, against the other units."""
    time = [(each["start"] + each["end"]) / 2 / estimate.steps for each in estimate.course]
    values = [each["estimates"][0]["values"][unit] for each in estimate.course]
    return np.polyfit(time, values, 1)[0] * 5 / 4


@pytest.mark.parametrize("method", METHODS)
def test_the_unit_that_drifts_is_named_and_its_course_is_given(method):
    take = drifting(2, rows=40_000, alpha=0.4)
    estimate = syncburst.estimate(take.values, take.config, method=method, windows=5)
    assert estimate.drifts == ["3"] and "changes during the record" in estimate.warnings[0]
    assert [each["end"] for each in estimate.course] == [8000, 16_000, 24_000, 32_000, 40_000]
    mean = take.truth["c"] - take.truth["c"].mean()
    unit = 1 if estimate.absolute else np.dot(estimate.estimates[0].values, mean) / (mean @ mean)
    assert rise_of(estimate, 2) / unit == pytest.approx(RISE, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_rise_on_the_standard_bench(method, full):
    alone, rises, held = [], [], []
    for seed in range(10, 26 if full else 13):
        take, own = drifting(seed), np.eye(5)[seed % 5] - 0.2
        estimate = syncburst.estimate(take.values, take.config, method=method, windows=8)
        alone.append(estimate.drifts == [str(seed % 5 + 1)])
        mean = take.truth["c"] - take.truth["c"].mean()
        unit = (
            1 if estimate.absolute else np.dot(estimate.estimates[0].values, mean) / (mean @ mean)
        )
        rises.append(rise_of(estimate, seed % 5) / RISE / unit)
        for k, window in enumerate(estimate.course):
            truth, found = (
                unit * (mean + RISE * own * ((k + 0.5) / 8 - 0.5)),
                window["estimates"][0],
            )
            held.append((found["low"] <= truth) & (truth <= found["high"]))
    print(f"{method}: {sum(alone)} alone, rise {np.median(rises):.3f}, {np.mean(held):.0%} held")
    assert alone.count(False) <= (2 if full else 1) and np.mean(held) > 0.8
    assert np.median(rises) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_channels_own_drift_names_no_unit(method, full):
    named = []
    for seed in range(100, 200 if full else 106):
        take = bench.record(seed, rows=200_000 if full else 50_000)
        named.append(bool(syncburst.estimate(take.values, take.config, method=method).drifts))
    print(f"{method}: {sum(named)} of {len(named)}")
    assert sum(named) <= at_most(len(named), 0.005)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_capacitor_that_drifts_is_named_though_its_lag_is_not_seen(method):
    """A Chua circuit's alpha is one over its first capacitor."""
    take = bench.record(0, "chua", rows=60_000, rise={"alpha": 0.15 * np.eye(5)[3]})
    assert syncburst.estimate(take.values, take.config, method=method).drifts == ["4"]


@pytest.mark.slow
def test_two_units_that_drift_and_the_report(tmp_path):
    take = bench.record(3, rows=60_000, alpha=0.4, rise={"c": [RISE, 0, 0, -RISE / 2, 0]})
    np.save(tmp_path / "take.npy", take.values)
    done = command(
        "estimate", "take.npy", "--windows", 4, "--json", "--output", "out", cwd=tmp_path
    )
    assert json.loads(done.stdout)["drifts"] == ["1", "4"]
    assert "successive windows" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize("asked", [{"windows": 0}, {"windows": 6}, {"windows": 2, "method": "pca"}])
def test_windows_that_cannot_be(asked):
    with pytest.raises(syncburst.InputError, match="windows: "):
        syncburst.estimate(bench.record(0, rows=5000).values, **asked)
