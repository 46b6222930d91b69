"""The filter against a plain one, against closed forms, and on data that break its assumptions."""

import numpy as np
import pytest

import bench
import draws
import plain
import plain_filter
import syncburst
from lab import BOTH, KAPPA, OMEGA, PAPER, evidence, judge, prepare, run_method
from syncburst.analysis.estimating import analyse
from syncburst.estimators.filter.links import Links
from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.passes import Setup
from syncburst.estimators.filter.smoothing import newton_step
from syncburst.estimators.filter.solution import MismatchFit, Observability
from syncburst.estimators.filter.start import first_guess
from syncburst.estimators.filter.state import (
    APART,
    BREAK,
    JUMP,
    LOCKING,
    STATUSES,
    USED,
    NoiseLevels,
)
from syncburst.estimators.filter.unusable import why_state_is_lost
from syncburst.estimators.regression.parts import cut_evenly
from syncburst.evaluation.scoring import angle
from syncburst.model.network import named_network
from syncburst.model.system import build_system
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block

approx = pytest.approx


ALPHA, Q, R = 0.5, 1e-15, 1e-14


def henon_setup(variables):
    system, network = build_system("henon"), named_network("all_to_all", 5)
    kalman = NetworkFilter(
        system, network, tuple(variables), observed=0, limit=1, quiet=1e-6, cycle=4
    )
    each, shown = np.array([[1 / 5], [1]]), np.ones(len(variables))
    noise = NoiseLevels(Q * each * [1, 1], 0 * each * [1, 1], R * each * shown, 1e-4 * each * shown)
    guess = first_guess(kalman, ALPHA / 5, 1.0, centre=np.zeros(2), spread=np.array([0.7, 0.2]))
    channels = Channels.perfect(5, 0 * shown, shown)
    return Setup(kalman=kalman, guess=guess._replace(noise=noise), channels=channels, terms=None)


def as_block(values):
    ones = np.ones((len(values), values.shape[-1]))
    return Block(values.copy(), np.cumsum(ones, axis=0) > 1, ones, ones)


@pytest.mark.parametrize("variables", ["x", "xy"])
def test_the_compiled_filter_is_the_plain_one(variables):
    truth, rows, skip, setup = plain.TRUTH / 100, 2000, 300, henon_setup(variables)
    record = plain_filter.record(truth, ALPHA, Q, R, rows)[..., : len(variables)]
    values, variance = plain_filter.estimate(record, ALPHA, Q, R, skip)

    kalman = setup.kalman
    trace = kalman.run(as_block(record[..., None]), None, setup.guess)
    trace.groups[0].weight[:, :skip] = 0
    pieces = cut_evenly(np.array([rows]), 32)
    sums = [
        each.sums for each in setup.regress(trace.groups, None, setup.cells(trace.signal), pieces)
    ]
    fit = MismatchFit(
        kalman, sums, [kalman.own.index("a")], Observability(np.ones(2), np.ones(2), 1e-9)
    )
    assert fit.values[0] == approx(values, abs=1e-3 * truth.std())
    assert fit.least_variance()[0] == approx(4 * variance, rel=1e-4, abs=0)
    assert abs(values - (truth - truth.mean())).max() < 5 * variance**0.5 < 2 * truth.std()


def test_a_segment_feels_nothing_of_those_beside_it():
    """One is whole, one has a gap and a jump apart, and the last is short and in another vector."""
    rows, setup = 600, henon_setup("x")
    record = plain_filter.record(plain.TRUTH / 100, ALPHA, Q, R, 3 * rows)[..., :1]
    values = np.moveaxis(record.reshape(3, rows, 5, -1), 0, -1).copy()
    values[200, ..., 1], values[500:, ..., 2] = np.nan, np.nan
    values[400:440, :2, :, 1] += [[0.8], [-0.8]]

    def arrays(segments):
        trace = setup.kalman.run(as_block(values[..., segments]), None, setup.guess, of_mean=True)
        return [trace.status, trace.predicted, *trace.mean[:4], *trace.groups[0][:4]]

    together = arrays([0, *[1] * setup.kalman.lanes, 2])
    assert {USED, BREAK, APART} <= set(together[0][1])
    for k, place in enumerate([0, 1, -1]):
        for one, all_three in zip(arrays([k]), together, strict=True):
            np.testing.assert_array_equal(one[0], all_three[place])


def errors_off(estimate, truth, k=0):
    """The root mean square of the errors over the stated ones."""
    found = estimate.estimates[k]
    return np.sqrt(np.mean(((found.values - (truth - truth.mean())) / found.stderr) ** 2))


def test_the_filter_finds_both_noise_levels():
    study = prepare(**PAPER)
    estimate, _ = judge(study, "filter", evidence(study, 10, 1e-4))
    assert estimate.diagnostics["dynamical_noise"] == approx(10 * KAPPA.std(), rel=0.25)
    assert estimate.diagnostics["measurement_noise"] == approx([1e-4], rel=0.05)
    assert errors_off(estimate, KAPPA) < 3 and estimate.estimates[0].angle_error_deg < 8


def test_without_measurement_noise_the_bound_has_its_closed_form():
    study = prepare(**PAPER)
    estimate, _ = judge(study, "filter", evidence(study, 1.678, bursts=300))
    mean_square = np.mean(np.sin(2 * np.pi * study.experiment.pool) ** 2)
    variance = (1.678 * KAPPA.std()) ** 2 / mean_square / estimate.diagnostics["samples_used"]
    assert estimate.diagnostics["least_variance"][0] == approx(4 * variance, rel=0.15, abs=0)
    stated = np.mean(np.square(estimate.estimates[0].stderr))
    assert stated == approx(0.8 * variance, rel=0.5, abs=0)
    assert angle(estimate.diagnostics["baseline"][0], KAPPA) < 0.3


def test_a_record_without_noise_is_read_only_as_far_as_it_helps():
    study = prepare(**PAPER)
    estimate, result = judge(study, "filter", evidence(study, bursts=300))
    assert estimate.diagnostics["share_read"] < 0.25
    assert result.angle_deg < 0.005 and errors_off(estimate, KAPPA) < 1
    assert result.samples_read == approx(estimate.steps * estimate.diagnostics["share_read"], abs=1)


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
    assert estimate.fitted[name]["value"] == approx(value, abs=4 * estimate.fitted[name]["stderr"])
    assert estimate.fitted[name]["stderr"] < 0.004 * value
    assert errors_off(estimate, KAPPA) < 3 and estimate.estimates[0].angle_error_deg < 1.5
    assert max(estimate.estimates[0].stderr) < 0.06 * KAPPA.std()


def test_the_filter_separates_two_parameters():
    study = prepare(**PAPER, mismatch=BOTH)
    estimate = run_method("filter", evidence(study, 1.678, 1e-4))
    assert not estimate.warnings
    for k, truth in enumerate([KAPPA, OMEGA]):
        assert errors_off(estimate, truth, k) < 3 and estimate.estimates[k].angle_error_deg < 6


def test_the_numbers_are_the_same_on_any_count_of_cores(monkeypatch):
    seen = evidence(prepare(**PAPER), 1.678, 1e-3, bursts=300)
    alone = analyse(seen.recording, seen.apparatus, "filter", seen.bursts)
    monkeypatch.setattr("syncburst.io.threads.threads", lambda: 3)
    assert analyse(seen.recording, seen.apparatus, "filter", seen.bursts) == alone


@pytest.fixture(scope="module")
def take():
    return bench.record(0, rows=30_000)


@pytest.mark.parametrize("method", ["filter", "learned"])
def test_training_on_several_threads_gives_the_same_numbers(take, method, monkeypatch):
    alone = syncburst.estimate(take.values, take.config, method=method)
    monkeypatch.setattr("syncburst.io.threads.threads", lambda: 3)
    assert syncburst.estimate(take.values, take.config, method=method) == alone


def test_one_variable_gives_sign_size_and_the_channels_errors(take):
    estimate = syncburst.estimate(take.values, take.config)
    assert (estimate.method, estimate.detected, estimate.warnings) == ("filter", True, [])
    assert errors_off(estimate, take.truth["c"]) < 3 and estimate.estimates[0].angle_error_deg < 3
    assert max(estimate.estimates[0].stderr) < 0.1 * take.truth["c"].std()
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


def test_a_filter_that_keeps_losing_the_state_says_so():
    """The counts are of such a record, whose values were up to four standard errors off."""
    system, network = build_system("rossler"), named_network("all_to_all", 5)
    kalman = NetworkFilter(system, network, ("z",), observed=0, limit=0.25, quiet=0.01, cycle=20)
    counts = np.zeros(STATUSES, int)
    counts[[USED, LOCKING, JUMP, APART]] = 9393, 9796, 30, 691
    assert "49% of the record" in why_state_is_lost(kalman, counts)
    counts[BREAK] = 100  # then the gaps explain it
    assert not why_state_is_lost(kalman, counts)
    counts[[BREAK, LOCKING]] = 0, 2000
    assert not why_state_is_lost(kalman, counts)


def test_a_short_record_says_so(take):
    calmest = min(take.values[:20_000].reshape(-1, 400, 5), key=lambda x: x.std(axis=1).max())
    assert syncburst.estimate(calmest, take.config).status == "too_short"


@pytest.mark.slow
@pytest.mark.parametrize("network", ["ring", "all_to_all"])
def test_a_ring_is_followed_and_not_taken_for_all_to_all(network):
    ring = np.roll(np.eye(6), 1, axis=0) + np.roll(np.eye(6), -1, axis=0)
    take = bench.record(0, weights=ring, alpha=0.25, rows=60_000)
    config = {"network": network, "strength": 0.25 if network == "ring" else 0.042}
    estimate = syncburst.estimate(take.values, take.config | config)
    if network == "ring":
        assert errors_off(estimate, take.truth["c"]) < 3
        assert estimate.estimates[0].angle_error_deg < 2
    else:
        assert errors_off(estimate, take.truth["c"]) < 4  # on the wiring that was found
    assert ("network_refuted" in estimate.warning_codes) == (network != "ring")


@pytest.mark.slow
def test_the_filter_says_when_two_parameters_act_alike():
    formula = "(a + b)*x*(1 - x)"
    system = {"parameters": {"a": 1.9, "b": 2}, "start": {"x": 0.3}}
    system |= {"map": {"x": formula}, "coupling": {"x": formula}}
    study = prepare(system=system, mismatch=[{"parameter": name, "spread": 1e-6} for name in "ab"])
    estimate, *results = judge(study, "filter", evidence(study, 1, 1e-5, bursts=100))
    assert "cannot separate a and b" in estimate.warnings[0]
    assert [each.coverage for each in results] == [1, 1]


def test_a_noise_level_that_was_lost_returns():
    """Two variances, of which each sample has a mix. The second starts at next to nothing."""
    rng, true = draws.rng(1), np.array([1.0, 2.0])
    mix = rng.uniform(0.5, 1.5, (128, 2000, 2))
    squares, levels = mix @ true * rng.standard_normal(mix.shape[:2]) ** 2, np.array([3.0, 1e-9])
    for _ in range(4):
        variance = mix @ levels
        excess = np.einsum("bs,bsk->bk", squares / variance**2 - 1 / variance, mix)
        better = newton_step(levels, excess, np.full(2, levels.max()))
        levels = levels if better is None else better
    assert levels == pytest.approx(true, abs=0.7)


@pytest.mark.slow
def test_equal_links_are_within_their_errors_where_a_few_bursts_show_them(monkeypatch):
    """Without dynamical noise. A link that passes for wrong costs 2°, where 0.1° is possible."""
    last, fit = {}, Links.fit
    monkeypatch.setattr(Links, "fit", lambda *given: last.update({k: fit(*given)}) or last[k])
    for k in range(16):
        seen = evidence(prepare(), 0, 1e-3, 700 + k, bursts=20)
        analyse(seen.recording, seen.apparatus, "filter", seen.bursts)
    squares = np.mean([each.step**2 for each in last.values()])
    print(f"the links' offsets over their errors, squared: {squares:.2f}")
    assert 0.2 < squares < 1.1
