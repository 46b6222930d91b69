"""The regression that both methods share, against one large plain least-squares problem."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import draws
from syncburst.estimators.regression.fit import Fit, jackknife
from syncburst.estimators.regression.parts import cut, cut_evenly, part_edges
from syncburst.estimators.regression.sums import Regression
from syncburst.estimators.regression.whitening import Whitened

SEGMENTS, SAMPLES = 3, 40
FORCINGS, LASTING, LOCAL, DATA = slice(2), slice(2, 4), slice(4, 6), slice(6, 8)
PIECES = cut_evenly(np.full(SEGMENTS, SAMPLES), 8)


def whitened(rows):
    return Whitened(rows[:, :, None].copy(), forcings=2, lasting=2, local=2, modes=2)


@pytest.fixture
def rows():
    return draws.rng(0).standard_normal((SEGMENTS, SAMPLES, 8))


def plainly(rows, deviation=np.inf, mean=0.0):
    """The coefficients, residuals and covariance. Each segment has its own local terms."""
    design = np.hstack([rows[..., :4].reshape(-1, 4), block_diag(*rows[..., LOCAL])])
    data, precision = rows[..., DATA].reshape(-1, 2), np.eye(10) / np.square(deviation)
    covariance = np.linalg.inv(design.T @ design + precision)
    found = covariance @ (design.T @ data + precision @ (mean + np.zeros((10, 2))))
    return found, data - design @ found, covariance


def forcings_of(sums):
    return Fit(sums.without_terms, np.eye(2))


def test_it_is_least_squares_with_local_terms_for_each_segment(rows):
    cell = draws.rng(1).integers(3, size=rows.shape[:2]).astype(np.uint8)
    regression = Regression(whitened(rows), PIECES, cell=cell, cells=3)
    expected, residuals, _ = plainly(rows)
    found = regression.sums.coefficients(forcings_of(regression.sums).values)
    np.testing.assert_allclose(found, expected[:4], atol=1e-8)
    np.testing.assert_allclose(regression.residuals(found).reshape(-1, 2), residuals, atol=1e-8)
    local = regression.terms(found)[:, 0, 2:]
    np.testing.assert_allclose(local.reshape(-1, 2), expected[4:], atol=1e-8)
    np.testing.assert_allclose(regression.sums.cells.sum(axis=0), regression.sums.total, atol=1e-8)


def test_what_was_taken_out_beforehand_is_put_back(rows):
    known, less = draws.rng(1).standard_normal((SEGMENTS, 6, 2)), rows.copy()
    less[..., DATA] -= rows[..., :6] @ known
    whole = Regression(whitened(rows), PIECES)
    again = Regression(whitened(less), PIECES, known=known)
    np.testing.assert_allclose(again.sums.parts, whole.sums.parts, atol=1e-7)
    np.testing.assert_allclose(again.terms(known[0, :4]), whole.terms(known[0, :4]), atol=1e-7)


def test_any_unknown_can_have_a_prior(rows):
    lasting, local = np.array([0.1, np.inf, 0.05, 0.2]), np.array([np.inf, 0.1])
    mean = np.vstack([draws.rng(1).standard_normal((4, 2)), np.zeros((6, 2))])
    sums = Regression(whitened(rows), PIECES, local_prior=local).sums.with_prior(lasting, mean[:4])
    expected, _, covariance = plainly(rows, np.r_[lasting, np.tile(local, SEGMENTS)], mean)
    np.testing.assert_allclose(sums.coefficients(forcings_of(sums).values), expected[:4], atol=1e-8)
    information = sums.without_terms.total[:, FORCINGS]
    np.testing.assert_allclose(np.linalg.inv(information), covariance[:2, :2], atol=1e-9)


def test_the_jackknife_finds_the_scatter_of_noise_that_is_not_as_modelled():
    rng, values, variances = draws.rng(0), [], []
    for _ in range(400):
        rows = rng.standard_normal((SEGMENTS, 200, 8))
        rows[..., DATA] *= 3 * abs(rows[..., :1])  # ordinary errors would be a third too small
        fit = forcings_of(Regression(whitened(rows), cut_evenly(np.full(SEGMENTS, 200), 32)).sums)
        values.append(fit.values[0])
        variances.append((jackknife(fit.of, fit.has_data)[:, 0] ** 2).sum(axis=0))
    assert np.mean(variances) == pytest.approx(np.mean(np.square(values)), rel=0.2)


def test_each_take_has_parts_and_so_an_estimate_of_its_own(rows):
    edges, starts = part_edges(SEGMENTS * SAMPLES, 7, takes=[40, 80]), np.array([0, 40, 80])
    assert {0, 40, 80, 120} <= set(edges) and (np.diff(edges) > 0).all()
    truths = np.array([1.0, -2.0, 5.0])
    rows[..., LASTING] = 0
    rows[..., DATA] = truths[:, None, None] * rows[..., :1] + rows[..., LOCAL]
    fit = forcings_of(Regression(whitened(rows), cut(edges, starts, np.full(3, SAMPLES))).sums)
    by_take = (edges[:-1] // SAMPLES == np.arange(3)[:, None]) * 1.0
    np.testing.assert_allclose(fit.of(by_take)[:, 0, 0], truths, atol=1e-6)


def test_a_segment_that_ran_away_is_left_out(rows):
    spoilt = rows.copy()
    spoilt[1, 30, 0], rows[1] = np.inf, 0
    with np.errstate(all="ignore"):
        found, expected = (Regression(whitened(each), PIECES).sums for each in (spoilt, rows))
    np.testing.assert_array_equal(found.parts, expected.parts)
