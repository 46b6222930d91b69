"""A regression's solution from any choice of the record's parts, and its jackknife."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import fdtrc

from syncburst.estimators.regression.sums import Sums

# From weights [..., part] to an estimate [..., ...].
Estimator = Callable[[np.ndarray], np.ndarray]


class Fit:
    """Of some combinations of the forcings, from sums that are `without_terms`.

    `basis` [forcing, combination] is scaled so that the information about each is about one.
    """

    def __init__(self, sums: Sums, basis: np.ndarray) -> None:
        def in_basis(products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rows = basis.T @ products
            return rows[..., : len(basis)] @ basis, rows[..., len(basis) :]

        self.basis, self.has_data = basis, sums.has_data
        self.information, self.scores = in_basis(sums.parts)
        self._cells, self._prior = in_basis(sums.cells), in_basis(sums.prior)

    def of(self, weights: np.ndarray) -> np.ndarray:
        """[..., combination, mode], from `weights` [..., part]. The prior always counts."""
        information = np.tensordot(weights, self.information, 1) + self._prior[0]
        information += 1e-9 * np.eye(self.basis.shape[1])  # a few parts may leave some open
        return np.linalg.solve(information, np.tensordot(weights, self.scores, 1) + self._prior[1])

    @cached_property
    def values(self) -> np.ndarray:
        return self.of(np.ones(len(self.scores)))

    @property
    def by_cell(self) -> np.ndarray:
        """[cell, combination, mode]: how far each cell of the attractor pulls the values."""
        return self._cells[1] - self._cells[0] @ self.values

    @property
    def prior_covariance(self) -> np.ndarray:
        """The part of the values' covariance that is the prior's, which no jackknife shows."""
        return self._prior[0]


def leave_one_out(estimator: Estimator, is_in: np.ndarray) -> np.ndarray:
    """Estimates [part, ...] from these parts, each without one of them."""
    return estimator(is_in - np.eye(len(is_in))[is_in])


def errors_of(others: np.ndarray) -> np.ndarray:
    """From those: independent errors [part, ...], whose squares add up to the variance."""
    return (others - others.mean(axis=0)) * np.sqrt(1 - 1 / len(others))


def jackknife(estimator: Estimator, is_in: np.ndarray) -> np.ndarray:
    return errors_of(leave_one_out(estimator, is_in))


def covariance_of(errors: np.ndarray) -> np.ndarray:
    """[..., node, node], from independent errors [error, ..., node]."""
    return np.moveaxis(errors, 0, -1) @ np.moveaxis(errors, 0, -2)


def wald(values: np.ndarray, errors: np.ndarray, parts: int) -> float:
    """The p-value that all `values` are zero, from independent errors out of so many `parts`."""
    shares, _, rank, _ = np.linalg.lstsq(errors.reshape(len(errors), -1).T, values.ravel(), 1e-7)
    rest = rank * max(parts - 1, 1)
    return max(float(fdtrc(rank, rest, shares @ shares / rank)), 1e-300) if rank else 1.0


def angle_error(values: np.ndarray, covariance: np.ndarray) -> float:
    """The root-mean-square error of a pattern's direction, in degrees."""
    size = float(values @ values)
    across = np.trace(covariance) - values @ covariance @ values / (size + 1e-200)
    return float(np.degrees(np.arctan2(np.sqrt(max(across, 0.0)), np.sqrt(size))))


def over_time(estimator: Estimator, has_data: np.ndarray, bursts: float) -> dict[str, Any]:
    """For the report: one pattern from each quarter of the record, and from ever more of it.

    `bursts` is how many there are in all that was read.
    """
    place, quarters = (np.arange(len(has_data)) + 0.5) / len(has_data), []
    for quarter in range(4):
        if (is_in := has_data & (place // 0.25 == quarter)).sum() > 1:
            stderr = np.linalg.norm(jackknife(estimator, is_in), axis=0)
            own = {"values": estimator(1.0 * is_in).tolist(), "stderr": stderr.tolist()}
            quarters.append({"quarter": quarter + 1} | own)
    shares = [2.0**-k for k in range(5, 0, -1) if has_data[place < 2.0**-k].sum() > 1]
    values = [estimator(1.0 * (place < share)).tolist() for share in shares]
    growth = {"bursts": [bursts * share for share in shares], "values": values}
    return {"quarters": quarters, "growth": growth}
