"""The bench's figures in docs/accuracy.md. `pytest -m slow --full -rP` prints each one."""

from functools import cache

import numpy as np
import pytest

import bench
import spice
import syncburst
from chance import check_false_alarms
from documented import Figure, check_mishaps, check_row, check_together, result_of
from lab import samples

pytestmark = pytest.mark.slow
shares_rows = pytest.mark.xdist_group("filter bench")

ROUGH = {"actual": {"c": 7 * 1.03, "a": 0.2 * 1.05}}
COARSE = {"rows": 20_000, "faults": bench.FAULTS | {"bits": 8, "noise": 1e-2}}
ROWS = {
    "x alone": ({}, Figure(0.62, 0.59, 0.012, 1.00)),
    "whole state": ({"variables": [0, 1, 2]}, Figure(0.49, 0.50, 0.014, 1.00)),
    "scanned": ({"scanned": True, "interval": 0.15}, Figure(0.76, 0.75, 0.017, 1.00)),
    "AC coupling": ({"faults": bench.FAULTS | {"highpass": 300}}, Figure(0.48, 0.62, 0.046, 0.98)),
    "rough model": (ROUGH, Figure(0.42, 0.53, 0.011, 1.00)),
    "1%": ({"mismatch": 0.01, "alpha": 0.3}, Figure(0.06, 0.12, 0.0030, 1.00)),
    "8 bits": (COARSE, Figure(4.3, 5.2, 0.11, 1.00)),
    "chua": ({"system": "chua"}, Figure(0.96, 1.5, 0.036, 1.00)),
    "lorenz": ({"system": "lorenz"}, Figure(0.17, 0.43, 0.0099, 1.00)),
    "colpitts": ({"system": "colpitts"}, Figure(1.8, 5.0, 0.12, 0.98, uneven=0.7)),
}
ALL_DIFFER = {
    "a": Figure(1.3, 1.6, 0.032, 1.00),
    "b": Figure(9.9, 12, 0.25, 0.98),
    "c": Figure(1.6, 2.2, 0.043, 1.00),
}
ONLY_C_NAMED = Figure(1.6, 2.2, 0.043, 1.00)
NGSPICE = Figure(0.29, 0.44, 0.075, 1.01, draws=4, nodes=4)


def by_filter(take, **config):
    return syncburst.estimate(take.values, take.config | config, method="filter")


@cache
def measured(name, full):
    """The estimates and their results. Each row has seeds of its own."""
    estimates, results, first = [], [], 100 * list(ROWS).index(name)
    config = {"strength": 0.044} if name == "rough model" else {}
    for seed in range(first, first + (16 if full else 8 if name == "8 bits" else 3)):
        take = bench.record(seed, **ROWS[name][0])
        estimates.append(by_filter(take, **config))
        results.append(result_of(estimates[-1], *take.truth.values()))
    return estimates, results


@shares_rows
@pytest.mark.parametrize("name", ROWS)
def test_sign_and_size_through_faulty_channels(name, full):
    estimates, results = measured(name, full)
    check_row(name, results, ROWS[name][1])
    check_mishaps("a warning", [each.warned for each in results])
    assert all(each.detected for each in results)
    if name == "rough model":
        for key, value in (ROUGH["actual"] | {"strength": 0.04}).items():
            fitted = np.median([each.fitted[key]["value"] for each in estimates])
            assert fitted == pytest.approx(value, rel=0.01)


@shares_rows
def test_the_rows_together(full):
    rows = [(measured(name, full)[1], figure) for name, (_, figure) in ROWS.items()]
    check_together("filter", rows)
    check_mishaps("a warning", [each.warned for results, _ in rows for each in results])


def test_every_part_differs(full):
    takes = [bench.record(2000 + k, differ="cab") for k in range(16 if full else 3)]
    trials = [(by_filter(take, mismatch="all"), take.truth) for take in takes]
    for name, figure in ALL_DIFFER.items():
        results = [result_of(estimate, truth[name], name) for estimate, truth in trials]
        check_row(f"all differ, {name}", results, figure)
    named = [(by_filter(take, mismatch=["c"]), take.truth) for take in takes[: None if full else 1]]
    check_row("only c named", [result_of(each, truth["c"]) for each, truth in named], ONLY_C_NAMED)
    assert all(estimate.detected for estimate, _ in trials + named)
    for estimate, _ in named:
        assert "unnamed_parameter" in estimate.warning_codes
        assert any("also differ in a," in warning for warning in estimate.warnings)


def test_circuits_that_none_of_our_equations_made(full):
    takes = map(spice.record, range(4 if full else 1))
    results = [result_of(by_filter(take), take.truth["L"]) for take in takes]
    check_row("ngspice", results, NGSPICE)
    assert all(each.detected for each in results)


def test_faults_alone_are_no_mismatch(full):
    estimates = []
    for seed in range(3000, 3000 + (100 if full else 32)):
        scanned, is_ac, is_loud = (seed >> bit & 1 for bit in range(3))
        faults = bench.FAULTS | {"highpass": 300 * is_ac, "lowpass": 0.2 * (seed % 3 == 0)}
        faults["noise"] = 2e-3 * (1 + 3 * is_loud * np.eye(5)[seed % 5])
        rows = 200_000 if full else 50_000
        take = bench.record(seed, mismatch=0, rows=rows, scanned=scanned, faults=faults)
        estimates.append(by_filter(take))
    check_false_alarms("no mismatch", [each.p_value for each in estimates])
    assert {each.status for each in estimates} == {"ok"}


def test_a_parameter_that_acts_like_a_delay_gets_no_verdict():
    """Through x, a Lorenz unit with another σ is exactly one that runs a little early."""
    take = bench.record(0, "lorenz", differ=["sigma"], rows=60_000)
    estimate = by_filter(take)
    assert estimate.verdict.startswith("Cannot tell")
    assert any("sigma cannot be told from a channel's delay" in x for x in estimate.warnings)
    assert (estimate.estimates[0].high > abs(take.truth["sigma"])).all()


def test_master_and_slave_from_another_simulator():
    folder = samples("../cases/mended")
    estimate = syncburst.estimate(folder / "master_slave.csv", folder / "master_slave.yaml")
    assert (estimate.method, estimate.status, estimate.detected) == ("filter", "ok", True)
    found = {each.parameter: each.values[1] for each in estimate.estimates}
    print(found)
    assert found == pytest.approx({"C1": 1.01e-4, "C2": 5.59e-4, "L": -2.56e-4}, rel=0.1)
