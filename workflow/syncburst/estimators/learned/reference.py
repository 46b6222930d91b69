"""Sign and size, from a second take in which one unit was changed by a known amount.

With b the forcing of one unit of that amount, e the changed unit and X the matrices of forcings,

    X₂ = ρ (X₁ + amount × b eᵀ).

ρ would be one if the rule were exact. The units that were not changed measure it.
"""

from typing import NamedTuple

import numpy as np

from syncburst.estimators.learned.forcing import Forcing
from syncburst.estimators.learned.patterns import Patterns, second_order, unexplained_variance
from syncburst.estimators.learned.settings import SETTINGS
from syncburst.estimators.regression.fit import covariance_of, errors_of, leave_one_out


class Scaled(NamedTuple):
    found: Patterns
    seen: list[int]  # the spaces in which the step shows
    unremovable: tuple[float, float]  # the share of the forcings' squares, and its error
    stray: int | None  # the unit that changed most, if the change is not the stated one


class _Step(NamedTuple):
    values: np.ndarray  # [mode]
    change: np.ndarray  # [mode], from the first take to the second
    shape: np.ndarray  # [forcing]
    squares: np.ndarray  # of what the shape leaves of the first take, and of all of it


def scale_by_reference(pairs: list[list[Forcing]], unit: int, amount: float) -> Scaled | None:
    """From each eigenspace's forcings in the two takes. None if the step does not show."""
    seen = [k for k, (one, two) in enumerate(pairs) if _step_shows(one, two, unit)]
    if not seen:
        return None
    pairs = [pairs[k] for k in seen]
    firsts, seconds = zip(*pairs, strict=True)

    def fits(one: np.ndarray | None, two: np.ndarray | None, ratio: float = 1.0) -> list[_Step]:
        return [
            _fit(
                a.matrix if one is None else a.fit.of(one),
                b.matrix if two is None else b.fit.of(two),
                amount * a.modes[unit],
                _variance(a) + _variance(b),
                ratio,
            )
            for a, b in pairs
        ]

    def by_first(weights: np.ndarray) -> np.ndarray:
        return np.array([joined(fits(each, None)) for each in weights])

    def by_second(weights: np.ndarray) -> np.ndarray:
        return np.array([joined(fits(None, each)) for each in weights])

    def joined(each: list[_Step]) -> np.ndarray:
        """The values and the change at each node, then the squares."""
        spaces = list(zip(firsts, each, strict=True))
        values = sum(space.modes @ fit.values for space, fit in spaces)
        change = sum(space.modes @ fit.change for space, fit in spaces)
        return np.hstack([values, change, sum(fit.squares for fit in each)])

    whole, nodes = fits(None, None), len(firsts[0].modes)
    plain = joined(whole)
    result, scatter = plain, np.zeros((len(plain),) * 2)
    for estimator, has_data in (
        (by_first, firsts[0].fit.has_data),
        (by_second, seconds[0].fit.has_data),
    ):
        # Noise adds to every sum of squares. The jackknife measures that bias.
        others = leave_one_out(estimator, has_data)
        result = result - (len(others) - 1) * (others.mean(axis=0) - plain)
        scatter += covariance_of(errors_of(others))
    values, change, (left, total) = np.split(result, [nodes, 2 * nodes])

    shift = (joined(fits(None, None, 1 + SETTINGS.ratio_error)) - plain)[:nodes]
    stated = amount * np.sum([space.modes @ space.modes[unit] for space in firsts], axis=0)
    astray = change - change @ stated / (stated @ stated) * stated
    noise = np.trace(scatter[nodes:-2, nodes:-2])
    scale_variance = SETTINGS.scale_error**2 + max(astray @ astray - noise, 0) / (stated @ stated)
    covariance = (
        scatter[:nodes, :nodes] + np.outer(shift, shift) + scale_variance * np.outer(values, values)
    )
    for space, fit in zip(firsts, whole, strict=True):
        false = unexplained_variance(space, space.matrix - np.outer(fit.shape, fit.values))
        covariance += space.modes @ false @ space.modes.T / (fit.shape @ fit.shape)
    squared = second_order(firsts[0], values)
    covariance += np.outer(squared, squared)
    # A wrong ρ can make another unit's change look like this one's.
    raw = (seconds[0].matrix - firsts[0].matrix) @ firsts[0].modes.T
    moved = np.linalg.norm(raw, axis=0) / np.maximum(np.linalg.norm(firsts[0].modes, axis=1), 1e-3)
    is_astray = astray @ astray > SETTINGS.stray**2 * (stated @ stated) + 4 * noise
    is_astray |= moved.max() > 1.5 * moved[unit]
    total = max(total, 1e-200)

    def from_parts(weights: np.ndarray) -> np.ndarray:
        """With the shapes that the whole takes gave, which a few parts would get too long."""
        spaces = zip(firsts, whole, strict=True)
        each = [
            fit.shape @ s.during(weights) @ s.modes.T / (fit.shape @ fit.shape) for s, fit in spaces
        ]
        return np.sum(each, axis=0)

    return Scaled(
        Patterns(values[None], covariance[None], from_parts, lambda x: from_parts(x)[..., None, :]),
        seen,
        (float(np.clip(left / total, 0, 1)), float(min(scatter[-2, -2] ** 0.5 / total, 1))),
        int(moved.argmax()) if is_astray else None,
    )


def _variance(space: Forcing) -> float:
    """Of one entry of its matrix."""
    share = np.trace(space.fit.information.sum(axis=0)) / len(space.matrix)
    return float(np.trace(space.scores.noise) / len(space.scores.noise) / max(share, 1e-9) ** 2)


def _step_shows(first: Forcing, second: Forcing, unit: int) -> bool:
    step = first.modes[unit]
    if step @ step < 1e-6:
        return False
    change = (second.matrix - first.matrix) @ step / np.linalg.norm(step)
    squares, count = change @ change / (_variance(first) + _variance(second) + 1e-100), len(change)
    return bool(squares > count + SETTINGS.clear_step * (2 * count) ** 0.5)


def _fit(
    first: np.ndarray, second: np.ndarray, step: np.ndarray, variance: float, prior: float
) -> _Step:
    ratio, along = prior, step / (step @ step)
    for _ in range(4):
        shape = (second / ratio - first) @ along
        one, two = (shape @ each / np.linalg.norm(shape) for each in (first, second))
        one, two = one - one @ along * step, two - two @ along * step
        weight = variance / SETTINGS.ratio_error**2
        ratio = np.clip((one @ two + weight * prior) / (one @ one + weight), 0.5, 2.0)
    shape = (second / ratio - first) @ along
    values, change = (shape @ each / (shape @ shape) for each in (first, second / ratio - first))
    left = first - np.outer(shape, values)
    return _Step(values, change, shape, np.array([(left**2).sum(), (first**2).sum()]))
