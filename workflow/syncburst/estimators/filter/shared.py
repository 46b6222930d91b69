"""The fit of what all units share: parameters, the time scale, and the channels' common scale."""

from typing import NamedTuple

import numpy as np

from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.state import Guess
from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.sums import Sums
from syncburst.model.system import OUTPUT

LONGEST_STEP = 2.0  # in the priors' standard deviations
NEGLIGIBLE = 0.01  # likewise: a smaller error does nothing that matters


class Start(NamedTuple):
    guess: Guess
    units: np.ndarray  # [parameter]: its size, or for one that is zero a size that would matter
    tolerances: np.ndarray  # [parameter], in its own units; infinite where none is given
    offset: float = SETTINGS.offset_prior
    gain: float = SETTINGS.gain_prior
    moved: np.ndarray | float = 0.0  # [parameter]: from the guess, to where its fit begins

    @property
    def mismatch_units(self) -> np.ndarray:
        """[parameter]: units in which each one's likely mismatch is `mismatch_prior`."""
        likely = SETTINGS.own_tolerance * self.tolerances / SETTINGS.mismatch_prior
        return np.where(np.isfinite(likely), likely, self.units)


class SharedFit:
    """Gauss–Newton steps on the mean's innovations, with the priors of the settings.

    A rough model errs alike in every cycle, so more cycles do not make its parameters surer. The
    information is therefore divided by how much the attractor's cells disagree.

    It also needs room to make up for what it lacks, as a hard diode does for a soft one. So its
    parameters may leave a tight tolerance, and the parts' values are found from them at the end.
    """

    def __init__(self, kalman: NetworkFilter, start: Start) -> None:
        self.kalman, self.start = kalman, start
        scale = np.tile([start.offset, start.gain], len(kalman.layout.recorded))
        given = np.nan_to_num(SETTINGS.shared_tolerance * start.tolerances, posinf=0)
        parts = np.maximum(given, SETTINGS.parameter_prior * start.units)
        self.prior = np.concatenate([parts, [SETTINGS.time_scale_prior], scale])
        self.bound = np.append(start.tolerances, np.full(1 + len(scale), np.inf)) / self.prior
        self.position = np.zeros(len(self.prior))  # in the priors' standard deviations
        self.position[: len(parts)] = start.moved / parts
        self.covariance = np.eye(len(self.prior))
        # What the record alone says of the position, as normal equations.
        self._information, self._score = 0 * self.covariance, 0 * self.position

    def improve(self, sums: Sums, floor: float) -> tuple[np.ndarray, float, bool]:
        """The coefficients that fit best, the step's length, and whether the fit has settled.

        `floor` is that of `Observability`. Information below it is the mean's own errors, which
        would drive the fit along any symmetry of the equations, such as a change of scale.
        """
        prior, unit = self.prior, np.eye(len(self.prior))
        scale = np.outer(prior, np.append(prior, 1))
        total, cells = sums.total * scale, sums.cells * scale
        information, score = total[:, :-1], total[:, -1:]
        best = solve(information + unit, score)
        scores = (cells[..., -1:] - cells[..., :-1] @ best)[..., 0].T
        known = np.trace(solve(information + unit, information))
        discord = max(1, (scores * solve(information + unit, scores)).sum() / max(known, 1))
        effect = np.sqrt(np.maximum(information.diagonal(), 1e-100))[:, None]
        shares, directions = np.linalg.eigh(information / effect / effect.T)
        real = np.maximum(1 - floor / 2 / np.maximum(shares, 1e-300), 0)
        keep = (effect * directions * real) @ (directions / effect).T
        information, score = keep @ information, keep @ score
        self._information = information / discord
        self._score = score[:, 0] / discord + self._information @ self.position
        precision = self._information + unit
        step = solve(precision, self._score) - self.position
        length = float(abs(step).max())
        self.position = self.position + step * LONGEST_STEP / max(length, LONGEST_STEP)
        self.covariance = solve(precision, unit)
        return prior[:, None] * best, length, bool(step @ precision @ step < max(known, 1))

    def _within_tolerances(self) -> tuple[np.ndarray, np.ndarray]:
        """The position that fits best with each part within its tolerance, and its covariance."""
        from scipy.optimize import lsq_linear  # slow to import

        sizes = np.where(np.isfinite(self.bound), SETTINGS.shared_tolerance * self.bound, 1)
        precision = self._information * np.outer(sizes, sizes) + np.eye(len(sizes))
        values, vectors = np.linalg.eigh(precision)
        root, bounds = np.sqrt(np.maximum(values, 1))[:, None] * vectors.T, self.bound / sizes
        wanted = np.linalg.solve(root.T, sizes * self._score)
        position = sizes * lsq_linear(root, wanted, (-bounds, bounds), "bvls").x
        return position, solve(precision, np.diag(sizes)) * sizes[:, None]

    def guess_at(self, position: np.ndarray, guess: Guess) -> Guess:
        first, recorded, count = (
            self.start.guess,
            self.kalman.layout.recorded,
            len(self.start.units),
        )
        change = position * self.prior
        shared = first.shared.copy()
        shared[self.kalman.columns] += change[:count]
        offset, kept = change[count + 1 :: 2], np.exp(-change[count + 2 :: 2])
        centre, spread = first.centre[recorded], first.spread[recorded]
        return guess._replace(
            shared=shared,
            time_scale=float(np.exp(change[count])),
            factor=first.factor * kept,
            shift=centre + (first.shift - centre - offset * spread) * kept,
        )

    def errors(self, is_real: bool) -> list[np.ndarray]:
        """Independent errors of the position, each of one standard deviation, that matter.

        Channels that agree as no real ones do, and seem to show the model's units, do show them.
        """
        is_fitted = np.arange(len(self.prior)) != self.kalman.own.index(OUTPUT)
        covariance = self.covariance * np.outer(is_fitted, is_fitted)
        scale = np.s_[len(self.start.units) + 1 :]
        is_as_given = self.start.offset == SETTINGS.offset_prior
        if not is_real and is_as_given and abs(self.position[scale]).max() < 0.5:
            explained = covariance[:, scale] @ solve(covariance[scale, scale], covariance[scale])
            covariance = covariance - explained
        variances, directions = np.linalg.eigh(covariance)
        errors = (directions * np.sqrt(np.maximum(variances, 0))).T
        return [error for error in errors[::-1] if np.linalg.norm(error) > NEGLIGIBLE]

    def describe(self, guess: Guess) -> dict[str, dict[str, float]]:
        """As an estimate reports them. A channel shows gain × its variable + offset."""
        kalman, first, covariance = self.kalman, self.start.guess, self.covariance
        if np.isfinite(self.bound).any():
            position, covariance = self._within_tolerances()
            guess = self.guess_at(position, guess)
        errors = np.sqrt(abs(covariance.diagonal())) * self.prior
        count = len(kalman.parameters)
        found = {
            name: (guess.shared[column], errors[k], first.shared[column])
            for k, (name, column) in enumerate(zip(kalman.parameters, kalman.columns, strict=True))
            if name != OUTPUT  # what all have in common is the strength
        }
        if kalman.system.is_flow:
            found["time scale"] = guess.time_scale, errors[count] * guess.time_scale, 1.0
        for j, v in enumerate(kalman.layout.recorded):
            gain, (of_offset, of_gain) = 1 / guess.factor[j], errors[count + 1 + 2 * j :][:2]
            error = abs(gain) * np.hypot(of_offset * first.spread[v], of_gain * first.centre[v])
            found[f"gain of {kalman.names[j]}"] = gain, abs(gain) * of_gain, 1.0
            found[f"offset of {kalman.names[j]}"] = -guess.shift[j] * gain, error, 0.0
        return {name: fitted_value(*numbers) for name, numbers in found.items()}


def fitted_value(value: float, stderr: float, nominal: float) -> dict[str, float]:
    return {"value": float(value), "stderr": float(stderr), "nominal": float(nominal)}
