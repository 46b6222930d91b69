"""The pieces of `learned`, each against a plain calculation."""

import numpy as np
import pytest
from scipy import stats

import draws
from syncburst.estimators.learned.rule import Levels, Rows, whiten
from syncburst.estimators.learned.significance import Scores, p_value
from syncburst.estimators.learned.stretches import TAPS, thinned
from syncburst.estimators.learned.sums import PARTS, Part, Sums


@pytest.mark.parametrize(("dim", "order"), [(1, 1), (1, 3), (2, 2)])
def test_the_filter_is_generalized_least_squares(dim, order):
    rng, samples = draws.rng(order), 30
    growth = 0.5 * rng.standard_normal((dim, order * dim, samples))
    features, noise_profile = rng.standard_normal((2, samples)), rng.uniform(0.5, 2, samples)
    terms, deviation = (
        rng.standard_normal((samples, dim, 1)),
        rng.standard_normal((dim, 2, samples)),
    )
    levels = Levels(rng.uniform(0.1, 1, dim), rng.uniform(0.1, 1, dim), 0.0, 0.0)
    rows = Rows(features, terms, deviation, np.zeros(samples), np.ones(samples, bool))
    found = whiten(rows, (growth, noise_profile), levels).rows.reshape(samples * dim, -1)

    # The rule as one matrix, which turns the true deviations into forcings and noise.
    rule = np.eye(samples * dim).reshape(samples, dim, samples, dim)
    for t, lag in np.ndindex(samples, order):
        if t >= order:
            rule[t, :, t - lag - 1] = -growth[:, lag * dim : (lag + 1) * dim, t]
    rule = rule.reshape(samples * dim, -1)[order * dim :]
    covariance = rule @ np.diag(np.tile(levels.measured, samples)) @ rule.T
    covariance += np.diag(np.outer(noise_profile[order:], levels.dynamical).ravel())
    forcings = np.einsum("kt,vw->tvwk", features[:, order:], np.eye(dim)).reshape(len(rule), -1)
    shown = np.einsum("tvk,vw->tvwk", terms, np.eye(dim)).reshape(samples * dim, -1)
    seen = deviation.transpose(2, 0, 1).reshape(samples * dim, -1)
    columns = np.hstack([forcings, rule @ shown, rule @ seen])
    np.testing.assert_allclose(found.T @ found, columns.T @ np.linalg.solve(covariance, columns))


def test_thinning_keeps_the_band_and_stops_what_would_fold_into_it():
    time, stride = np.arange(3000), 3
    slow, fast = thinned(np.sin(np.outer([0.3, 2.0], time)), stride)
    at = (np.arange(len(slow)) + TAPS) * stride - 0.5
    np.testing.assert_allclose(slow, np.sin(0.3 * at), atol=5e-3)
    assert abs(fast).max() < 5e-3


@pytest.mark.parametrize(("forcings", "modes"), [(2, 1), (4, 4), (40, 4)])
def test_p_values_are_even_under_unequal_and_heavy_tailed_noise(forcings, modes):
    rng, levels = draws.rng(forcings), []
    for _ in range(600):
        parts = rng.standard_t(5, (64, forcings, modes)) * rng.uniform(0.3, 3, (64, 1, 1))
        parts[..., 0] *= 4
        levels.append(p_value([Scores(parts, np.eye(modes), np.zeros((modes, modes)))]))
    assert stats.binomtest(int((np.array(levels) < 0.05).sum()), 600, 0.05).pvalue > 0.005
    assert (np.array(levels) < 0.01).sum() <= 13


def test_a_forcing_counts_unless_the_channels_could_have_made_it():
    rng, pattern = draws.rng(0), np.array([1.0, 0, 0])
    parts = rng.standard_normal((64, 20, 3)) / 8 + np.outer(np.ones(20), pattern) * 4 / 64
    leaks = np.zeros((3, 3)), np.diag([0, 400.0, 0]), np.diag([400.0, 0, 0])
    clean, elsewhere, along = (p_value([Scores(parts, np.eye(3), leak)]) for leak in leaks)
    assert clean < 1e-9 and elsewhere < 1e-9 and along > 0.05


def test_parts_stay_few_and_even_however_long_the_record():
    sums = Sums()
    for _ in range(5000):
        sums.add(None, [Part(np.ones((1, 1)), np.ones((1, 1)), 10.0)])
        assert len(sums.parts) <= 2 * PARTS
    sizes = [part.score.item() for part in sums.parts]
    assert len(sizes) >= PARTS and sum(sizes) == 5000 and max(sizes) <= 2 * min(sizes[:-1])
