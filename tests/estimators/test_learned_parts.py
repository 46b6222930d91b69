"""The pieces of `learned`, each against a plain calculation."""

import numpy as np
import pytest
from scipy import stats

import draws
from syncburst.estimators.filter.smoothing import smooth
from syncburst.estimators.learned.rule import Rule, RuleNoise, Series
from syncburst.estimators.learned.significance import Scores, p_value
from syncburst.estimators.learned.stretches import TAPS, thinned
from syncburst.estimators.regression.whitening import whiten


@pytest.mark.parametrize(("dim", "order"), [(1, 1), (1, 3), (2, 2)])
def test_filter_and_smoother_are_generalized_least_squares(dim, order):
    rng, samples = draws.rng(order), 30
    features = rng.standard_normal((2, samples))
    terms = rng.standard_normal((samples, dim, 1))
    deviation = rng.standard_normal((dim, 2, samples))
    noise = RuleNoise(rng.uniform(0.1, 1, dim), rng.uniform(0.1, 1, dim), 0.0, 0.0)
    growth = 0.3 * rng.standard_normal((dim, order * dim, 2))
    learned = Rule(modes=slice(2), features=None, growth=growth, noise=noise)
    run = learned.run([Series(features, deviation, np.zeros(samples), np.ones(samples, bool))])
    whitened = whiten(run.filtered, terms[None])
    found = whitened.rows.reshape(samples * dim, -1)

    # The rule as one matrix, which turns the true deviations into forcings and noise.
    rule = np.eye(samples * dim).reshape(samples, dim, samples, dim)
    for t, lag in np.ndindex(samples, order):
        if t >= order:
            rule[t, :, t - lag - 1] = -growth[:, lag * dim : (lag + 1) * dim] @ features[:, t]
    rule = rule.reshape(samples * dim, -1)[order * dim :]
    covariance = rule @ np.diag(np.tile(noise.measured, samples)) @ rule.T
    covariance += np.diag(np.tile(noise.dynamical, samples - order))
    forcings = np.einsum("kt,vw->tvwk", features[:, order:], np.eye(dim)).reshape(len(rule), -1)
    shown = np.einsum("tvk,vw->tvwk", terms, np.eye(dim)).reshape(samples * dim, -1)
    seen = deviation.transpose(2, 0, 1).reshape(samples * dim, -1)
    columns, inverse = np.hstack([forcings, rule @ shown, rule @ seen]), np.linalg.inv(covariance)
    np.testing.assert_allclose(found.T @ found, columns.T @ inverse @ columns, atol=1e-9)

    # What the smoother finds and expects are the two terms of the likelihood's slope.
    smoothed = smooth(run.filtered, whitened.rows[..., -2:])
    for squares, noises in (
        (smoothed.dynamical[0, order:], np.eye(len(rule))),
        (smoothed.measured[0], rule),
    ):
        likeliest = ((noises.T @ inverse @ rule @ seen) ** 2).sum(axis=1)
        expected = 2 * np.diag(noises.T @ inverse @ noises)
        np.testing.assert_allclose(squares.reshape(-1, 2).T, [likeliest, expected], atol=1e-9)


def test_thinning_keeps_the_band_and_stops_what_would_fold_into_it():
    time, stride = np.arange(3000), 3
    slow, fast = thinned(np.sin(np.outer([0.3, 2.0], time)), stride)
    at = (np.arange(len(slow)) + TAPS) * stride - 0.5
    np.testing.assert_allclose(slow, np.sin(0.3 * at), atol=5e-3)
    assert abs(fast).max() < 5e-3


@pytest.mark.parametrize(("forcings", "modes"), [(2, 1), (4, 4), (40, 4)])
def test_p_values_are_even_under_unequal_and_heavy_tailed_noise(forcings, modes):
    rng, levels = draws.rng(forcings), []
    for _ in range(1200):
        parts = rng.standard_t(5, (64, forcings, modes)) * rng.uniform(0.3, 3, (64, 1, 1))
        parts[..., 0] *= 4
        levels.append(p_value([Scores(parts, np.eye(modes), np.zeros((modes, modes)))]))
    for level in 0.01, 0.05:
        assert stats.binomtest(sum(p < level for p in levels), len(levels), level).pvalue > 1e-5


def test_a_forcing_counts_unless_the_channels_could_have_made_it():
    rng, pattern = draws.rng(0), np.array([1.0, 0, 0])
    parts = rng.standard_normal((64, 20, 3)) / 8
    parts += np.outer(np.ones(20), pattern) * 4 / 64 - parts.mean(axis=0)  # its squares sum to 320
    leaks = np.zeros((3, 3)), np.diag([0, 400.0, 0]), np.diag([400.0, 0, 0])
    clean, elsewhere, along = (p_value([Scores(parts, np.eye(3), leak)]) for leak in leaks)
    assert clean < 1e-9 and elsewhere < 1e-9 and along > 0.05
