"""The search for the noise levels, and for each channel's weight in the mean."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from syncburst.estimators.filter.smoothing import TOLERANCE, LevelSearch, newton_step
from syncburst.estimators.filter.state import DEVIATION, MEAN, Guess, Layout, NoiseLevels

DYNAMICAL, ROUGHNESS, MEASURED = range(3)
LEAST = 1e-8  # of any noise, over its variable's spread; well above the rounding errors


class Smoothed(NamedTuple):
    """What the smoother finds in the residuals."""

    squares: np.ndarray  # [(found, expected), level, MEAN or DEVIATION, variable]
    # [4, node, recorded]: sums of 1, u₀², u₀u and u², for a deviation's noise u and the mean's.
    products: np.ndarray
    excess: np.ndarray  # of the deviations, as `Disturbances.by_block`; empty if all is recorded


def first_noise(layout: Layout, spread: np.ndarray, interval: float) -> NoiseLevels:
    """Too much of each kind, so that no sample is refused before the model has been fitted."""
    each, quiet = spread**2 / (layout.cycle * interval), max(layout.quiet, 1e-6)
    dynamical = np.array([0.03**2 * each, quiet**2 * each * layout.deviates])
    measured = np.tile((quiet / 3 * spread[layout.recorded]) ** 2, (2, 1))
    roughness = np.array([1e-3 * each, 1e-3 * each * layout.deviates])
    slack = np.array([[0.05], [quiet]]) ** 2 * spread[layout.recorded] ** 2
    return NoiseLevels(dynamical, roughness, measured, slack)


def noise_of_mean(of_channels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The variance of the weighted mean, from the channels' mean variance [recorded]."""
    return np.asarray(of_channels / (1 / weights).mean(axis=0))


class NoiseSearch:
    def __init__(self, layout: Layout, interval: float, resolution: np.ndarray) -> None:
        self.layout, self.interval, self.resolution = layout, interval, resolution
        self._search = LevelSearch((3, 2, len(layout.deviates)))
        self._is_near = False  # to the likeliest levels
        self.is_unequal = np.zeros(len(layout.recorded), bool)

    def improve(self, guess: Guess, smoothed: Smoothed) -> tuple[NoiseLevels, bool]:
        """The next levels, and whether they have settled."""
        recorded, noise, (found, expected) = self.layout.recorded, guess.noise, smoothed.squares
        levels = np.stack([noise.dynamical, noise.roughness, 0 * noise.dynamical]) * self.interval
        levels[MEASURED][:, recorded] = noise.measured
        new = self._bounded(self._search.improve(levels, found, expected), guess)
        is_settled = self._search.has_settled(levels, new)
        self._is_near = self._is_near or is_settled
        if self._is_near and smoothed.excess.size:
            own = np.append(levels[DYNAMICAL, DEVIATION], noise.measured[DEVIATION])
            loudest = (levels[DYNAMICAL, DEVIATION] / guess.spread**2).max()
            room = np.pad(loudest * guess.spread**2 * self.layout.deviates, (0, len(recorded)))
            if (better := newton_step(own, smoothed.excess, room)) is not None:
                new[DYNAMICAL, DEVIATION], new[MEASURED, DEVIATION, recorded] = np.split(
                    better, [len(self.layout.deviates)]
                )
                new = self._bounded(new, guess)
                moved = abs(np.log((new + 1e-300) / (levels + 1e-300)))[:, DEVIATION]
                is_settled = is_settled and moved.max() < TOLERANCE
        dynamical, roughness = new[:MEASURED] / self.interval
        measured = np.ascontiguousarray(new[MEASURED][:, recorded])
        improved = NoiseLevels(dynamical, roughness, measured, noise.slack)
        return improved, is_settled

    def _bounded(self, levels: np.ndarray, guess: Guess) -> np.ndarray:
        layout, variance = self.layout, guess.spread**2
        shares = np.clip(levels / variance, LEAST**2, 1 / layout.cycle)
        levels, recorded = shares * variance, layout.recorded
        levels[:MEASURED, DEVIATION] *= layout.deviates
        measured = levels[MEASURED][:, recorded]
        # Half of the rounding's own, since resampling smooths it.
        measured[DEVIATION] = np.maximum(
            measured[DEVIATION], (self.resolution * guess.factor) ** 2 / 24
        )
        least = 0.5 * noise_of_mean(measured[DEVIATION], guess.weights)
        measured[MEAN] = np.maximum(measured[MEAN], least)
        levels[MEASURED] = 0
        levels[MEASURED][:, recorded] = measured
        return levels

    def weights(self, weights: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, bool]:
        """Those with which the mean's noise is independent of every deviation's.

        Otherwise the mean's noise, which is in all regressors, would pass for a mismatch. Equal
        weights stay until they are refuted, since fitted ones bring an error of their own.
        """
        count, of_mean, cross, own = products
        of_mean, own, nodes = np.maximum(of_mean, 1e-300), np.maximum(own, 1e-300), len(weights)
        excess = (count * (cross / np.sqrt(of_mean) / np.sqrt(own)) ** 2).sum(axis=0)
        is_off = excess * (nodes - 1) / nodes > 1.5 * chdtri(nodes - 1, 1e-3)
        self.is_unequal |= is_off
        shared = cross / np.sqrt(of_mean) / np.sqrt(own.mean(axis=0))
        shared *= np.sqrt((1 / weights).mean(axis=0) * (nodes - 1) / nodes)
        new = weights / np.clip(1 + shared * self.is_unequal, 0.2, 5)
        new = np.maximum(new, 1e-3 * new.max(axis=0))
        new /= new.sum(axis=0)
        return new, not (is_off & (abs(new - weights) > 0.01 / nodes)).any()
