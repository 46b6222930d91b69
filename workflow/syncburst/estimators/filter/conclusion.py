"""From the sums to an estimate, whose errors hold all that is known to limit it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from syncburst.estimators.evidence import Evidence, Model
from syncburst.estimators.filter import checks
from syncburst.estimators.filter.baseline import baseline_of
from syncburst.estimators.filter.combinations import find_combinations
from syncburst.estimators.filter.errors import ErrorBudget, as_if_simultaneous
from syncburst.estimators.filter.group_fit import Observability
from syncburst.estimators.filter.rewiring import listed_links
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.solution import MismatchFit, with_others
from syncburst.estimators.filter.state import DEVIATION, JUMP, USED
from syncburst.estimators.filter.systematics import Systematics
from syncburst.estimators.filter.unusable import why_state_is_lost
from syncburst.estimators.regression.drift import course_of, drift_warning, drifting
from syncburst.estimators.regression.fit import over_time
from syncburst.estimators.regression.reading import Totals, early_stop_note
from syncburst.estimators.result import Estimate, ParameterEstimate
from syncburst.model.system import OUTPUT


def conclude(
    evidence: Evidence,
    systematics: Systematics,
    totals: Totals,
    edges: np.ndarray,
    stated: np.ndarray | None,
) -> Estimate:
    tuning, counts, steps = systematics.tuning, totals.counts["status"], evidence.recording.steps
    kalman, named, guess = tuning.kalman, tuning.named, tuning.setup.guess
    assert evidence.model
    # A value that is known less well than its tolerance tells is better left out.
    coarsest = SETTINGS.mismatch_prior if evidence.model.tolerances else np.inf
    observability = tuning.observability._replace(coarsest=coarsest)
    fit, others = _fit(systematics, totals, observability)
    measures = checks.measures(systematics, counts)
    misfit = checks.misfit_warning(measures)
    simultaneous = as_if_simultaneous(fit, tuning)
    budget, each_alone = (
        ErrorBudget(fit, systematics, simultaneous, bool(misfit)),
        np.eye(len(fit.chosen)),
    )
    if systematics.links.joint:
        others = {k: p for k in others if (p := budget.p_value([k])) < SETTINGS.another_differs}
    estimates = list(map(budget.of, evidence.parameters, each_alone))
    names, columns = [kalman.own[k] for k in fit.chosen], np.take(kalman.columns, fit.chosen)
    nominal, fitted = tuning.shared.start.guess.shared[columns], guess.shared[columns]
    if not misfit and (cause := why_state_is_lost(kalman, counts)):
        return evidence.refusal("filter", "not_applicable", cause)
    warnings = checks.warnings(fit, simultaneous, systematics, others, estimates)
    drifts = [] if misfit else [evidence.recording.names[k] for k in _drifting(fit, systematics)]
    warnings = drift_warning(drifts, kalman.network.nodes, evidence.windows) + warnings
    observed = kalman.layout.recorded[kalman.layout.observed]
    bursts = len(evidence.bursts) * totals.rows / steps
    fitted_values, is_open = dict(systematics.fitted), math.isinf(evidence.link_tolerance)
    if not is_open:
        stated = evidence.model.strength * evidence.network.weights
    elif evidence.network.nodes > 2:  # the links have it
        del fitted_values[next(reversed(fitted_values))]
    p_value = budget.p_value(named) if systematics.links.joint else fit.test(named)[0]
    found = evidence.estimate(
        "filter",
        p_value=1.0 if misfit else p_value,
        signed=True,
        absolute=True,
        estimates=estimates,
        status="model_misfit" if misfit else "ok",
        warnings=[misfit] if misfit else warnings,
        combinations=[] if misfit else find_combinations(budget, names, nominal, fitted),
        drifts=drifts,
        course=course_of(fit.of, fit.has_data, edges, evidence.windows, estimates),
        assumes=checks.assumes(evidence, fit),
        notes=checks.notes(systematics, counts)
        + early_stop_note(totals.rows, steps, "more could not narrow the errors"),
        fitted=fitted_values,
        links=[]
        if misfit
        else listed_links(systematics, evidence.recording.names, stated, is_open),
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
        | baseline_of(totals.counts.get("baseline", np.zeros(0))),
    )
    if not misfit and (doubt := checks.wiring(systematics, evidence)):
        return found.withheld("needs_network", doubt)
    return found


def beyond_tolerances(model: Model, systematics: Systematics, totals: Totals) -> dict[str, float]:
    """For each part whose tolerance the record refutes, its largest mismatch over that."""
    if not model.tolerances:
        return {}
    tuning = systematics.tuning
    fit = _fit(systematics, totals, tuning.observability)[0]
    budget, names = ErrorBudget(fit, systematics, None, False), tuning.kalman.own
    estimates = map(budget.of, [names[k] for k in fit.chosen], np.eye(len(fit.chosen)))
    return times_beyond(estimates, dict(zip(names, tuning.shared.start.tolerances, strict=False)))


def times_beyond(
    estimates: Iterable[ParameterEstimate], most: Mapping[str, float]
) -> dict[str, float]:
    """`most` are the tolerances in the parameters' own units."""
    found = {}
    for own in estimates:
        limit = most.get(own.parameter) or math.inf
        # About their mean, parts can differ by nearly twice their tolerance.
        if (np.abs(own.values) - SETTINGS.exceeded * np.array(own.stderr)).max() > 2 * limit:
            found[own.parameter] = float(np.abs(own.values).max() / limit)
    return found


def _fit(
    systematics: Systematics, totals: Totals, observability: Observability
) -> tuple[MismatchFit, dict[int, float]]:
    """With the p-values of the parameters that are not named and yet differ."""
    tuning, kalman = systematics.tuning, systematics.tuning.kalman
    sums = tuning.setup.informed(totals.sums)
    if systematics.links.joint:  # which has tested them, and knows better
        others = dict.fromkeys(tuning.chosen[len(tuning.named) :], 0.0)
        return MismatchFit(kalman, sums, tuning.chosen, observability), others
    fit, others = with_others(kalman, sums, tuning.named, observability)
    # An error of the shared fit also leaks one parameter's mismatch into another's.
    errors = systematics.errors_of(fit)
    others = {k: p for k in others if (p := fit.test([k], errors)[0]) < SETTINGS.another_differs}
    is_refuted = fit.refutes([k for k in fit.chosen if k not in others])
    rest = [k for k, name in enumerate(kalman.own) if name != OUTPUT and k not in fit.chosen]
    return MismatchFit(kalman, sums, fit.chosen + rest * is_refuted, observability), others


def _drifting(fit: MismatchFit, systematics: Systematics) -> list[int]:
    """In any parameter, named or not. Where the modes mix, only the training is free of hum."""
    tuning, kalman = systematics.tuning, fit.kalman
    sums = systematics.sums if systematics.links.joint else fit.sums
    basis = kalman.to_nodes(np.eye(kalman.modes[-1].stop)).T
    bases = [basis[:, modes] for modes in kalman.modes]
    return drifting(sums, bases, len(kalman.own), tuning.setup.terms, fit.effect())


def _over_time(fit: MismatchFit, bursts: float) -> dict[str, Any]:
    """Of the first parameter."""
    found = over_time(lambda weights: fit.of(weights)[..., 0, :], fit.has_data, bursts)
    return found | {"quarters": []} if any(each.blind[0].any() for each in fit.groups) else found
