"""The bench's figures in docs/accuracy.md. `pytest -m slow --full -rP` prints each one."""

from typing import NamedTuple

import numpy as np
import pytest

import bench
import plain
import spice
import syncburst
from lab import samples

pytestmark = pytest.mark.slow
FIRST_SEED = 71_000


class Row(NamedTuple):
    bench: dict
    angle: float  # a bound on the median, with room for the scatter of two seeds
    scale: float
    config: dict = {}  # noqa: RUF012


ROUGH = {"actual": {"c": 7 * 1.03, "a": 0.2 * 1.05}}
COARSE = {"rows": 20_000, "faults": bench.FAULTS | {"bits": 8, "noise": 1e-2}}
ROWS = {
    "x alone": Row({}, 1.2, 0.04),
    "whole state": Row({"variables": [0, 1, 2]}, 0.8, 0.03),
    "scanned": Row({"scanned": True, "interval": 0.15}, 1.2, 0.04),
    "rough model": Row(ROUGH, 1.2, 0.04, {"strength": 0.044}),
    "1%": Row({"mismatch": 0.01, "alpha": 0.3}, 0.25, 0.01),
    "8 bits": Row(COARSE, 8, 0.12),
    "AC coupling": Row({"faults": bench.FAULTS | {"highpass": 300}}, 1.5, 0.05),
    "chua": Row({"system": "chua"}, 2, 0.05),
    "lorenz": Row({"system": "lorenz"}, 0.4, 0.02),
    "colpitts": Row({"system": "colpitts"}, 3, 0.08),
}


@pytest.fixture
def seeds(full):
    return range(FIRST_SEED, FIRST_SEED + (16 if full else 2))


def trial(take, **config):
    return syncburst.estimate(take.values, take.config | config, method="filter"), take.truth


def summary(label, trials, parameter=None):
    """The median angle and scale, and the share of true values that the intervals hold."""
    rows, held = [], []
    for estimate, truths in trials:
        assert (estimate.status, estimate.detected) == ("ok", True)
        found = next(each for each in estimate.estimates if parameter in (None, each.parameter))
        truth = truths[found.parameter]
        rows.append(
            [
                plain.degrees(found.values, truth),
                plain.factor(found.values, truth),
                found.angle_error_deg,
            ]
        )
        held += list((found.low <= truth) & (truth <= found.high))
    (angle, scale, claim), warned = (
        np.median(rows, axis=0),
        sum(bool(e.warnings) for e, _ in trials),
    )
    print(
        f"{label}: {angle:.2f}°, at worst {np.max(rows, axis=0)[0]:.2f}°, claims {claim:.2f}°, "
        f"scale {scale:.3f}, coverage {np.mean(held):.0%}, {warned} of {len(trials)} with a warning"
    )
    return angle, scale, np.mean(held)


@pytest.mark.parametrize("name", ROWS)
def test_sign_and_size_through_faulty_channels(name, seeds, full):
    row = ROWS[name]
    if name == "colpitts" and not full:  # its errors have a long tail, which two seeds would follow
        seeds = range(FIRST_SEED, FIRST_SEED + 5)
    trials = [trial(bench.record(seed, **row.bench), **row.config) for seed in seeds]
    angle, scale, coverage = summary(name, trials)
    assert angle < row.angle and abs(scale - 1) < row.scale
    assert coverage >= (0.85 if full else 0.7)
    assert sum(bool(estimate.warnings) for estimate, _ in trials) <= len(trials) // 8
    if name == "rough model":
        for key, value in (ROUGH["actual"] | {"strength": 0.04}).items():
            assert trials[0][0].fitted[key]["value"] == pytest.approx(value, rel=0.01)


def test_every_part_differs(seeds, full):
    takes = [bench.record(seed, differ="cab") for seed in seeds]
    trials = [trial(take, mismatch="all") for take in takes]
    found = {name: summary(f"all differ, {name}", trials, name) for name in "abc"}
    assert found["a"][0] < 3.5 and found["c"][0] < 3.5
    assert np.mean([coverage for *_, coverage in found.values()]) >= (0.85 if full else 0.7)
    trials = [trial(take, mismatch=["c"]) for take in takes[: None if full else 1]]
    assert summary("only c named", trials)[0] < 4
    for estimate, _ in trials:
        assert any("also differ in a," in warning for warning in estimate.warnings)


def test_circuits_that_none_of_our_equations_made(seeds, full):
    trials = [trial(spice.record(seed)) for seed in seeds[: 4 if full else 1]]
    angle, scale, coverage = summary("ngspice", trials)
    assert angle < 0.6 and abs(scale - 1) < 0.05 and coverage >= 0.85


def test_faults_alone_are_no_mismatch(full):
    levels = []
    for seed in range(FIRST_SEED, FIRST_SEED + (100 if full else 8)):
        scanned, is_ac, is_loud = (seed >> bit & 1 for bit in range(3))
        faults = bench.FAULTS | {"highpass": 300 * is_ac, "lowpass": 0.2 * (seed % 3 == 0)}
        faults["noise"] = 2e-3 * (1 + 3 * is_loud * np.eye(5)[seed % 5])
        rows = 200_000 if full else 50_000
        estimate, _ = trial(
            bench.record(seed, mismatch=0, rows=rows, scanned=scanned, faults=faults)
        )
        assert estimate.status == "ok"
        levels.append(estimate.p_value)
    levels = np.array(levels)
    print(f"of {len(levels)}: {(levels < 0.01).sum()} detections, {(levels < 0.1).sum()} below 0.1")
    assert (levels < 0.01).sum() <= (4 if full else 1)


def test_a_parameter_that_acts_like_a_delay_gets_no_verdict():
    """Through x, a Lorenz unit with another σ is exactly one that runs a little early."""
    estimate, truth = trial(bench.record(0, "lorenz", differ=["sigma"], rows=60_000))
    assert estimate.verdict.startswith("Cannot tell")
    assert "sigma cannot be told from a channel's delay" in estimate.warnings[0]
    assert (estimate.estimates[0].high > abs(truth["sigma"])).all()


def test_master_and_slave_from_another_simulator():
    folder = samples("../cases/mended")
    estimate = syncburst.estimate(folder / "master_slave.csv", folder / "master_slave.yaml")
    assert (estimate.method, estimate.status, estimate.detected) == ("filter", "ok", True)
    found = {each.parameter: each.values[1] for each in estimate.estimates}
    print(found)
    assert found == pytest.approx({"C1": 1.01e-4, "C2": 5.59e-4, "L": -2.56e-4}, rel=0.1)


def test_the_lab_guides_example(tmp_path):
    raw, truth = spice.run(tmp_path), spice.INDUCTANCE * np.array([4, -1, 1, -4]) * 1e-3
    alone, modelled = (syncburst.estimate(raw, c) for c in (None, spice.FOLDER / "chua.yaml"))
    assert (alone.method, alone.detected, alone.warnings) == ("learned", True, [])
    assert plain.degrees(alone.estimates[0].values, truth, signed=False) < 0.5
    assert (modelled.method, modelled.warnings) == ("filter", [])
    assert modelled.estimates[0].values == pytest.approx(truth, rel=0.04)
