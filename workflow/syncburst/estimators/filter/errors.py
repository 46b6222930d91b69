"""The error of any weighted sum of the mismatches, from all that is known to limit it."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from syncburst.config.knowledge import SIMULTANEOUS
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.solution import MismatchFit, without_fine_terms
from syncburst.estimators.filter.systematics import Systematics, are_real
from syncburst.estimators.filter.tuning import Tuning
from syncburst.estimators.regression.fit import wald
from syncburst.estimators.regression.priors import ChannelPrior
from syncburst.estimators.result import ParameterEstimate, parameter_estimate


class ErrorBudget:
    """`simultaneous` is the fit in which every lag is the unit's own, if that shows any more."""

    def __init__(
        self,
        fit: MismatchFit,
        systematics: Systematics,
        simultaneous: MismatchFit | None,
        is_misfit: bool,
    ) -> None:
        self.fit, tuning = fit, systematics.tuning
        values = plain = without_fine_terms(fit, tuning.setup.terms)
        scatter, systematic = fit.scatter, systematics.errors_of(fit)
        if joint := systematics.links.joint:
            values, scatter = joint.values, joint.errors
        self.values, self.of_fit = values, np.concatenate([scatter, systematic])
        is_real = are_real(tuning.setup.channels)
        # No scatter shows the size's error, since a rough path blurs every regressor alike.
        of_size = np.clip(
            SETTINGS.size_error * tuning.misfit(),
            SETTINGS.crosstalk * is_real,
            SETTINGS.most_size_error,
        )
        others = [of_size * values, (plain - fit.values) * (not joint)]
        if simultaneous:
            others.append(fit.unseen_part(simultaneous.values))
        # [error, parameter, node]
        self.errors = np.concatenate([self.of_fit, others])
        self.floor = 1.0 if is_misfit else SETTINGS.crosstalk if is_real else SETTINGS.exactness

    def of(self, name: str, weights: np.ndarray) -> ParameterEstimate:
        """`weights` are for the fit's chosen parameters."""
        fit, values, errors = self.fit, weights @ self.values, weights @ self.errors
        size, nodes = float(np.linalg.norm(values)), len(values)
        # Errors with no direction of their own, for each node.
        blind = [float((((weights * g.units) @ g.blind) ** 2).sum()) for g in fit.groups]
        even = SETTINGS.mismatch_prior**2 * np.dot(fit.kalman.freedom, blind)
        even += (self.floor * size) ** 2
        variance = (errors**2).sum(axis=0)
        along = ((errors @ values) ** 2).sum() / max(size**2, 1e-300)
        has_angle = nodes > 2 or along + even / nodes > size**2
        across = max(variance.sum() - along, 0) + even * has_angle
        # If nearly all of the values may be error, so may their direction.
        angle = np.degrees(np.arctan2(np.sqrt(across), np.sqrt(max(size**2 - 4 * along, 0))))
        quantile = stdtrit(max(fit.has_data.sum() - 1, 1), 0.975)
        return parameter_estimate(name, values, np.sqrt(variance + even / nodes), quantile, angle)

    def p_value(self, tested: Sequence[int]) -> float:
        """Wald's, that these parameters do not differ."""
        rows = [self.fit.chosen.index(k) for k in tested]
        units = self.fit.observability.units[list(tested), None]
        kalman, errors = self.fit.kalman, [self.of_fit[:, rows] / units]
        patterns = kalman.to_nodes(np.eye(kalman.modes[-1].stop))
        for group, modes in zip(self.fit.groups, kalman.modes, strict=True):
            blind = SETTINGS.mismatch_prior * group.blind[rows].T
            errors += [each[:, None] * patterns[modes, None] for each in blind]
        return wald(self.values[rows] / units, np.concatenate(errors), self.fit.has_data.sum())

    def before(self, weights: np.ndarray) -> float:
        """The standard deviation that the sum had without the record."""
        return SETTINGS.mismatch_prior * float(np.linalg.norm(weights * self.fit.groups[0].units))


def as_if_simultaneous(fit: MismatchFit, tuning: Tuning) -> MismatchFit | None:
    """None unless the channels' unknown delays hide some combination of the parameters."""
    terms = tuning.setup.terms
    if not terms or not terms.has_slope or not any(each.blind.size for each in fit.groups):
        return None
    sums = tuning.setup.informed(fit.sums, ChannelPrior(terms, SIMULTANEOUS))
    other = MismatchFit(fit.kalman, sums, fit.chosen, fit.observability)
    before, after = (sum(g.blind.shape[1] for g in each.groups) for each in (fit, other))
    return other if after < before else None
