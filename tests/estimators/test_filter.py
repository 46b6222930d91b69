"""The filter against a plain one, against closed forms, and on data that break its assumptions."""

import numpy as np
import pytest

import bench
import draws
import plain
import plain_filter
import syncburst
from lab import BOTH, KAPPA, PAPER, evidence, judge, prepare, run_method
from syncburst.analysis import analyse
from syncburst.estimators.filter.follower import Follower
from syncburst.estimators.filter.inference import Fit
from syncburst.estimators.filter.passes import (
    Setting,
    parts_by_segment,
    regress_deviations,
    segments_of,
)
from syncburst.estimators.filter.solution import Sight
from syncburst.estimators.filter.start import first_guess
from syncburst.estimators.filter.state import Noise
from syncburst.evaluation.scoring import angle, scale
from syncburst.model.network import named_network
from syncburst.model.system import build_system
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block
from syncburst.recordings.segments import Batch

approx = pytest.approx


@pytest.mark.parametrize("variables", ["x", "xy"])
def test_the_compiled_filter_is_the_plain_one(variables):
    truth, alpha, q, r, rows, skip = plain.TRUTH / 100, 0.5, 1e-15, 1e-14, 2000, 300
    record = plain_filter.record(truth, alpha, q, r, rows)[..., : len(variables)]
    values, variance = plain_filter.estimate(record, alpha, q, r, skip)

    system, network = build_system("henon"), named_network("all_to_all", 5)
    follower = Follower(system, network, tuple(variables), observed=0, limit=1, quiet=1e-6, cycle=4)
    each, held, ones = np.array([[1 / 5], [1]]), np.ones(len(variables)), np.ones((rows, 1))
    noise = Noise(q * each * [1, 1], 0 * each * [1, 1], r * each * held, 1e-4 * each * held)
    guess = first_guess(follower, alpha / 5, 1.0, centre=np.zeros(2), spread=np.array([0.7, 0.2]))
    setting = Setting(
        follower=follower,
        guess=guess._replace(noise=noise),
        channels=Channels.perfect(5, 0 * held, held),
        terms=None,
    )
    block = Block(record[..., None].copy(), np.arange(rows)[:, None] > 0, ones, ones)
    batch = Batch(block, np.array([0]), np.array([rows]))
    trace = follower.run(block, None, setting.guess)
    trace.weight[:, :skip] = 0
    segments = segments_of(setting, batch, trace)
    sums = regress_deviations(setting, trace, segments, parts_by_segment(batch))[0]
    fit = Fit(follower, sums, [follower.own.index("a")], Sight(np.ones(2), 1e-9))
    assert fit.values[0] == approx(values, rel=1e-3, abs=0)
    assert fit.least_variance()[0] == approx(4 * variance, rel=1e-4, abs=0)
    assert plain.degrees(values) < 10


def test_the_filter_finds_both_noise_levels():
    study = prepare(**PAPER)
    estimate, result = judge(study, "filter", evidence(study, 10, 1e-4))
    assert estimate.diagnostics["dynamical_noise"] == approx(10 * KAPPA.std(), rel=0.15)
    assert estimate.diagnostics["measurement_noise"] == approx([1e-4], rel=0.05)
    assert result.scale == approx(1, abs=0.1)


def test_without_measurement_noise_the_bound_has_its_closed_form():
    study = prepare(**PAPER)
    estimate, _ = judge(study, "filter", evidence(study, 1.678, bursts=300))
    mean_square = np.mean(np.sin(2 * np.pi * study.experiment.pool) ** 2)
    variance = (1.678 * KAPPA.std()) ** 2 / mean_square / estimate.diagnostics["samples_used"]
    assert estimate.diagnostics["least_variance"][0] == approx(4 * variance, rel=0.15, abs=0)
    stated = np.mean(np.square(estimate.estimates[0].stderr))
    assert stated == approx(0.8 * variance, rel=0.3, abs=0)
    assert angle(estimate.diagnostics["baseline"][0], KAPPA) < 0.3


def test_a_record_without_noise_is_read_only_as_far_as_it_helps():
    study = prepare(**PAPER)
    estimate, result = judge(study, "filter", evidence(study, bursts=300))
    assert estimate.diagnostics["share_read"] < 0.25
    assert (result.angle_deg < 0.002, result.coverage) == (True, 1)


@pytest.mark.parametrize(
    ("wrong", "name", "value"),
    [
        ({"strength": 0.043}, "strength", 0.0477),
        ({"system": build_system("circle", {"kappa": 0.58})}, "kappa", 3**-0.5),
    ],
)
def test_a_rough_model_is_fitted(wrong, name, value):
    estimate = run_method("filter", evidence(prepare(**PAPER), 1.678, 1e-4, bursts=300), **wrong)
    assert (estimate.status, estimate.warnings) == ("ok", [])
    assert estimate.fitted[name]["value"] == approx(value, abs=3 * estimate.fitted[name]["stderr"])
    assert estimate.fitted[name]["value"] == approx(value, rel=0.004)
    assert angle(estimate.estimates[0].values, KAPPA) < 2
    assert scale(estimate.estimates[0].values, KAPPA) == approx(1, abs=0.05)


def test_the_filter_separates_two_parameters():
    study = prepare(**PAPER, mismatch=BOTH)
    estimate, *results = judge(study, "filter", evidence(study, 1.678, 1e-4))
    assert not estimate.warnings
    assert [each.angle_deg < 6 for each in results] == [True, True]


def test_the_numbers_are_the_same_on_any_count_of_cores():
    seen = evidence(prepare(**PAPER), 1.678, 1e-3, bursts=300)
    one, three = (
        analyse(seen.recording, seen.apparatus, "filter", seen.bursts, workers=n) for n in (1, 3)
    )
    assert one == three


@pytest.fixture(scope="module")
def take():
    return bench.record(0, rows=30_000)


def test_one_variable_gives_sign_size_and_the_channels_errors(take):
    estimate = syncburst.estimate(take.values, take.config)
    assert (estimate.method, estimate.detected, estimate.warnings) == ("filter", True, [])
    assert plain.degrees(estimate.estimates[0].values, take.truth["c"]) < 3
    assert plain.factor(estimate.estimates[0].values, take.truth["c"]) == approx(1, abs=0.04)
    # The instrument's first draw is that of the delays.
    delays = draws.rng(0, 3, 0).uniform(-0.02, 0.02, 5)
    found = [each["delay"] for each in estimate.channels]
    assert found == approx(delays - delays.mean(), abs=2e-3)
    assert [each["noise"] for each in estimate.channels] == approx([2e-3] * 5, rel=0.15)
    assert len(estimate.diagnostics["quarters"]) == 4


def test_a_model_that_is_really_wrong_gives_no_verdict(take):
    scrambled = take.config | {"sampling_interval": 0.1}
    estimate = syncburst.estimate(take.values, scrambled)
    assert (estimate.status, estimate.detected) == ("model_misfit", False)
    assert "unit of time" in estimate.warnings[0]


def test_a_variable_that_hides_the_state_is_named():
    take = bench.record(0, rows=20_000, variables=2)
    estimate = syncburst.estimate(take.values, take.config | {"instrument": {"variables": ["z"]}})
    assert (estimate.detected, estimate.estimates) == (False, [])
    assert "x, y cannot be seen" in estimate.warnings[0]


def test_a_short_record_says_so(take):
    assert syncburst.estimate(take.values[:400], take.config).status == "too_short"


@pytest.mark.slow
@pytest.mark.parametrize("network", ["ring", "all_to_all"])
def test_a_ring_is_followed_and_not_taken_for_all_to_all(network):
    ring = np.roll(np.eye(6), 1, axis=0) + np.roll(np.eye(6), -1, axis=0)
    take = bench.record(0, weights=ring, alpha=0.25, rows=60_000)
    config = {"network": network, "strength": 0.25 if network == "ring" else 0.042}
    estimate = syncburst.estimate(take.values, take.config | config)
    if network == "ring":
        assert plain.degrees(estimate.estimates[0].values, take.truth["c"]) < 2
    assert any("Check 'network'" in each for each in estimate.warnings) == (network != "ring")


@pytest.mark.slow
def test_the_filter_says_when_two_parameters_act_alike():
    formula = "(a + b)*x*(1 - x)"
    system = {"parameters": {"a": 1.9, "b": 2}, "start": {"x": 0.3}}
    system |= {"map": {"x": formula}, "coupling": {"x": formula}}
    study = prepare(system=system, mismatch=[{"parameter": name, "spread": 1e-6} for name in "ab"])
    estimate, *results = judge(study, "filter", evidence(study, 1, 1e-5, bursts=100))
    assert "cannot separate a and b" in estimate.warnings[0]
    assert [each.coverage for each in results] == [1, 1]
