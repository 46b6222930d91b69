"""`learned` as users meet it, on short records."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import bench
import draws
import plain
import syncburst
from chance import check_pattern, check_usual_pattern, without_mismatch
from lab import KAPPA, PAPER, command, prepare
from syncburst.analysis.estimating import analyse
from syncburst.analysis.opening import open_recording
from syncburst.bursts.extraction import extract_bursts
from syncburst.config.checks import parse_options
from syncburst.estimators.learned.learning import _moments
from syncburst.evaluation.scoring import Trial, score
from syncburst.model.network import named_network
from syncburst.recordings.apparatus import Apparatus
from syncburst.report.terminal import format_estimate
from syncburst.report.wording import scatter_of
from syncburst.stages.experiments import apparatus_of
from syncburst.stages.observation import simulate
from syncburst.stages.trials import replay

SEED = draws.seed()
ROWS = 30_000
# At right angles: two drawn patterns may lie so close that they are one way.
TWO_WAYS = {"c": np.array([2, 1, 0, -1, -2]) / 2**0.5, "a": np.array([1, -2, 0, 2, -1]) / 2**0.5}
EQUAL_LINKS = {"link_tolerance": 0}  # or else their tolerance adds 1.8° to every stated error
STEP = 0.02 * np.eye(5)[1]


@cache
def standard():
    take = bench.record(1, rows=ROWS, alpha=0.25)
    return take, syncburst.estimate(take.values)


def off(estimate, truth):
    return plain.degrees(estimate.estimates[0].values, truth, estimate.signed)


def says(estimate, words):
    return any(words in each for each in estimate.warnings)


def logistic(network, strength, mismatch, noise=3e-6, seed=0):
    """Twenty takes end to end. The coupling is through the nominal map."""
    weights, rng = named_network(network, len(mismatch)).weights, draws.rng(seed)
    laplacian = np.diag(weights.sum(axis=1)) - weights
    x, record = np.tile(rng.uniform(0.2, 0.8, (20, 1)), len(mismatch)), []
    for _ in range(3000):
        image = 3.9 * x * (1 - x)
        x = image * (1 + mismatch / 3.9) - strength * image @ laplacian
        x = np.clip(x + noise * rng.standard_normal(x.shape), 0.01, 0.99)
        record.append(x)
    return np.stack(record, axis=1).reshape(-1, len(mismatch))


def test_it_is_the_default_without_a_model():
    take, estimate = standard()
    assert (estimate.method, estimate.status, estimate.ways) == ("learned", "ok", 1)
    assert estimate.detected and not estimate.signed and not estimate.warnings
    check_pattern(estimate, take.truth["c"], 3.2)
    exact = syncburst.estimate(take.values, EQUAL_LINKS)
    check_pattern(exact, take.truth["c"], 2.5)
    narrow, wide = (each.estimates[0].angle_error_deg for each in (exact, estimate))
    assert wide == pytest.approx(np.hypot(narrow, 1.81), rel=0.01)
    assert scatter_of(estimate, wide) == pytest.approx(narrow, rel=0.02)
    assert "The units differ in one way." in " ".join(format_estimate(estimate).split())
    quarters = estimate.diagnostics["quarters"]
    angles = [plain.degrees(q["values"], take.truth["c"], False) for q in quarters]
    assert len(angles) == 4 and np.median(angles) < 7 and max(angles) < 15
    assert 0.1 < np.nanstd(np.array(estimate.excerpt["residuals"], float)) < 1.3


@pytest.mark.slow
def test_it_measures_the_channels():
    clean = bench.record(2, rows=ROWS, faults=bench.PLAIN | {"gain": 0, "noise": 0, "bits": 24})
    x, rng = clean.values, draws.rng(0)
    gain, hum = np.array([-2, 1, 0, 3, -2]) * 5e-3, np.array([2, -2, 0, 0, 0]) * 4e-3
    noise = np.array([1, 1, 4, 1, 2]) * 2e-3
    errors = hum * np.sin(np.arange(ROWS) / 50)[:, None] + noise * rng.standard_normal(x.shape)
    estimate = syncburst.estimate(x * (1 + gain) + x.std() * errors)
    found = {key: [each[key] for each in estimate.channels] for key in ("gain", "hum", "noise")}
    np.testing.assert_allclose(found["gain"], gain, atol=3.5e-3)
    np.testing.assert_allclose(found["hum"], abs(hum), atol=1e-3)
    np.testing.assert_allclose(found["noise"], noise, rtol=0.25)
    check_pattern(estimate, clean.truth["c"], 15)  # a few large bursts can double the usual error


def test_units_and_threads_change_nothing(monkeypatch):
    take, estimate = standard()
    recording = open_recording(take.values, Apparatus(), parse_options({}))
    monkeypatch.setattr("syncburst.io.threads.threads", lambda: 3)
    assert analyse(recording, Apparatus(), "learned").estimates == estimate.estimates
    order = [3, 0, 4, 2, 1]
    other = syncburst.estimate(1e6 * take.values[:, order] + 1e8)
    assert off(other, np.array(estimate.estimates[0].values)[order]) < 1


@pytest.mark.slow
def test_gaps_and_glitches_are_passed_over():
    take, rng = standard()[0], draws.rng(0)
    values = take.values.copy()
    values[rng.integers(ROWS, size=30), 2] = values[5000:15_000] = np.nan
    values[rng.integers(ROWS, size=30), rng.integers(5, size=30)] += rng.standard_normal(30)
    check_pattern(syncburst.estimate(values, EQUAL_LINKS), take.truth["c"], 3)


def test_two_ways_are_both_given_and_named_as_mixtures():
    take = bench.record(3, rows=2 * ROWS, patterns=TWO_WAYS, alpha=0.25)
    unstated = syncburst.estimate(take.values)  # on a ring, one part looks the same
    assert (unstated.status, unstated.detected, unstated.estimates) == ("needs_network", True, [])
    estimate = syncburst.estimate(take.values, network="all_to_all")
    assert estimate.ways == 2 and says(estimate, "no one of them is a parameter's")
    patterns = np.array([each.values for each in estimate.estimates])
    for truth in take.truth.values():
        assert plain.degrees(np.linalg.lstsq(patterns.T, truth)[0] @ patterns, truth) < 10
    assert estimate.diagnostics["furthest"] == str(np.linalg.norm(patterns, axis=0).argmax() + 1)
    assert "Pattern 2 of 2." in format_estimate(estimate)
    mismatch = {name: list(values) for name, values in take.truth.items()}
    rows = score([Trial(0, 0, estimate)], mismatch, named_network("all_to_all", 5))
    assert [row.parameter for row in rows] == ["c"]


@pytest.mark.parametrize(
    "case",
    [
        {"scanned": True, "faults": bench.FAULTS | {"highpass": 300}},
        {"faults": bench.FAULTS | {"noise": [2e-3, 8e-3, 2e-3, 2e-3, 2e-3]}},
        {"nodes": 2, "faults": bench.FAULTS | {"noise": [2e-3, 8e-3]}},
        {"dynamical_noise": np.array([1, 1, 3, 1, 1]) * 3e-3},
        {"interval": 0.6},
        {"interval": 0.9},
    ],
)
@pytest.mark.slow
def test_faults_alone_are_no_mismatch(case):
    @cache
    def trial(k):
        return syncburst.estimate(bench.record(4 + k, rows=ROWS, mismatch=0, **case).values)

    estimate = without_mismatch(trial)
    if case.get("interval") == 0.9 and estimate.status != "ok":  # the delays may show as a forcing
        assert not estimate.detected and estimate.warning_codes == ["aliased_delays"]
        return
    assert (estimate.status, estimate.detected, estimate.ways) == ("ok", False, 0)
    assert estimate.estimates[0].angle_error_deg >= 60
    if "interval" in case:  # at 10 samples in a cycle, that depends on the delays that are drawn
        tries = 6 if case["interval"] < 0.9 else 1
        assert any(says(trial(k), "Sample faster") for k in range(tries))


@pytest.mark.slow
def test_a_reference_gives_sign_and_size_on_the_command_line(tmp_path):
    take = standard()[0]
    second = bench.record(1, rows=ROWS, alpha=0.25, step=-STEP, take=1).values
    header = "A,B,C,D,E"
    for name, values in ("one.csv", take.values), ("two.csv", second * [1, 1.01, 0.99, 1, 1] + 0.1):
        np.savetxt(tmp_path / name, values, "%.5f", ",", header=header, comments="")
    line = "estimate one.csv --reference two.csv --changed B=-0.02 --json --output out"
    result = json.loads(command(*line.split(), cwd=tmp_path).stdout)
    assert result["signed"] and result["absolute"] and result["diagnostics"]["unremovable"] < 0.25
    values = result["estimates"][0]["values"]
    assert plain.degrees(values, take.truth["c"]) < 5
    assert plain.factor(values, take.truth["c"]) == pytest.approx(1, abs=0.15)
    assert "this trimmer cannot remove" in (tmp_path / "out/report.html").read_text()

    entry = {"files": "one.csv", "reference": "two.csv", "changed": {"B": -0.02}}
    (tmp_path / "config.yaml").write_text(json.dumps({"recordings": [entry]}))
    target = "results/estimates/one/learned.json"
    assert command("run", "--cores", 1, target, cwd=tmp_path).returncode == 0
    stored = json.loads((tmp_path / target).read_text())["results"]["one"]
    assert stored["estimates"] == result["estimates"]


@pytest.mark.parametrize(
    ("second", "unit", "cause"),
    [
        ({"step": STEP}, 4, "do not differ in 4 alone: 2 changed most"),
        ({}, 2, "The change does not show"),
        ({"step": STEP, "interval": 0.15}, 2, "at one rate"),
        ({"step": STEP, "rows": 1000}, 2, "Record for longer"),
    ],
)
@pytest.mark.slow
def test_a_wrong_reference_is_not_used(second, unit, cause):
    take = standard()[0]
    other = bench.record(1, **{"rows": ROWS, "alpha": 0.25, "take": 1} | second).values
    estimate = syncburst.estimate(take.values, EQUAL_LINKS, reference=other, changed={unit: 0.02})
    assert not estimate.signed and says(estimate, cause)
    check_pattern(estimate, take.truth["c"], 2.5)


@pytest.mark.slow
def test_trimming_leaves_what_the_trimmer_cannot_remove():
    def measure(setting, take):
        both = {"rows": ROWS, "alpha": 0.25, "patterns": TWO_WAYS}
        first = bench.record(1, **both, step=setting, take=take).values
        second = bench.record(1, **both, step=setting + STEP, take=take + 1).values
        return syncburst.estimate(first, reference=second, changed="2=0.02", network="all_to_all")

    before = measure(0, 0)
    assert before.absolute and 0.15 < before.diagnostics["unremovable"] < 0.45
    assert says(before, "one trimmer acts in one")
    turn = -np.array(before.estimates[0].values)
    after = measure(turn, 2)
    assert np.std(after.estimates[0].values) < 0.25 * np.std(turn)
    assert after.diagnostics["unremovable"] > 0.8 and says(after, "the trimmer does not change")


def test_a_map_whose_deviation_is_far_below_the_noise():
    def estimate_of(seed):
        values = plain.oscilloscope(plain.circle_record(300_000, 0.3, seed), seed)
        return syncburst.estimate(values, EQUAL_LINKS)

    estimate = check_usual_pattern(estimate_of, plain.TRUTH, 3)
    assert estimate.ways == 1
    assert estimate.channels[0]["noise"] == pytest.approx(1e-3 / 0.08, rel=0.1)


@pytest.mark.slow
def test_a_record_that_is_clipped_in_most_cycles_is_used():
    values = bench.record(2, rows=2 * ROWS, mismatch=0).values
    estimate = syncburst.estimate(np.minimum(values, [11, 11.5, 20, 20, 12]))
    assert estimate.diagnostics["share_used"] > 0.5 and estimate.p_value > 1e-4


@pytest.mark.slow
def test_a_clipped_record_says_so():
    values = bench.record(0, rows=2 * ROWS, mismatch=0).values
    estimate = syncburst.estimate(np.minimum(values, [12, 12, 20, 20, 12]))
    assert any("clipped" in each for each in estimate.notes)


@pytest.mark.slow
def test_a_phase_may_cross_its_seam():
    estimate = syncburst.estimate(
        (plain.circle_record(50_000, 0.3, 2) + 0.65) % 1, EQUAL_LINKS, wrap=1
    )
    check_pattern(estimate, plain.TRUTH, 2)


@pytest.mark.slow
def test_the_whole_state_is_used():
    take = bench.record(6, rows=ROWS // 2, variables=[0, 1, 2])
    estimate = syncburst.estimate(take.values, {"system": "rossler"})
    assert len(estimate.channels) == 15
    check_pattern(estimate, take.truth["c"], 30)  # it allows much for the delays of z
    assert off(estimate, take.truth["c"]) < 8


@pytest.mark.slow
def test_a_ring_of_maps():
    truth = 1e-5 * bench.pattern(draws.rng(1), 6)
    record = logistic("ring", 0.396, truth)
    assert syncburst.estimate(record).status == "needs_network"
    stated = syncburst.estimate(record, network="ring")
    assert stated.detected and not stated.estimates and stated.warning_codes == ["needs_reference"]
    assert not syncburst.estimate(logistic("all_to_all", 0.07, truth)).warnings


@pytest.mark.parametrize(("nodes", "rows"), [(50, 200_000), (5, 2_000_000)])
@pytest.mark.slow
def test_a_wide_or_long_record_of_all_to_all_maps_gets_no_warning(nodes, rows):
    config = {"system": "logistic", "nodes": nodes, "alpha": 0.43, "measurement_noise": 2e-4}
    config |= {"mismatch": [{"parameter": "r", "spread": 6e-5}], "sampling_region": [0.01, 0.05]}
    signal = syncburst.simulate(config, rows, SEED, ratio=0.015)["signal"]
    estimate = syncburst.estimate(signal.values[..., 0])
    assert estimate.detected and estimate.status == "ok"


@pytest.mark.slow
def test_a_ring_of_flows():
    ring = {"weights": named_network("ring", 6).weights, "alpha": 0.25, "rows": 2 * ROWS}
    for seed in range(5):  # in one draw of five, a take falls into clusters
        take, config = bench.record(seed, **ring), {"network": "ring", "nodes": 6}
        second = bench.record(seed, **ring, step=0.02 * np.eye(6)[1], take=1).values
        if max(np.median(each.std(axis=1)) for each in (take.values, second)) < 0.5:
            break
    alone = syncburst.estimate(take.values, config)
    assert alone.detected and not alone.estimates and says(alone, "--reference")
    exact = syncburst.estimate(take.values, config, reference=second, changed="2=0.02")
    assert exact.absolute and not exact.warnings
    check_pattern(exact, take.truth["c"], 15)


@pytest.mark.parametrize("mismatch", [0, 1e-3])
@pytest.mark.slow
def test_uneven_times_are_made_even(mismatch):
    def trial(seed):
        case = {"interval": 0.05, "alpha": 0.25, "mismatch": mismatch, "scanned": True}
        take = bench.record(5 + seed, rows=4 * ROWS, **case)
        rows = np.cumsum(draws.rng(seed).integers(3, 10, 19_000))
        return syncburst.estimate(np.c_[rows * 0.05, take.values[rows]], time_column=1), take

    if mismatch:
        estimate, take = trial(0)
        check_pattern(estimate, take.truth["c"], 12)  # the stated error goes from 3° to 7°
    else:
        estimate = without_mismatch(lambda seed: trial(seed)[0])
    assert estimate.detected == bool(mismatch) and not estimate.warnings


def test_two_channels_get_the_error_of_the_size():
    take = standard()[0]
    estimate = syncburst.estimate(take.values[:, np.argsort(take.truth["c"])[[0, -1]]])
    assert estimate.detected and estimate.ways is None and says(estimate, "only shape")
    assert 0.005 < estimate.estimates[0].stderr[0] < 0.2


def test_a_study_reads_only_as_much_as_it_needs():
    study = prepare(**PAPER)
    experiment = replace(study.experiment, noise_ratio=0.3)
    bursts = extract_bursts(simulate(experiment, SEED, 100, names=study.network.names))
    apparatus = apparatus_of(experiment, study.network, None)
    estimate = analyse(
        replay(experiment, SEED, bursts), apparatus, "learned", bursts, early_stop=True
    )
    assert estimate.diagnostics["share_read"] < 0.5 and off(estimate, KAPPA) < 1.3
    assert estimate.ways in (None, 1)  # the channels' errors can mostly imitate any other
    assert any("early_stop: false" in note for note in estimate.notes)
    whole = analyse(replay(experiment, SEED, bursts), apparatus, "learned", bursts)
    assert whole.diagnostics["share_read"] == 1
    assert not any("early_stop" in note for note in whole.notes)


def test_the_moments_are_those_of_the_columns_written_out():
    rng = np.random.default_rng(0)
    values, weight = rng.standard_normal((4, 300)), rng.random(300)
    past, present = rng.standard_normal((6, 3, 300)), rng.standard_normal((2, 3, 300))
    plain, forcings = 0, (values * weight**0.5).T
    for mode in range(3):
        columns = np.vstack([*(past[:, mode, None] * values), present[:, mode]]) * weight**0.5
        left = columns.T - forcings @ np.linalg.lstsq(forcings, columns.T)[0]
        plain += left.T @ left
    np.testing.assert_allclose(_moments(values, past, present, weight), plain, atol=1e-7)
