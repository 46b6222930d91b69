"""The regression, solved: the mismatch at the nodes, its scatter and its significance."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, fdtrc

from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.passes import CELLS
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.regression.fit import Fit, jackknife
from syncburst.estimators.regression.sums import Sums
from syncburst.estimators.regression.terms import Terms

MIXED = 0.03  # a smaller share in a combination that is not seen may be its own error
MOST_SPURIOUS = 0.03  # fitted drift is partly the units' own noise, so larger shares are overstated
MATTERS = 1e-4  # the least share of the mismatch's whole effect that is worth a warning


class Observability(NamedTuple):
    """What decides whether a combination of parameters is seen.

    It is not if less than the share `floor` of its effect is its own. Its regressor is then made
    of the errors in the mean's path, which would pass for information.
    """

    units: np.ndarray  # [parameter], in which their sizes compare
    floor: float
    spurious: np.ndarray | None = None  # [parameter, parameter]: more of the floor, as measured
    coarsest: float = np.inf  # nor if its standard error is larger than this, in those units

    def for_a_guess(self) -> "Observability":
        """A guess whose error exceeds any likely mismatch is worse than none."""
        return self._replace(coarsest=SETTINGS.mismatch_prior)


class GroupFit:
    """Of the `chosen` parameters in one group of modes, and all of the terms."""

    def __init__(self, sums: Sums, chosen: Sequence[int], observability: Observability) -> None:
        self.sums, own, block = sums, sums.without_terms, np.ix_(chosen, chosen)
        self.units = units = observability.units[chosen]
        effect = np.sqrt(sums.whole.diagonal()[chosen])
        effect = np.maximum(effect, 1e-6 * (effect * units).max() / units + 1e-90)
        shares, directions = np.linalg.eigh(own.total[block] / np.outer(effect, effect))
        floor = np.full(len(chosen), observability.floor)
        if observability.spurious is not None:
            spurious = directions.T @ observability.spurious[block] @ directions
            floor += np.minimum(spurious.diagonal(), MOST_SPURIOUS)
        directions /= (effect * units)[:, None]
        coarsest = (np.linalg.norm(directions, axis=0) / observability.coarsest) ** 2
        is_seen = shares > np.maximum(floor, coarsest)
        seen = directions[:, is_seen] / np.sqrt(shares[is_seen])
        # [parameter, combination], orthonormal in shares of `units`: those that are not seen.
        self.blind = blind = np.linalg.qr(directions[:, ~is_seen])[0]
        # Of all that fit equally, the answer is the one with the least relative mismatch.
        self.answer = units[:, None] * (seen - blind @ (blind.T @ seen))
        basis = np.zeros((len(sums.whole), seen.shape[1]))
        basis[chosen] = units[:, None] * seen
        self.fit = Fit(own, basis)
        self.values = self.answer @ self.fit.values  # [parameter, mode]
        self.covariance = self.answer @ self.answer.T  # in a mode, if the noise is as modelled

    @cached_property
    def coefficients(self) -> np.ndarray:
        """[cause, mode], from which the residuals follow."""
        return self.sums.coefficients(self.fit.basis @ self.fit.values)

    def seen_alone(self, rows: Sequence[int]) -> np.ndarray:
        """[combination, those parameters], whitened: what is seen whatever the others are."""
        basis = np.eye(len(rows))
        if self.blind.size:
            vectors, shares = np.linalg.svd(self.blind[rows])[:2]
            basis = vectors[:, int((shares > MIXED).sum()) :]
        basis = basis.T / self.units[rows]
        covariance = basis @ self.covariance[np.ix_(rows, rows)] @ basis.T
        scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
        variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
        kept = variances > 1e-12
        return (directions[:, kept] / np.sqrt(variances[kept])).T / scale @ basis


class MismatchFit:
    """Of the `chosen` parameters in all groups. Arrays end in [parameter, node]."""

    def __init__(
        self,
        kalman: NetworkFilter,
        sums: Sequence[Sums],
        chosen: Sequence[int],
        observability: Observability,
    ) -> None:
        self.kalman, self.sums, self.chosen = kalman, sums, list(chosen)
        self.observability, self.has_data = observability, sums[0].has_data
        self.groups = [GroupFit(each, self.chosen, observability) for each in sums]
        self.values = self._at_nodes([group.fit.values for group in self.groups])

    def _at_nodes(self, combinations: list[np.ndarray]) -> np.ndarray:
        modes = [group.answer @ each for group, each in zip(self.groups, combinations, strict=True)]
        return self.kalman.to_nodes(np.concatenate(modes, axis=-1))

    def of(self, weights: np.ndarray) -> np.ndarray:
        """The values, from `weights` [..., part]."""
        return self._at_nodes([group.fit.of(weights) for group in self.groups])

    @cached_property
    def _scatter(self) -> tuple[np.ndarray, np.ndarray]:
        """A wrong model pushes the answer one way in one cell, and another way in the next."""
        by_part = jackknife(self.of, self.has_data)
        by_cell = self._at_nodes([group.fit.by_cell for group in self.groups])
        chance, cells = ((each**2).sum(axis=(0, 2)) for each in (by_part, by_cell))
        share = np.maximum(1 - SETTINGS.chance * chance / np.maximum(cells, 1e-300), 0)
        return np.concatenate([by_part, by_cell * np.sqrt(share)[:, None]]), share

    @property
    def scatter(self) -> np.ndarray:
        """Independent errors, whose squares add up to the variance."""
        return self._scatter[0]

    def least_variance(self) -> np.ndarray:
        """Of each parameter, summed over the nodes, if the noise is as modelled."""
        return np.array(self.kalman.freedom) @ [each.covariance.diagonal() for each in self.groups]

    def variance_inflation(self) -> float:
        """The most that a parameter's variance grows because all the others are unknown too."""
        return max(
            1 / self.observability.floor
            if group.blind.size
            else float(
                (group.covariance.diagonal() * group.sums.whole.diagonal()[self.chosen]).max()
            )
            for group in self.groups
        )

    def effect(self) -> float:
        """The sum of squares of all that the mismatch does to the whitened innovations."""
        block = np.ix_(self.chosen, self.chosen)
        return sum(float((g.values * (g.sums.whole[block] @ g.values)).sum()) for g in self.groups)

    def explained(self) -> float:
        """The sum of squares that the parameters and the lasting terms together account for."""
        scores = [each.total[:, len(each.prior) :] for each in self.sums]
        return sum(
            float(np.vdot(s, g.coefficients)) for s, g in zip(scores, self.groups, strict=True)
        )

    def test(self, tested: Sequence[int], further: np.ndarray | None = None) -> tuple[float, float]:
        """The p-value that these parameters do not differ, and their effect's sum of squares.

        It is Wald's, scaled by the measured scatter and any `further` errors. The degrees of
        freedom are Satterthwaite's, since one noisy unit or channel may make most of that scatter.
        """
        rows, kalman = [self.chosen.index(k) for k in tested], self.kalman
        errors = self.scatter if further is None else np.concatenate([self.scatter, further])
        errors, signal, scatter, most = kalman.to_modes(errors[:, rows]), 0.0, [], 0
        for group, modes, freedom in zip(self.groups, kalman.modes, kalman.freedom, strict=True):
            root = group.seen_alone(rows)
            signal += float(((root @ group.values[rows]) ** 2).sum())
            scatter.append((root @ errors[..., modes]).reshape(len(errors), -1))
            most += len(root) * freedom
        products = np.hstack(scatter) @ np.hstack(scatter).T
        noise = products.diagonal()
        if not most or not noise.sum() > 0:
            return 1.0, signal
        pieces = max(noise.sum() ** 2 / (noise**2).sum(), 2)
        across = ((products**2).sum() - (noise**2).sum()) * pieces / (pieces - 1)
        freedom = np.clip(noise.sum() ** 2 / max(across, 1e-300), 1, most)
        count = CELLS if self._scatter[1][rows].max() > 0.5 else self.has_data.sum()
        rest = freedom * max(min(count - 1, 2 * pieces), 1)
        return max(float(fdtrc(freedom, rest, signal / noise.sum())), 1e-300), signal


def without_fine_terms(fit: MismatchFit, terms: Terms | None) -> np.ndarray:
    """The values without the finest terms, if those double a variance and explain nothing.

    On a nearly periodic orbit they can imitate almost any response. The errors and the verdict
    stay those of the whole fit, since nothing proves that the channels are so simple.
    """
    if not terms or not terms.fine or any(each.blind.size for each in fit.groups):
        return fit.values
    kalman = fit.kalman
    prior = np.full((len(kalman.layout.recorded), terms.lasting), np.inf)
    prior[:, terms.fine] = 1e-30
    priors = np.append(np.full(len(kalman.own), np.inf), prior)
    plain = MismatchFit(
        kalman, [s.with_prior(priors) for s in fit.sums], fit.chosen, fit.observability
    )
    is_costly = (fit.least_variance() > 2 * plain.least_variance()).any()
    chance = chdtri(np.isfinite(prior).sum() * (kalman.network.nodes - 1), 0.01)
    return (
        plain.values if is_costly and fit.explained() - plain.explained() < chance else fit.values
    )


def with_others(
    kalman: NetworkFilter, sums: Sequence[Sums], named: Sequence[int], observability: Observability
) -> tuple[MismatchFit, dict[int, float]]:
    """The fit of the named parameters and of any other that differs, and those others' p-values."""
    fit, others = MismatchFit(kalman, sums, named, observability), dict[int, float]()
    while rest := [k for k in range(len(kalman.own)) if k not in fit.chosen]:
        wider = {k: MismatchFit(kalman, sums, [*fit.chosen, k], observability) for k in rest}
        tests = {k: each.test([k]) for k, each in wider.items()}
        least, level = MATTERS * fit.test(fit.chosen)[1], SETTINGS.another_differs / len(rest)
        if not (differ := [k for k in rest if tests[k][0] < level and tests[k][1] > least]):
            break
        best = max(differ, key=lambda k: tests[k][1])
        fit, others[best] = wider[best], tests[best][0] * len(rest)
    return fit, others
