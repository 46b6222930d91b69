import itertools

import numpy as np
import pytest
from scipy.stats import binomtest

import draws
from chance import check_pattern, check_usual_pattern, without_mismatch
from lab import KAPPA, PAPER, ROSSLER, evidence, judge, prepare, run_method
from syncburst.config.methods import METHODS
from syncburst.estimators.evidence import Model
from syncburst.estimators.gain import amplification
from syncburst.estimators.patterns import Visible, alignment, randomization_test
from syncburst.estimators.result import load_estimates, save_estimates
from syncburst.estimators.sign_search import random_search
from syncburst.estimators.signs import best_average
from syncburst.evaluation.scoring import angle, scale

approx = pytest.approx


@pytest.mark.parametrize("seed", range(12))
def test_both_sign_searches_match_exhaustive_search(seed):
    patterns = draws.rng(seed).standard_normal((10, 5))
    best = np.linalg.norm(
        np.array([*itertools.product([-1, 1], repeat=10)]) @ patterns, axis=1
    ).max()
    assert 10 * np.linalg.norm(best_average(patterns)) == approx(best)
    assert np.linalg.norm(random_search(patterns, 10_000) @ patterns) == approx(best)


def test_angle_and_scale_are_about_the_mean():
    assert angle([11, 9, 10], [1, 0, -1]) == approx(60)
    assert angle([-1, 1, 0], [1, 0, -1]) == approx(120)
    assert angle([-1, 1, 0], [1, 0, -1], signed=False) == approx(60)
    assert scale([7, 5, 3], [2, 1, 0]) == approx(2)


def test_p_values_are_uniform_without_a_mismatch():
    rng = draws.rng(0)
    p = [
        randomization_test(Visible(rng.standard_t(3, (30, 4)), [], True), alignment)
        for _ in range(400)
    ]
    for level in 0.1, 0.5, 30 / 33:  # values that the test can give
        assert binomtest(sum(each <= level for each in p), len(p), level).pvalue > 1e-4


@pytest.mark.parametrize("bursts", [30, 6000])
def test_each_shuffle_permutes_each_bursts_nodes_anew(bursts):
    patterns, rng = (
        np.arange(4.0 * bursts).reshape(-1, 4),
        np.random.default_rng(0),
    )  # the product's own
    found = np.concatenate(list(Visible(patterns, [], True).shuffles(19)))
    np.testing.assert_array_equal(found, [rng.permuted(patterns, axis=1) for _ in range(19)])


def test_the_amplification_is_that_of_the_plain_recursion():
    seen = evidence(prepare(**PAPER), bursts=30)
    a, v = amplification(seen.bursts, Model(seen.apparatus.system, 0.0477), 5.0, "kappa")
    errors = []
    for k, past in enumerate(seen.bursts.mean[:, :-1, 0].astype(float)):
        gain = variance = 0
        past = past[: len(past) - seen.bursts.earliness[k]]
        for s in past[np.isfinite(past)]:
            m = 1 + 2 * np.pi * (3**-0.5 * np.cos(2 * np.pi * s) + 5 * 0.0477)
            gain, variance = m * gain + np.sin(2 * np.pi * s), m * m * variance + 1
        errors.append(max(abs(a[k] - gain) / variance**0.5, abs(v[k] / variance - 1)))
    # The product leaves out the far past, which shows in one burst of 25.
    assert np.median(errors) < 1e-5 and max(errors) < 0.1
    # Without noise, a × mismatch is the burst itself.
    assert np.median([scale(p, KAPPA) for p in seen.bursts.early] / a) == approx(1, abs=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_papers_mismatch(method, tmp_path):
    def estimate_of(seed, bursts=500):
        return run_method(method, evidence(prepare(**PAPER), 0.3, 1e-3, seed, bursts))

    if method == "learned":
        estimate = check_usual_pattern(estimate_of, KAPPA, 3)
    elif method == "filter":
        check_pattern(estimate := estimate_of(0), KAPPA, 0.65)
    else:  # their errors leave out their bias
        [found] = (estimate := estimate_of(0, 2000)).estimates
        assert angle(found.values, KAPPA, estimate.signed) < 5.5 and found.angle_error_deg < 2.4
    assert estimate.detected
    assert (estimate.signed, estimate.absolute) == (
        method in ("gain", "filter"),
        method == "filter",
    )
    assert bool(estimate.bias) != estimate.absolute
    save_estimates({"0": estimate}, tmp_path / "e.json")
    assert load_estimates(tmp_path / "e.json")[0] == {"0": estimate}


@pytest.mark.parametrize("method", METHODS)
def test_noise_alone_is_not_detected(method):
    def estimate(seed):
        return run_method(method, evidence(prepare(**PAPER), 1.678, 1e-3, seed, 300, share=1e-9))

    assert not without_mismatch(estimate).detected


@pytest.mark.slow
def test_on_a_ring_bursts_show_a_part_and_the_filter_all():
    study = prepare(system="logistic", network="ring", nodes=6)
    seen = evidence(study, bursts=200)
    assert [mode.kind for mode in study.window.modes[:2]] == ["bubbling", "stable"]
    estimate, part = judge(study, "pca", seen)
    assert part.angle_deg < 3
    assert 0 < part.hidden_share < 1
    assert estimate.hidden_modes == 3
    assert "hidden" in estimate.warnings[0]
    _, whole = judge(study, "filter", evidence(study, 0.3, bursts=200))
    assert (whole.hidden_share, whole.angle_deg < 1, whole.scale) == (0, True, approx(1, abs=0.02))


def test_blowout_needs_no_bubbling():
    study = prepare(protocol="blowout")
    seen = evidence(study)
    assert study.window.modes[0].kind == "stable"
    assert max(judge(study, method, seen)[1].angle_deg for method in METHODS) < 3


def test_unequal_outputs_pass_for_a_mismatch():
    study = prepare(**PAPER, output_spread=1e-3)
    estimate, against_kappa = judge(study, "pca", evidence(study, bursts=1000))
    outputs = study.experiment.wiring.output
    assert angle(estimate.estimates[0].values, outputs, signed=False) < 6 < against_kappa.angle_deg
    assert estimate.detected


def test_unequal_links_spoil_the_pattern():
    equal, unequal = prepare(**PAPER, link_spread=0.001), prepare(**PAPER, link_spread=0.05)
    assert judge(equal, "pca", evidence(equal, bursts=300))[1].angle_deg < 6
    assert judge(unequal, "pca", evidence(unequal, bursts=300))[1].angle_deg > 12


@pytest.mark.slow
def test_a_flow_goes_through_the_same_methods():
    study = prepare(**ROSSLER)
    seen = evidence(study, bursts=50)
    assert [judge(study, method, seen)[1].angle_deg < 3 for method in ("signs", "pca", "gain")] == [
        True
    ] * 3
