"""The regression, solved: the mismatch at the nodes, its scatter and its significance."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, fdtrc

from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.passes import CELLS
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.regression.fit import Fit, jackknife
from syncburst.estimators.regression.misfit import conflict, lack_of_fit
from syncburst.estimators.regression.sums import Sums
from syncburst.estimators.regression.terms import Terms

MIXED = 0.03  # a smaller share in a combination that is not seen may be its own error
NEGLIGIBLE = 0.01  # of a variance
MATTERS = 1e-4  # the least share of the mismatch's whole effect that is worth a warning


class Observability(NamedTuple):
    """What decides whether a combination of parameters is seen.

    It is not if its effect, along an exact orbit, is all that of other unknowns. Nor is it if less
    than the share `floor` is its own. Its regressor is then made of the errors in the mean's path.
    """

    units: np.ndarray  # [parameter], in which their sizes compare
    floor: float
    exact: tuple[Sums, ...] = ()  # for each group, from an exact orbit
    coarsest: float = np.inf  # nor if its standard error is larger than this, in those units
    is_guess: bool = False  # then the model's errors do not count, since a poor guess adds to them

    def for_a_guess(self) -> "Observability":
        """A guess whose error exceeds any likely mismatch is worse than none."""
        return self._replace(coarsest=SETTINGS.mismatch_prior, is_guess=True)


class GroupFit:
    """Of the `chosen` parameters in one group of modes, and all of the terms.

    `rough` is the variance that the model's own errors add, in units of the noise's.
    """

    def __init__(
        self,
        sums: Sums,
        chosen: Sequence[int],
        observability: Observability,
        group: int,
        rough: float,
    ) -> None:
        self.rough = rough
        self.sums, own, block = sums, sums.without_terms, np.ix_(chosen, chosen)
        self.units = units = observability.units[chosen]
        effect = np.sqrt(sums.whole.diagonal()[chosen])
        effect = np.maximum(effect, 1e-6 * (effect * units).max() / units + 1e-90)
        measured = own.total[block] / np.outer(effect, effect)
        possible, hidden = np.eye(len(chosen)), np.zeros((len(chosen), 0))
        if observability.exact:
            exact = _as_long_as(observability.exact[group], sums).without_terms.total[block]
            possible, hidden = _by_the_equations(
                exact / np.outer(effect, effect), measured, observability.floor
            )
        # [parameter, combination], in shares of `units`: those that no such record can show.
        self.hidden = np.linalg.qr(hidden / (effect * units)[:, None])[0]
        shares, directions = np.linalg.eigh(possible.T @ measured @ possible)
        shares = np.append(shares, np.zeros(hidden.shape[1]))
        directions = np.hstack([possible @ directions, hidden])
        directions /= (effect * units)[:, None]
        coarsest = (np.linalg.norm(directions, axis=0) / observability.coarsest) ** 2
        coarsest *= 1 if observability.is_guess else 1 + rough
        is_seen = shares > np.maximum(observability.floor, coarsest)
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


def roughness(sums: Sums, freedom: int) -> float:
    """For `GroupFit`. The fit takes up about as much of a model's error as it leaves over."""
    return SETTINGS.taken_up * (lack_of_fit(sums, freedom) + conflict(sums, freedom))


def _as_long_as(exact: Sums, sums: Sums) -> Sums:
    """An orbit's sums, as if it were as long as the record, and with the record's priors."""
    ratio = np.median(sums.whole.diagonal() / np.maximum(exact.whole.diagonal(), 1e-200))
    parts = ratio * exact.parts.sum(axis=0, keepdims=True)[..., : len(sums.prior)]
    return replace(sums, parts=parts, cells=parts, prior=sums.prior[:, : len(sums.prior)])


def _by_the_equations(
    exact: np.ndarray, measured: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """The combinations that have an effect of their own along the orbit, and those that have none.

    The matrices are the shares of the parameters' effects that the channels cannot imitate.
    """
    shares, directions = np.linalg.eigh(exact)
    in_record = np.einsum("pc,pq,qc->c", directions, measured, directions)
    # Dynamical noise adds real information, so only a noisy mean makes a modest excess suspect.
    spurious = np.minimum(in_record - shares, 2 * floor)
    is_own = shares > np.maximum(SETTINGS.genuine * in_record, 2 * spurious) + 1e-10
    return directions[:, is_own], directions[:, ~is_own]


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
        self.groups = [
            GroupFit(each, self.chosen, observability, g, roughness(each, kalman.freedom[g]))
            for g, each in enumerate(sums)
        ]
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
        return np.concatenate([by_part, by_cell * np.sqrt(share)[:, None], *self._lasting()]), share

    def _lasting(self) -> Iterator[np.ndarray]:
        """Errors [error, parameter, node] by the priors and the model, the same in every part."""
        patterns = self.kalman.to_nodes(np.eye(self.kalman.modes[-1].stop))
        patterns -= patterns.mean(axis=1, keepdims=True)
        for group, modes in zip(self.groups, self.kalman.modes, strict=True):
            variances, directions = np.linalg.eigh(group.fit.prior_covariance)
            kept = (variances := variances + group.rough) > NEGLIGIBLE
            for error in (group.answer @ directions[:, kept] * np.sqrt(variances[kept])).T:
                yield error[:, None] * patterns[modes, None]

    @property
    def scatter(self) -> np.ndarray:
        """Independent errors, whose squares add up to the variance."""
        return self._scatter[0]

    def unseen_part(self, values: np.ndarray) -> np.ndarray:
        """Of any values, what lies in the combinations that this fit does not see."""
        modes, found = self.kalman.to_modes(values), []
        for group, some in zip(self.groups, self.kalman.modes, strict=True):
            units = group.units[:, None]
            found.append(units * group.blind @ (group.blind.T @ (modes[:, some] / units)))
        return self.kalman.to_nodes(np.hstack(found))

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
