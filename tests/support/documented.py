"""Holds a row of experiments to the figures that the docs give for it.

The docs' median and ours are both of few draws, so each bound allows for the scatter of both. The
errors that a method states scatter little, and are held closely in each row. The true errors
scatter much, and are held closely only by all rows together.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

import plain
from chance import CHANCE, at_most

INDEPENDENT = 3  # an experiment's intervals share their errors, and count as this many
ROUNDING = 0.01  # of the docs' scales
MISHAPS = 0.01  # the rate of needless warnings, missed detections and wrong counts of ways


class Figure(NamedTuple):
    """Medians of `draws` experiments, as `check_row` prints them. What is None is not held."""

    angle: float
    stated: float  # angle_error_deg
    stderr: float | None = None  # as a share of the mismatch's standard deviation
    scale: float | None = None
    coverage: float | None = 0.95  # what the intervals promise, unless the docs own up to less
    draws: int = 16
    nodes: int = 5
    uneven: float = 0.15  # the scatter of the logarithm of the stated errors, from draw to draw


class Result(NamedTuple):
    angle: float
    stated: float
    stderr: float
    scale: float
    coverage: float
    detected: bool
    warned: bool


def result_of(estimate, truth, parameter=None):
    assert estimate.status == "ok", estimate.verdict
    found = next(each for each in estimate.estimates if parameter in (None, each.parameter))
    truth = np.subtract(truth, np.mean(truth))
    angle, scale = (
        plain.degrees(found.values, truth, estimate.signed),
        plain.factor(found.values, truth),
    )
    if not estimate.absolute:
        truth = truth * np.sign(scale) * np.std(found.values) / truth.std()
    return Result(
        angle,
        found.angle_error_deg,
        np.sqrt(np.mean(np.square(found.stderr))) / truth.std(),
        scale,
        np.mean((found.low <= truth) & (truth <= found.high)),
        estimate.detected,
        bool(estimate.warnings),
    )


def columns(results):
    return Result(*np.transpose(results))


def _ratios(figure, count, of_angles=True, row=0):
    """Our errors over the docs' median, [repeat, draw], if the product is as the docs found it."""
    rng, shape = np.random.default_rng(row), (40_000, count + figure.draws)
    errors = rng.lognormal(0, figure.uneven, shape)
    if of_angles:  # a pattern's direction can be wrong in nodes - 2 ways
        errors *= np.sqrt(rng.chisquare(figure.nodes - 2, shape))
    return errors[:, :count] / np.median(errors[:, count:], axis=1, keepdims=True)


def limits(figure, count, of_angles=True):
    """The least and the most for a median of `count` draws, as multiples of the figure."""
    return np.quantile(np.median(_ratios(figure, count, of_angles), axis=1), [CHANCE, 1 - CHANCE])


def _check_coverage(label, shares, promised):
    trials = INDEPENDENT * len(shares)
    least = 1 - at_most(trials, 1 - promised) / trials
    assert np.mean(shares) >= least - 1e-9, f"{label}: coverage is under {least:.0%}"


def check_row(label, results, figure):
    """Prints the row as the docs need it, and holds it to `figure`."""
    found, count = columns(results), len(results)
    median = Result(*np.median(results, axis=0))
    print(
        f"{label}, {count} seeds: {median.angle:.3g}°, at worst {found.angle.max():.3g}°, "
        f"stated {median.stated:.3g}°, stderr {median.stderr:.3g}, "
        f"scale {np.median(abs(found.scale)):.4g}, coverage {found.coverage.mean():.0%}, "
        f"{found.detected.sum():.0f} detected, {found.warned.sum():.0f} with a warning"
    )
    assert median.angle <= figure.angle * limits(figure, count)[1], label
    # A method now and then states many times its usual error, so the lower quartile is held.
    low = Result(*np.quantile(results, 0.25, axis=0, method="lower"))
    most = limits(figure, count, of_angles=False)[1]
    assert low.stated <= figure.stated * most, label
    assert figure.stderr is None or low.stderr <= figure.stderr * most, label
    if figure.scale:
        # The size scatters as the direction does, or more where the channels' gains blur it.
        scatter = max(np.radians(figure.stated), figure.stderr / 4)
        scatter *= np.sqrt(1 / count + 1 / figure.draws)
        assert abs(median.scale - figure.scale) <= stats.norm.isf(CHANCE / 2) * scatter + ROUNDING
    if figure.coverage:
        _check_coverage(label, found.coverage, figure.coverage)


def check_together(label, rows):
    """`rows` are pairs of results and their figure, each from draws of its own."""
    found = np.concatenate([columns(results).angle / figure.angle for results, figure in rows])
    expected = np.hstack([_ratios(figure, len(r), row=k) for k, (r, figure) in enumerate(rows)])
    ratio, most = np.median(found), np.quantile(np.median(expected, axis=1), 1 - CHANCE)
    print(
        f"{label}, all {len(found)} errors over their figures: {ratio:.2f}, of at most {most:.2f}"
    )
    assert ratio <= most, label
    shares = [each.coverage for results, figure in rows if figure.coverage for each in results]
    if shares:
        print(f"{label}, coverage of all: {np.mean(shares):.0%}")
        promised = [figure.coverage for results, figure in rows if figure.coverage for _ in results]
        _check_coverage(label, shares, np.mean(promised))


def check_mishaps(label, mishaps, rate=MISHAPS):
    """`mishaps` says of each experiment whether it had one."""
    assert sum(mishaps) <= at_most(len(mishaps), rate), (
        f"{label} in {sum(mishaps)} of {len(mishaps)}"
    )
