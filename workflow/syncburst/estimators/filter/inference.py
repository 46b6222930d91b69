"""From all groups' sums to values at the nodes, with their variance and their significance."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri, fdtrc

from syncburst.estimators.filter.follower import Follower
from syncburst.estimators.filter.solution import Sight, solve_group
from syncburst.estimators.filter.state import CELLS
from syncburst.estimators.filter.sums import Sums
from syncburst.recordings.terms import Terms

# The cells scatter about as much as the parts by chance, so only what is well beyond that counts.
CHANCE = 1.5
ANOTHER_DIFFERS = 1e-3  # the level of the test of all parameters that the config does not name
# Of the mismatch: what the integrator and the linearization leave, however clean the record is.
EXACTNESS = 2e-4
COSTS, NEEDED = 2.0, 0.01  # terms that double a variance must be significant at this level
MATTERS = 1e-4  # the least share of the mismatch's whole effect that is worth a warning


class Fit:
    """Of the `chosen` parameters. Arrays end in [parameter, node]."""

    def __init__(
        self, follower: Follower, sums: Sequence[Sums], chosen: Sequence[int], sight: Sight
    ) -> None:
        self.follower, self.sums, self.chosen, self.sight = follower, sums, list(chosen), sight
        self.solutions = [solve_group(each, chosen, sight) for each in sums]
        self.values, self.by_part, self.by_cell = (
            follower.to_nodes(np.concatenate([getattr(s, name) for s in self.solutions], axis=-1))
            for name in ("values", "by_part", "by_cell")
        )
        self.parts = int(self.by_part.any(axis=(1, 2)).sum())
        # A wrong model pushes the answer one way in one cell, and another way in the next.
        chance, cells = ((each**2).sum(axis=(0, 2)) for each in (self.by_part, self.by_cell))
        self.misfit_share = np.maximum(1 - CHANCE * chance / np.maximum(cells, 1e-300), 0)

    @property
    def scatter(self) -> np.ndarray:
        """Independent errors, whose squares add up to the variance."""
        return np.concatenate([self.by_part, self.by_cell * np.sqrt(self.misfit_share)[:, None]])

    def least_variance(self) -> np.ndarray:
        """Of each parameter, summed over the nodes, if the noise is as modelled."""
        variances = [solution.covariance.diagonal() for solution in self.solutions]
        return np.array(self.follower.freedom[1:]) @ variances

    def variance_inflation(self) -> float:
        """The most that a parameter's variance grows because all the others are unknown too."""
        return max(
            float((solution.covariance.diagonal() * sums.whole.diagonal()[self.chosen]).max())
            if not solution.blind.size
            else 1 / self.sight.floor
            for solution, sums in zip(self.solutions, self.sums, strict=True)
        )

    def effect(self) -> float:
        """The sum of squares of all that the mismatch does to the whitened innovations."""
        chosen = np.ix_(self.chosen, self.chosen)
        return sum(
            float((solution.values * (sums.whole[chosen] @ solution.values)).sum())
            for solution, sums in zip(self.solutions, self.sums, strict=True)
        )

    def explained(self) -> float:
        """The sum of squares that the parameters and the lasting terms together account for."""
        return sum(
            float((sums.total[:, len(sums.total) :] * solution.coefficients).sum())
            for solution, sums in zip(self.solutions, self.sums, strict=True)
        )

    def test(self, tested: Sequence[int], doubts: np.ndarray | None = None) -> tuple[float, float]:
        """The p-value that these parameters do not differ, and their effect's sum of squares.

        It is Wald's, scaled by the measured scatter, with Satterthwaite's degrees of freedom, since
        one noisy unit or channel may make most of that scatter. `doubts` are further errors.
        """
        rows = [self.chosen.index(k) for k in tested]
        signal, scatter, most = 0.0, [], 0
        further = self.follower.to_modes(self.by_part[:0] if doubts is None else doubts)
        for g, solution in enumerate(self.solutions, 1):
            root = solution.seen_alone(rows)
            signal += float(((root @ solution.values[rows]) ** 2).sum())
            cells = solution.by_cell * np.sqrt(self.misfit_share)[:, None]
            errors = (
                root
                @ np.concatenate(
                    [solution.by_part, cells, further[..., self.follower.modes_of(g)]]
                )[:, rows]
            )
            scatter.append(errors.reshape(len(errors), -1))
            most += len(root) * self.follower.freedom[g]
        products = np.hstack(scatter) @ np.hstack(scatter).T
        noise = products.diagonal()
        if not most or not noise.sum() > 0:
            return 1.0, signal
        pieces = max(noise.sum() ** 2 / (noise**2).sum(), 2)
        across = ((products**2).sum() - (noise**2).sum()) * pieces / (pieces - 1)
        freedom = np.clip(noise.sum() ** 2 / max(across, 1e-300), 1, most)
        count = CELLS if self.misfit_share[rows].max() > 0.5 else self.parts
        rest = freedom * max(min(count - 1, 2 * pieces), 1)
        return max(float(fdtrc(freedom, rest, signal / noise.sum())), 1e-300), signal


def sharpened(fit: Fit, terms: Terms | None) -> np.ndarray:
    """The values without the channels' finest terms, if those cost much and explain nothing.

    On a nearly periodic orbit they can imitate almost any response. The errors and the verdict
    stay those of the whole fit, since nothing proves that the channels are so simple.
    """
    if not terms or not terms.fine or any(each.blind.size for each in fit.solutions):
        return fit.values
    follower = fit.follower
    firsts = len(follower.own) + terms.lasting * np.arange(len(follower.layout.held))
    fine = np.add.outer(firsts, terms.fine).ravel().tolist()
    plain = Fit(follower, [sums.without(fine) for sums in fit.sums], fit.chosen, fit.sight)
    is_costly = (fit.least_variance() > COSTS * plain.least_variance()).any()
    chance = chdtri(len(fine) * (follower.network.nodes - 1), NEEDED)
    return (
        plain.values if is_costly and fit.explained() - plain.explained() < chance else fit.values
    )


def with_others(
    follower: Follower, sums: Sequence[Sums], named: Sequence[int], sight: Sight
) -> tuple[Fit, dict[int, float]]:
    """The fit of the named parameters and of any other that differs, and those others' p-values."""
    fit, others = Fit(follower, sums, named, sight), dict[int, float]()
    while rest := [k for k in range(len(follower.own)) if k not in fit.chosen]:
        wider = {k: Fit(follower, sums, [*fit.chosen, k], sight) for k in rest}
        tests = {k: each.test([k]) for k, each in wider.items()}
        least = MATTERS * fit.test(fit.chosen)[1]
        differ = [
            k for k in rest if tests[k][0] * len(rest) < ANOTHER_DIFFERS and tests[k][1] > least
        ]
        if not differ:
            break
        best = max(differ, key=lambda k: tests[k][1])
        fit, others[best] = wider[best], tests[best][0] * len(rest)
    return fit, others
