"""The only way from a take to its turns, or to a plain reason for none."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from syncburst.analysis.estimating import analyse, lacks, model_of
from syncburst.analysis.pooling import check_drifts
from syncburst.analysis.references import analyse_with_references
from syncburst.analysis.rehearsal import compile_filter
from syncburst.config.changes import has_unit_steps
from syncburst.estimators.assumptions import CONFLICT, assumes, doubted_by
from syncburst.estimators.evidence import Model, Reference
from syncburst.estimators.result import Estimate, network_of
from syncburst.estimators.wiring import SHAPED_BY_WIRING
from syncburst.io.caveats import Caveat
from syncburst.io.errors import InputError
from syncburst.model.network import Network
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.feedback import why_delayed
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of
from syncburst.recordings.synchrony import why_not_synchronized
from syncburst.response.deviations import FEWEST_CYCLES, Deviations
from syncburst.response.effects import Effects, by_model, by_references
from syncburst.response.remainder import Remainder
from syncburst.response.sync_error import SyncError
from syncburst.response.turns import Turns, find_turns
from syncburst.trimming import wording
from syncburst.trimming.excerpt import excerpt_of
from syncburst.trimming.gains import refuted_gains
from syncburst.trimming.ranking import rank
from syncburst.trimming.result import Trim


def advise(
    recording: Recording,
    apparatus: Apparatus,
    trimmers: Sequence[str],
    references: Sequence[Reference] = (),
    before: Recording | None = None,
    hold: int | None = None,
) -> Trim:
    """With no `trimmers` it ranks the parameters. `hold` is the unit that stays as it is."""
    blank = Trim(names=list(recording.names))
    if cause := why_not_synchronized(recording, survey_of(recording)):
        return replace(
            blank, status="not_synchronized", warnings=[Caveat("not_synchronized", cause)]
        )
    if references and (delayed := why_delayed(recording, apparatus.system)):
        return replace(blank, status="not_applicable", warnings=[delayed])
    if (
        apparatus.system
        and apparatus.system.taps
        and (lack := lacks("filter", recording, apparatus))
    ):
        raise InputError(f"trim needs {lack}.")
    if apparatus.system and not references:
        compile_filter(apparatus.system)
    # 1. The deviations, and each trimmer's effect on them along this take.
    deviations, network = Deviations(recording), apparatus.network_for(len(recording.names))
    if recording.steps < FEWEST_CYCLES * deviations.survey.turn:
        return replace(blank, status="too_short", warnings=[wording.TOO_SHORT])
    if deviations.survey.is_flow and not recording.knows_delays:
        return _withheld(deviations, "needs_channels", [wording.NEEDS_CHANNELS])
    if deviations.refuted:
        return _withheld(deviations, "needs_channels", deviations.refuted)
    estimate_for = cache(partial(_estimate, deviations, apparatus, references))
    # The checks allow at once for what the config says differs, which saves a second training.
    others = [x for x in apparatus.parameters if trimmers and x not in trimmers and not references]
    named = tuple(trimmers)
    estimate_of = partial(estimate_for, (*named, *others))
    by_unit = has_unit_steps(trimmers)
    if references and not by_unit and network.mixes_modes:
        return _withheld(deviations, "needs_network", [SHAPED_BY_WIRING])
    if not references:
        model = model_of(apparatus)
        if len(recording.names) > 2 or apparatus.finds_wiring:
            if refusal := _why_not_wired(estimate_of(), apparatus):
                return _withheld(deviations, *refusal)
            network, model = _as_found(estimate_of(), network, model)
    effects: Effects | Caveat | None
    with np.errstate(all="ignore"):  # a wrong model runs away, which the kernels catch
        if references:
            effects = by_references(deviations, network, trimmers, references, before)
        else:
            effects = by_model(deviations, network, trimmers, model)
    if isinstance(effects, Caveat):
        return replace(blank, status="model_misfit", warnings=[effects])
    if (
        not effects
        or min(each.weight.sum() for each in effects.products)
        < FEWEST_CYCLES * deviations.survey.turn / 2
    ):
        return replace(blank, status="too_short", warnings=[wording.TOO_SHORT])
    # The same checks of the wiring and the tolerances as an estimate gets.
    trimmers = [*dict.fromkeys(trimmers)]
    if (len(recording.names) > 2 and not by_unit) or (apparatus.tolerances and not references):
        if estimate_of().status == "needs_network":
            return _withheld(deviations, "needs_network", estimate_of().warnings[:1])
        if refuted := [x for x in estimate_of().warnings if x.code == "tolerance_refuted"]:
            return _withheld(deviations, "model_misfit", refuted)
    if effects.refutation:
        raise InputError(effects.refutation)
    if refuted := refuted_gains(deviations, effects):
        return _withheld(deviations, "needs_channels", refuted)
    # 2. The turns that leave the least.
    now, ranking = deviations.sync_error(), []
    calm = sum(np.trace(each.covariance()) for each in effects.remainders(deviations))
    whole = np.trace(Remainder(deviations, deviations.plain).covariance())
    bursts = deviations.is_bursting or whole - len(recording.names) * now.scatter > 3 * calm > 0
    if not trimmers:
        every = effects

        def turns_of(names: list[str]) -> Turns:
            return find_turns((own := every.only(names)).remainders(deviations), own.trimmers)

        ranked = rank(effects.trimmers.names, effects.products, turns_of)
        ranking = [own | {"expected_sync_error": now.value * each.share} for own, each in ranked]
        effects = effects.only(min(ranked, key=lambda each: each[1].share)[0]["trimmers"])
    spaces = effects.remainders(deviations)
    turns = find_turns(spaces, effects.trimmers)
    # 3. What they will do.
    warnings = effects.warnings + [wording.BURSTS] * bool(bursts)
    is_worth_it = turns.is_worth_it and now.value > 0
    if trimmers and is_worth_it and turns.held_back.any():
        warnings.append(wording.held_back(np.array(trimmers)[turns.held_back].tolist()))
    turned = effects.responses, effects.coefficients, turns.modes
    with np.errstate(all="ignore"):
        excerpts = [
            excerpt_of(deviations, spaces, *each) for each in (("now", None), ("expected", turned))
        ]
    found = replace(
        _measured(deviations, now),
        expected_sync_error=now.value * turns.share,
        gain_stderr=now.value * turns.error,
        unremovable=now.value * turns.floor,
        worth_turning=is_worth_it,
        turns=listed_turns(trimmers, turns.values, turns.covariance, hold) if trimmers else [],
        ranking=ranking,
        expected_by_unit=(now.value * turns.share * _shares(spaces, turns)).tolist(),
        warnings=warnings + wording.unseen([now]),
        excerpts=excerpts,
    )
    if not bursts:
        return found
    # The effects are those of the calm stretches, and say nothing of what the bursts will do.
    found = replace(
        found,
        expected_sync_error=None,
        gain_stderr=None,
        unremovable=None,
        expected_by_unit=[],
        excerpts=excerpts[:1],
    )
    if not trimmers:
        return found
    if (references and len(trimmers) > 1) or before:
        raise InputError(wording.ONE_REFERENCE)
    estimate = estimate_for(named)
    if refuted := [each for each in estimate.warnings if each.code == CONFLICT.code]:
        return _withheld(deviations, "needs_channels", refuted)
    return _from_estimate(found, estimate, trimmers, hold)


def _estimate(
    deviations: Deviations,
    apparatus: Apparatus,
    references: Sequence[Reference],
    trimmers: Sequence[str],
) -> Estimate:
    """Of the trimmers' parameters, or of all; or else in the units of the first reference."""
    recording = deviations.as_given
    if references:
        apparatus = replace(apparatus, parameters=tuple(trimmers))
        if has_unit_steps(trimmers):
            return analyse_with_references(recording, apparatus, "learned", None, references)
        found = analyse(recording, apparatus, "learned", reference=references[0])
    else:
        assert apparatus.system
        names = trimmers or apparatus.system.own_parameters
        found = analyse(
            recording, apparatus := replace(apparatus, parameters=tuple(names)), "filter"
        )
    check_drifts(found, recording, apparatus)
    return found


def _why_not_wired(estimate: Estimate, apparatus: Apparatus) -> tuple[str, list[Caveat]] | None:
    """With a swapped probe the turns would go to the wrong units, whatever wiring was found."""
    if refuted := [each for each in estimate.warnings if each.code == "network_refuted"]:
        return "needs_network", refuted
    is_lost = apparatus.finds_wiring and estimate.status != "ok"
    if is_lost or "too_many_units" in estimate.warning_codes:
        status = "model_misfit" if estimate.status == "model_misfit" else "needs_network"
        return status, estimate.warnings[:1]
    return None


def _as_found(estimate: Estimate, network: Network, model: Model) -> tuple[Network, Model]:
    if estimate.links and (network.mixes_modes or estimate.links[0]["stated"] is None):
        return network_of(estimate.links, estimate.names), model._replace(strength=1.0)
    if math.isnan(model.strength):  # two units of unknown wiring
        model = model._replace(strength=[*estimate.fitted.values()][-1]["value"])
    return network, model


def _measured(deviations: Deviations, now: SyncError) -> Trim:
    return Trim(
        names=list(deviations.recording.names),
        sync_error=now.value,
        sync_error_stderr=now.stderr,
        sync_error_range=now.range(),
        by_unit=now.by_unit.tolist(),
        assumes=assumes(deviations.as_given),
    )


def _withheld(deviations: Deviations, status: str, causes: list[Caveat]) -> Trim:
    now = deviations.sync_error(doubted_by(causes))
    return replace(_measured(deviations, now), status=status, warnings=causes)


def _from_estimate(plain: Trim, estimate: Estimate, names: Sequence[str], hold: int | None) -> Trim:
    """A plain fit would rest on the few largest bursts. An estimator weighs each as it deserves."""
    if estimate.status != "ok" or not estimate.absolute:
        status = "model_misfit" if estimate.status == "model_misfit" else "too_short"
        return Trim(
            names=plain.names, status=status, warnings=estimate.warnings or [wording.TOO_SHORT]
        )
    values = -np.array([each.values for each in estimate.estimates])
    variance = np.array([np.diag(np.square(each.stderr)) for each in estimate.estimates])
    values[(values**2).sum(axis=1) < np.trace(variance, axis1=1, axis2=2)] = 0
    return replace(
        plain,
        worth_turning=estimate.detected and bool(values.any()),
        turns=listed_turns(names, values, variance, hold),
        assumes=estimate.assumes,
        warnings=[wording.BURSTS, *estimate.warnings]
        + [each for each in plain.warnings if each.code == "unseen_part"],
    )


def listed_turns(
    names: Sequence[str], values: np.ndarray, covariance: np.ndarray, hold: int | None
) -> list[dict[str, object]]:
    shift = np.eye(values.shape[1])
    if hold is not None:
        shift[:, hold] -= 1
    stderr = np.sqrt(abs((shift @ covariance * shift).sum(axis=2)))
    return [
        {"trimmer": name, "values": (shift @ own).tolist(), "stderr": errors.tolist()}
        for name, own, errors in zip(names, values, stderr, strict=True)
    ]


def _shares(spaces: Sequence[Remainder], turns: Turns) -> np.ndarray:
    """Each unit's deviation after the turns, over their root mean square."""
    squares = np.zeros(turns.values.shape[1])
    for space, own in zip(spaces, turns.modes, strict=True):
        basis = space.products.basis
        squares += np.maximum((basis @ space.covariance(own) * basis).sum(axis=1), 1e-300)
    return np.asarray(np.sqrt(squares / squares.mean()))
