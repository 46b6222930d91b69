"""From the sums to an estimate, whose errors hold all that is known to limit it."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.filter import doubts
from syncburst.estimators.filter.inference import (
    ANOTHER_DIFFERS,
    EXACTNESS,
    Fit,
    sharpened,
    with_others,
)
from syncburst.estimators.filter.instrument import are_real
from syncburst.estimators.filter.pilot import Pilot
from syncburst.estimators.filter.state import APART, BREAK, DEVIATION, JUMP, UNSEEN, USED
from syncburst.estimators.filter.sums import PARTS, Sums, solve
from syncburst.estimators.filter.sweep import Totals
from syncburst.estimators.filter.tuning import Tuning
from syncburst.estimators.result import Estimate, ParameterEstimate, parameter_estimate
from syncburst.recordings.segments import Batch

FEWEST_SAMPLES = 500
# Of the mismatch: what real channels add, by crosstalk and by the errors of their corrections.
LEAKAGE = 2e-3
# The error of the mismatch's size, over the mean's misfit. No scatter shows it, since a rough
# path blurs every regressor alike. It is 3 to 15 for a diode's kinks and for AC coupling.
STRETCH, MOST_STRETCH = 12.0, 0.1
UNSEEN_SIZE = 0.03  # of a parameter: what a combination that is not seen is taken to be within


def conclude(
    evidence: Evidence,
    pilot: Pilot,
    totals: Totals,
    growth: list[tuple[int, np.ndarray]],
    share: float,
) -> Estimate:
    tuning, counts = pilot.tuning, totals.counts
    if counts[USED] < FEWEST_SAMPLES:
        return _without_answer(evidence, tuning, counts)
    follower, named, guess = tuning.follower, tuning.named, tuning.setting.guess
    fit, others = with_others(follower, totals.sums, named, tuning.sight)
    # An error of the shared fit also leaks one parameter's mismatch into another's.
    errors = pilot.errors_of(fit)
    others = {k: p for k in others if (p := fit.test([k], errors)[0]) < ANOTHER_DIFFERS}
    checks = doubts.checks(pilot, counts)
    misfit = doubts.misfit_warning(checks)
    values = sharpened(fit, tuning.setting.terms)
    estimates = [
        _estimate(name, k, values[k], fit, pilot, bool(misfit))
        for k, name in enumerate(evidence.parameters)
    ]
    warnings = [misfit] if misfit else doubts.warnings(fit, pilot, others, estimates)
    unit, steps = abs(guess.factor), evidence.recording.steps
    dynamical = guess.noise.dynamical[DEVIATION, follower.layout.held[follower.layout.observed]]
    return Estimate(
        method="filter",
        names=list(evidence.recording.names),
        bursts=len(evidence.bursts),
        steps=evidence.bursts.steps,
        p_value=1.0 if misfit else fit.test(named)[0],
        signed=True,
        absolute=True,
        estimates=estimates,
        status="model_misfit" if misfit else "ok",
        warnings=warnings,
        notes=doubts.notes(pilot, counts, share),
        fitted=pilot.fitted,
        channels=pilot.channels,
        excerpt=pilot.excerpt,
        diagnostics={
            "model_fits": not misfit,
            "checks": checks | {"variance_inflation": fit.variance_inflation()},
            "dynamical_noise": float(np.sqrt(dynamical)),
            "measurement_noise": (np.sqrt(guess.noise.measured[DEVIATION]) / unit).tolist(),
            "samples_used": int(counts[USED]),
            "share_read": share,
            "jumps": int(counts[JUMP]),
            "least_variance": fit.least_variance()[: len(named)].tolist(),
            "growth": {
                "bursts": [len(evidence.bursts) * done / steps for done, _ in growth],
                "values": [values.tolist() for _, values in growth],
            },
            "quarters": _quarters(fit),
        }
        | _baseline(tuning, totals.plain),
    )


def _estimate(
    name: str, k: int, values: np.ndarray, fit: Fit, pilot: Pilot, is_misfit: bool
) -> ParameterEstimate:
    size, nodes, follower = float(np.linalg.norm(values)), len(values), fit.follower
    is_real = are_real(pilot.tuning.setting.channels)
    stretch = np.clip(STRETCH * pilot.tuning.misfit(), LEAKAGE * is_real, MOST_STRETCH) * values
    scatter = np.vstack([fit.scatter[:, k], pilot.errors_of(fit)[:, k], stretch])
    scatter = np.vstack([scatter, values - fit.values[k]])
    blind = [float((solution.blind[k] ** 2).sum()) for solution in fit.solutions]
    # Errors with no direction of their own, for each node.
    even = UNSEEN_SIZE**2 * np.dot(follower.freedom[1:], blind) / nodes
    even += (1.0 if is_misfit else LEAKAGE if is_real else EXACTNESS) ** 2 * size**2 / nodes
    variance = (scatter**2).sum(axis=0)
    along = ((scatter @ values) ** 2).sum() / max(size**2, 1e-300)
    across = max(variance.sum() - along, 0) + even * nodes * (nodes > 2 or along + even > size**2)
    angle = np.degrees(np.arctan2(np.sqrt(across), size))
    quantile = stdtrit(max(fit.parts - 1, 1), 0.975)
    return parameter_estimate(name, values, np.sqrt(variance + even), quantile, angle)


def _quarters(fit: Fit) -> list[dict[str, Any]]:
    """The first parameter from each quarter of the record alone."""
    quarters = []
    for quarter in range(4):
        is_in = (np.arange(PARTS) * 4 // PARTS == quarter)[:, None, None]
        sums = [Sums(parts=s.parts * is_in, cells=0 * s.cells, whole=s.whole / 4) for s in fit.sums]
        own = Fit(fit.follower, sums, fit.chosen, fit.sight)
        if own.parts > 1 and not any(solution.blind[0].any() for solution in own.solutions):
            stderr = np.sqrt((own.by_part[:, 0] ** 2).sum(axis=0))
            found = {"values": own.values[0].tolist(), "stderr": stderr.tolist()}
            quarters.append({"quarter": quarter + 1} | found)
    return quarters


def _baseline(tuning: Tuning, plain: np.ndarray) -> dict[str, Any]:
    """Plain regression of each step, which needs the whole state."""
    follower, named = tuning.follower, np.array(tuning.named)
    if follower.layout.has_hidden:
        return {}
    groups = [plain[follower.rows_of(g)][:, named] for g in follower.groups]
    modes = np.hstack([solve(sums[0][:, 1 + named], sums[..., 0].T) for sums in groups])
    return {"baseline": np.nan_to_num(follower.to_nodes(modes)).tolist()}


def refusal(evidence: Evidence, tuning: Tuning, batch: Batch) -> Estimate:
    """For a record of which the pilot could use next to nothing."""
    setting = tuning.setting
    trace = tuning.follower.run(*setting.corrected(batch), setting.guess, of_deviations=False)
    is_known = np.isfinite(trace.signal).any(axis=-1)
    return _without_answer(evidence, tuning, np.bincount(trace.status[is_known], minlength=7))


def _without_answer(evidence: Evidence, tuning: Tuning, counts: np.ndarray) -> Estimate:
    held, status = ", ".join(evidence.recording.variables), "too_short"
    hidden = [
        v for v in tuning.follower.system.state_variables if v not in evidence.recording.variables
    ]
    cause = f"Fewer than {FEWEST_SAMPLES} synchronized samples could be used. Record for longer."
    if counts[APART] > 0.5 * counts.sum():
        cause = "The units are seldom close to synchrony. Couple them more strongly."
    elif counts[UNSEEN] > 0.3 * counts.sum() and hidden:
        status = "not_applicable"
        cause = f"{', '.join(hidden)} cannot be seen from {held}. Record another variable."
    elif counts[JUMP] > max(counts[BREAK], 10):
        status = "model_misfit"
        faint = f", or {', '.join(hidden)} cannot be seen well enough from {held}" * bool(hidden)
        cause = f"The model cannot follow the recording{faint}. {doubts.CHECK_THE_MODEL}"
    return Estimate(
        method="filter",
        names=list(evidence.recording.names),
        bursts=len(evidence.bursts),
        steps=evidence.bursts.steps,
        status=status,
        warnings=[cause],
    )
