"""An estimate with reference takes, where their effects say more than `learned` can.

That is so with a step in each unit but one, which needs no network. And it is so with a step that
mostly makes its unit faster or slower: `learned` would give that lag to the channels, and judge the
step by the little that is left.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from syncburst.analysis.estimating import analyse
from syncburst.bursts.extraction import Bursts
from syncburst.estimators.evidence import Reference
from syncburst.estimators.learned import wording
from syncburst.estimators.regression.fit import angle_error
from syncburst.estimators.regression.terms import SLOPE
from syncburst.estimators.result import Estimate, parameter_estimate
from syncburst.io.caveats import Caveat, without
from syncburst.model.network import named_network
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import NEGLIGIBLE_DELAY, have_one_cycle, survey_of
from syncburst.recordings.synchrony import why_not_synchronized
from syncburst.response.deviations import PARTS, Deviations
from syncburst.response.effects import DROWNED, Effects, by_references
from syncburst.response.remainder import Remainder
from syncburst.response.turns import EFFECT_ERROR, find_turns

# The lag's share of the effect's square: from which the rest is too little to judge the step by,
# and from which the lag counts if the channels' delays are known.
ONLY_A_LAG, PARTLY_A_LAG = 0.85, 0.3
UNEXPLAINED = 5e-4  # of the deviations' variance, in any one shape, once the steps have their part
STEP_IS_A_LAG = Caveat(
    "step_is_a_lag",
    "The reference take was not used, so the values have no sign and no size. Its step mostly "
    "makes the unit faster or slower, which looks just like a channel's delay. Add --simultaneous "
    "if the channels are sampled at once, or else give a --calibration.",
)
BY_UNIT = (
    "The values are in the units of the changes, and describe the first take. To match the units, "
    "change each by minus its value. If they differ in other parts too, that is this part's best "
    "setting, and not its own mismatch."
)


def analyse_with_references(
    recording: Recording,
    apparatus: Apparatus,
    method: str,
    bursts: Bursts | None,
    references: Sequence[Reference],
    **options: Any,
) -> Estimate:
    """As `analyse`, but a lagging step gives the values of `trim`, or proportions alone."""
    if len(references) > 1:
        # The verdict of all to all holds on any network.
        plain = replace(apparatus, kind="all_to_all", network=None, network_is_stated=True)
        return _by_unit(analyse(recording, plain, method, bursts, **options), recording, references)
    reference = next(iter(references), None)
    found = _lagging_step(recording, apparatus, reference) if reference else None
    if not found or not reference:
        return analyse(recording, apparatus, method, bursts, reference=reference, **options)
    deviations, effects = found
    estimate = analyse(recording, apparatus, method, bursts, **options)
    if not estimate.estimates:
        return estimate
    if not recording.knows_delays or deviations.refuted:
        return replace(estimate, warnings=[STEP_IS_A_LAG, *estimate.warnings])
    turns = find_turns(effects.remainders(deviations), effects.trimmers)
    note = wording.trimming(recording.names[reference.unit], reference.amount, None)
    return replace(
        _with_values(estimate, -turns.values[0], turns.covariance[0], turns.floor),
        warnings=effects.warnings + without(estimate.warnings, *wording.OF_PROPORTIONS),
        notes=[note, *(each for each in estimate.notes if each != wording.UNSIGNED)],
    )


def _with_values(
    estimate: Estimate, values: np.ndarray, covariance: np.ndarray, unremovable: float
) -> Estimate:
    stderr, angle = np.sqrt(covariance.diagonal()), angle_error(values, covariance)
    kept = {key: x for key, x in estimate.diagnostics.items() if key not in ("quarters", "growth")}
    return replace(
        estimate,
        signed=True,
        course=[],  # which is of the pattern, and not in the trimmer's units
        absolute=True,
        estimates=[parameter_estimate("trimmer", values, stderr, stdtrit(PARTS - 1, 0.975), angle)],
        diagnostics=kept | {"unremovable": unremovable if estimate.detected else None},
    )


def _by_unit(verdict: Estimate, recording: Recording, references: Sequence[Reference]) -> Estimate:
    if verdict.status not in ("ok", "needs_network"):
        return verdict
    first = survey_of(recording)
    for each in references:
        survey = survey_of(each.recording)
        if cause := why_not_synchronized(each.recording, survey):
            cause = f"In the one with {recording.names[each.unit]} changed: {cause}"
        elif first.is_flow and not have_one_cycle(first.turn, survey.turn):
            cause = wording.other_rate(survey.turn, first.turn)
        if cause:
            return verdict.withheld("not_applicable", wording.unused_reference(cause))
    deviations, names = Deviations(recording), ["the trimmer"] * len(references)
    with np.errstate(all="ignore"):
        effects = by_references(
            deviations, named_network("all_to_all", verdict.nodes), names, references
        )
    if not effects:
        return verdict.withheld("too_short", wording.unused_reference(wording.TOO_SHORT))
    if effects.trimmers.errors[0] > DROWNED:
        return verdict.withheld("not_applicable", effects.warnings[0])
    space, basis = (
        Remainder(deviations, effects.steps[0].products, share=UNEXPLAINED),
        effects.products[0].basis,
    )
    modes, covariance = effects.steps[0].mismatch(space)
    if (np.linalg.eigvalsh(covariance) <= 0).any():
        return verdict.withheld("not_applicable", STEP_IS_A_LAG)
    covariance += EFFECT_ERROR**2 / 2 * np.outer(modes, modes)  # no step is quite linear
    left = np.trace(space.covariance(-np.tensordot(modes, effects.steps[0].ties, 1)))
    floor = math.sqrt(np.clip(left / np.trace(space.covariance()), 0, 1))
    kept = without(verdict.warnings, *wording.OF_PROPORTIONS, "network_refuted", "several_ways")
    return replace(
        _with_values(verdict, basis @ modes, basis @ covariance @ basis.T, floor),
        status="ok",
        ways=None,
        bias=None,
        warnings=effects.warnings + kept,
        notes=[
            BY_UNIT,
            *(x for x in verdict.notes if x not in (wording.UNSIGNED, wording.UNCOUNTED)),
        ],
    )


def _lagging_step(
    recording: Recording, apparatus: Apparatus, reference: Reference
) -> tuple[Deviations, Effects] | None:
    takes = recording, reference.recording
    first, second = surveys = list(map(survey_of, takes))
    is_alike = first.is_flow and second.is_flow and have_one_cycle(first.turn, second.turn)
    if len(recording.names) < 2 or not is_alike or any(map(why_not_synchronized, takes, surveys)):
        return None
    change = (second.lags - first.lags)[reference.unit, recording.observed]
    if recording.is_even and abs(change) < NEGLIGIBLE_DELAY:
        return None
    deviations, network = Deviations(recording), apparatus.network_for(len(recording.names))
    if deviations.is_bursting:
        return None
    with np.errstate(all="ignore"):
        effects = by_references(deviations, network, ["the trimmer"], [reference])
    if not effects or effects.trimmers.errors[0] > 1 or effects.refutation:
        return None
    pairs = zip(effects.products, effects.coefficients, strict=True)
    total = np.sum(
        [each.of_effects(own).parts[:, : SLOPE + 2, : SLOPE + 2] for each, own in pairs], (0, 1)
    )
    is_lag = (
        total[0, -1] ** 2
        > (PARTLY_A_LAG if recording.knows_delays else ONLY_A_LAG) * total[0, 0] * total[-1, -1]
    )
    return (deviations, effects) if is_lag else None
