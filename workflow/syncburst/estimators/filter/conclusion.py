"""From the sums to an estimate, whose errors hold all that is known to limit it."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.filter import checks
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.solution import MismatchFit, with_others, without_fine_terms
from syncburst.estimators.filter.state import DEVIATION, JUMP, USED
from syncburst.estimators.filter.systematics import Systematics, are_real
from syncburst.estimators.filter.tuning import Tuning
from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.fit import over_time
from syncburst.estimators.regression.reading import Totals, early_stop_note
from syncburst.estimators.result import Estimate, ParameterEstimate, parameter_estimate


def conclude(evidence: Evidence, systematics: Systematics, totals: Totals) -> Estimate:
    tuning, counts, steps = systematics.tuning, totals.counts["status"], evidence.recording.steps
    kalman, named, guess = tuning.kalman, tuning.named, tuning.setup.guess
    fit, others = with_others(kalman, totals.sums, named, tuning.observability)
    # An error of the shared fit also leaks one parameter's mismatch into another's.
    errors = systematics.errors_of(fit)
    others = {k: p for k in others if (p := fit.test([k], errors)[0]) < SETTINGS.another_differs}
    measures = checks.measures(systematics, counts)
    misfit = checks.misfit_warning(measures)
    values = without_fine_terms(fit, tuning.setup.terms)
    estimates = [
        _with_errors(name, k, values[k], fit, systematics, bool(misfit))
        for k, name in enumerate(evidence.parameters)
    ]
    observed = kalman.layout.recorded[kalman.layout.observed]
    bursts = len(evidence.bursts) * totals.rows / steps
    return evidence.estimate(
        "filter",
        p_value=1.0 if misfit else fit.test(named)[0],
        signed=True,
        absolute=True,
        estimates=estimates,
        status="model_misfit" if misfit else "ok",
        warnings=[misfit] if misfit else checks.warnings(fit, systematics, others, estimates),
        notes=checks.notes(systematics, counts)
        + early_stop_note(totals.rows, steps, "more could not narrow the errors"),
        fitted=systematics.fitted,
        channels=systematics.channels,
        excerpt=systematics.excerpt,
        diagnostics={
            "model_fits": not misfit,
            "checks": measures | {"variance_inflation": fit.variance_inflation()},
            "dynamical_noise": float(np.sqrt(guess.noise.dynamical[DEVIATION, observed])),
            "measurement_noise": abs(
                guess.noise.measured[DEVIATION] ** 0.5 / guess.factor
            ).tolist(),
            "samples_used": int(counts[USED]),
            "share_read": totals.rows / steps,
            "jumps": int(counts[JUMP]),
            "least_variance": fit.least_variance()[: len(named)].tolist(),
        }
        | _over_time(fit, bursts)
        | _baseline(tuning, totals.counts["baseline"]),
    )


def _with_errors(
    name: str,
    k: int,
    values: np.ndarray,
    fit: MismatchFit,
    systematics: Systematics,
    is_misfit: bool,
) -> ParameterEstimate:
    size, nodes, tuning = float(np.linalg.norm(values)), len(values), systematics.tuning
    is_real = are_real(tuning.setup.channels)
    # No scatter shows the size's error, since a rough path blurs every regressor alike.
    of_size = np.clip(
        SETTINGS.size_error * tuning.misfit(),
        SETTINGS.crosstalk * is_real,
        SETTINGS.most_size_error,
    )
    errors = np.vstack(
        [
            fit.scatter[:, k],
            systematics.errors_of(fit)[:, k],
            of_size * values,
            values - fit.values[k],
        ]
    )
    # Errors with no direction of their own, for each node.
    blind = [float(((group.units[k] * group.blind[k]) ** 2).sum()) for group in fit.groups]
    floor = 1.0 if is_misfit else SETTINGS.crosstalk if is_real else SETTINGS.exactness
    even = SETTINGS.mismatch_prior**2 * np.dot(fit.kalman.freedom, blind) + (floor * size) ** 2
    variance = (errors**2).sum(axis=0)
    along = ((errors @ values) ** 2).sum() / max(size**2, 1e-300)
    across = max(variance.sum() - along, 0) + even * (nodes > 2 or along + even / nodes > size**2)
    angle = np.degrees(np.arctan2(np.sqrt(across), size))
    quantile = stdtrit(max(fit.has_data.sum() - 1, 1), 0.975)
    return parameter_estimate(name, values, np.sqrt(variance + even / nodes), quantile, angle)


def _over_time(fit: MismatchFit, bursts: float) -> dict[str, Any]:
    """Of the first parameter."""
    found = over_time(lambda weights: fit.of(weights)[..., 0, :], fit.has_data, bursts)
    return found | {"quarters": []} if any(each.blind[0].any() for each in fit.groups) else found


def _baseline(tuning: Tuning, sums: np.ndarray) -> dict[str, Any]:
    """Plain regression of each step, which needs the whole state."""
    kalman, named = tuning.kalman, np.array(tuning.named)
    if kalman.layout.has_hidden:
        return {}
    groups = [sums[1:][modes][:, named] for modes in kalman.modes]
    modes = np.hstack([solve(each[0][:, 1 + named], each[..., 0].T) for each in groups])
    return {"baseline": np.nan_to_num(kalman.to_nodes(modes)).tolist()}
