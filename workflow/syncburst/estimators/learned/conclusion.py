"""From the forcings to the estimate."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtrit

from syncburst.estimators.assumptions import CONFLICT
from syncburst.estimators.evidence import Evidence
from syncburst.estimators.learned import display, wording
from syncburst.estimators.learned.forcing import Forcing, informative_rules
from syncburst.estimators.learned.network_check import modes_differ
from syncburst.estimators.learned.patterns import Patterns, by_links, find_patterns, ways_in
from syncburst.estimators.learned.reference import scale_by_reference
from syncburst.estimators.learned.settings import SETTINGS
from syncburst.estimators.learned.significance import p_value
from syncburst.estimators.learned.stretches import View
from syncburst.estimators.learned.take import Take, edges_of
from syncburst.estimators.patterns import FEWEST_BURSTS, alignment, randomization_test, visible_part
from syncburst.estimators.regression.drift import course_of, drift_warning, drifting
from syncburst.estimators.regression.fit import angle_error, over_time
from syncburst.estimators.regression.misfit import is_refuted
from syncburst.estimators.regression.reading import Totals, early_stop_note
from syncburst.estimators.result import (
    SIGNIFICANCE,
    Estimate,
    ParameterEstimate,
    parameter_estimate,
)
from syncburst.estimators.wiring import SHAPED_BY_WIRING, network_refuted, network_unknown
from syncburst.io.caveats import Caveat
from syncburst.recordings.survey import survey_of
from syncburst.recordings.synchrony import LOOSE, usual_deviation

GUESS = 60.0  # degrees: how far off a pattern of noise is


@dataclass
class _Draft:
    """An estimate in the making."""

    spaces: list[Forcing]
    found: Patterns
    is_detected: bool
    is_absolute: bool = False
    warnings: list[Caveat] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)

    @property
    def modes(self) -> int:
        return sum(space.modes.shape[1] for space in self.spaces)


def conclude(
    evidence: Evidence,
    take: Take,
    totals: Totals,
    spaces: list[Forcing],
    pairs: list[list[Forcing]] | str,
) -> Estimate:
    """`pairs` are each eigenspace's forcings in a take and its reference, or why there are none."""
    names, level = evidence.recording.names, p_value([space.scores for space in spaces])
    is_detected, is_aliased = level < SIGNIFICANCE, _is_aliased(take.view, spaces[0])
    # Each eigenspace's forcing has a scale of its own, which only a reference take measures.
    loudest, is_uniform = max(spaces, key=lambda each: each.loudness), evidence.network.is_uniform
    shown = ways_in(loudest) if is_detected and is_uniform else 1
    # With aliasing, further ways may be the delays' own. One mode or forcing has room for one.
    can_count = is_uniform and not is_aliased and min(loudest.matrix.shape) > 1
    ways = shown if can_count else 1
    draft = _Draft([loudest], find_patterns(loudest, ways), is_detected)
    drifts = [names[k] for k in _drifting(take, totals, spaces)]
    draft.warnings += drift_warning(drifts, len(names), evidence.windows)

    _judge_record(draft, evidence, take, totals, is_aliased)
    if not is_detected and _bursts_share_a_pattern(evidence):
        if draft.diagnostics["share_used"] < SETTINGS.little_used or _is_coarse(take.view):
            warnings = [wording.ONLY_BURSTS, *draft.warnings]
            return evidence.estimate("learned", status="not_applicable", warnings=warnings)
        (draft.warnings if is_aliased else draft.notes).append(wording.BURSTS_DISAGREE)
    doubt = _doubt_of_wiring(draft, evidence, take, shown, is_aliased)
    if ways > 1:
        draft.diagnostics |= extreme_units(names, draft.found.values)
    if is_detected and not can_count:
        draft.notes.append(wording.UNCOUNTED)
    if evidence.reference:
        _use_reference(draft, evidence, pairs)
    elif is_detected:
        draft.notes.append(wording.UNSIGNED)
    _judge_patterns(draft, evidence, ways)

    hidden, has_data = len(names) - 1 - draft.modes, draft.spaces[0].fit.has_data
    bursts = len(evidence.bursts) * draft.diagnostics["share_read"]
    estimates, edges = _with_errors(draft, evidence), edges_of(take, evidence.windows)
    first = draft.found.values[0]
    of_links = by_links(first, evidence.network, evidence.link_tolerance)
    draft.diagnostics["angle_by_links_deg"] = angle_error(first, of_links)
    found = evidence.estimate(
        "learned",
        p_value=level,
        signed=draft.is_absolute,
        absolute=draft.is_absolute,
        estimates=estimates,
        drifts=drifts,
        course=course_of(draft.found.unscaled, has_data, edges, evidence.windows, estimates),
        bias=wording.BIAS,
        warnings=draft.warnings,
        notes=draft.notes,
        visible_eigenvalues=_eigenvalues(evidence, draft.spaces) if hidden else None,
        hidden_modes=hidden,
        diagnostics=draft.diagnostics | over_time(draft.found.fit, has_data, bursts),
        ways=0 if not is_detected else ways if can_count else None,
        channels=display.channel_errors(take),
        excerpt=display.excerpt(take),
    )
    if doubt:
        return found.withheld("needs_network", doubt)
    if evidence.network.mixes_modes:
        return found.withheld("not_applicable", SHAPED_BY_WIRING)
    if is_detected and not is_uniform and not draft.is_absolute:
        unused = [each for each in draft.warnings if each.code == "reference_unused"]
        return found.withheld("not_applicable", next(iter(unused), wording.NEEDS_REFERENCE))
    return found


def _doubt_of_wiring(
    draft: _Draft, evidence: Evidence, take: Take, ways: int, is_aliased: bool
) -> Caveat | None:
    """On another network each mode has a response of its own, and one part acts as several."""
    network, is_stated = evidence.network, evidence.network_is_known
    if not draft.is_detected or network.nodes < 3 or not network.is_uniform:
        return None
    if not is_aliased and modes_differ(take, (draft.found.values @ take.view.basis).T, is_stated):
        return network_refuted(is_stated)
    return network_unknown(wording.SEVERAL_WAYS) if ways > 1 and not is_stated else None


def _drifting(take: Take, totals: Totals, spaces: list[Forcing]) -> list[int]:
    view, chosen = take.view, informative_rules(totals)
    groups = [view.informed(totals.sums[k], take.rules[k].modes) for k in chosen]
    bases = [view.basis[:, take.rules[k].modes] for k in chosen]
    effect = sum(float((space.matrix**2).sum()) for space in spaces)
    return drifting(groups, bases, len(spaces[0].whole), view.terms, effect)


def _judge_record(
    draft: _Draft, evidence: Evidence, take: Take, totals: Totals, is_aliased: bool
) -> None:
    recording, view, rule = evidence.recording, take.view, take.rules[0]
    used, features = int(totals.counts["used"].max()) * view.stride / totals.rows, rule.features
    draft.diagnostics |= {"share_read": totals.rows / recording.steps, "share_used": used}
    draft.notes.append(
        wording.what_was_learned(features.lags, features.count, rule.order, view.stride)
    )
    enough = f"the pattern was then known to about {SETTINGS.enough_angle:g}°"
    draft.notes += early_stop_note(totals.rows, recording.steps, enough)
    for rule_of_space, sums in zip(take.rules, totals.sums, strict=True):
        modes = rule_of_space.modes
        if is_refuted(view.informed(sums, modes), modes.stop - modes.start):
            draft.warnings.append(CONFLICT)
            break
    if is_aliased:
        draft.warnings.append(wording.delays_matter(view.cycle))
    if not view.is_flow and recording.is_flow is None:
        draft.notes.append(wording.STEPS_OF_A_MAP)
    if used < SETTINGS.little_used:
        draft.warnings.append(wording.little_used(used))
    if (apart := float((view.usual / view.spread).max())) > LOOSE:
        draft.warnings.append(wording.loosely_synchronized(apart))


def _use_reference(draft: _Draft, evidence: Evidence, pairs: list[list[Forcing]] | str) -> None:
    assert evidence.reference
    names, (_, unit, amount) = evidence.recording.names, evidence.reference
    if isinstance(pairs, str):
        draft.warnings.append(wording.unused_reference(pairs))
    elif not (result := scale_by_reference(pairs, unit, amount)):
        draft.warnings.append(wording.unused_reference(wording.STEP_UNSEEN))
    elif result.stray is not None:
        draft.warnings.append(
            wording.unused_reference(wording.stray_change(names, unit, result.stray))
        )
    else:
        draft.found, draft.is_absolute = result.found, True
        draft.spaces, (share, error) = [pairs[k][0] for k in result.seen], result.unremovable
        shown = result.unremovable if draft.is_detected else None
        draft.notes.insert(0, wording.trimming(names[unit], amount, shown))
        draft.diagnostics["unremovable"] = share**0.5 if draft.is_detected else None
        if draft.is_detected and share > SETTINGS.other_parts**2 + 2 * error:
            draft.warnings.append(wording.other_parts(share**0.5))


def _judge_patterns(draft: _Draft, evidence: Evidence, ways: int) -> None:
    recording, warnings, modes = (
        evidence.recording,
        draft.warnings,
        len(evidence.recording.names) - 1,
    )
    if ways > 1:
        furthest, pair = draft.diagnostics["furthest"], draft.diagnostics["best_match"]
        warning = wording.several_ways(ways, furthest, pair, not draft.is_absolute)
        warnings.append(warning)
    if not draft.is_detected:
        draft.notes.insert(0, wording.closeness(usual_deviation(recording, survey_of(recording))))
    elif draft.modes < modes:
        warnings.append(wording.hidden_modes(modes - draft.modes, modes))
    if not draft.is_absolute and modes == 1:
        warnings.append(wording.ONE_SHAPE)


def _with_errors(draft: _Draft, evidence: Evidence) -> list[ParameterEstimate]:
    found, first, estimates = draft.found, draft.spaces[0], []
    labels = [f"pattern {k + 1}" for k in range(len(found.values))]
    if len(labels) == 1:
        labels = ["trimmer" if draft.is_absolute else evidence.parameters[0]]
    seen = np.hstack([space.modes for space in draft.spaces])
    quantile = float(stdtrit(first.fit.has_data.sum() - 1, 0.975))
    for label, values, covariance in zip(labels, found.values, found.covariance, strict=True):
        # A mode that the reference take does not show may hold as much as any that it does.
        unseen = (np.eye(len(values)) - 1 / len(values) - seen @ seen.T) / draft.modes
        of_links = by_links(values, evidence.network, evidence.link_tolerance)
        covariance = covariance + of_links + (values @ values) * unseen
        angle = angle_error(values, covariance)
        if not draft.is_detected and not draft.is_absolute:
            angle = max(angle, GUESS)
            covariance = covariance + np.eye(len(values)) * np.sin(np.radians(GUESS)) ** 2
        elif draft.modes == 1 and not draft.is_absolute:  # only the size can be off
            covariance = covariance + np.outer(values, values) * first.size_error() ** 2
        stderr = np.sqrt(np.maximum(np.diag(covariance), 0))
        estimates.append(parameter_estimate(label, values, stderr, quantile, angle))
    return estimates


def _bursts_share_a_pattern(evidence: Evidence) -> bool:
    """By the test of `pca`."""
    if len(evidence.bursts) < FEWEST_BURSTS:
        return False
    return randomization_test(visible_part(evidence), alignment) < SIGNIFICANCE


def _is_coarse(view: View) -> bool:
    return view.is_flow and view.cycle < SETTINGS.fewest_in_a_cycle


def _is_aliased(view: View, space: Forcing) -> bool:
    """Whether the channels' delays could make much of the forcing that shows."""
    shown = np.linalg.norm(space.matrix, 2) ** 2
    noise = len(space.matrix) * np.trace(space.scores.noise)
    may_be_false = np.trace(space.scores.leak) > max(SETTINGS.imitated**2 * shown, noise)
    return _is_coarse(view) or (view.is_flow and bool(may_be_false))


def extreme_units(names: tuple[str, ...], patterns: np.ndarray) -> dict[str, Any]:
    """The unit that is furthest from the rest, and the two that match best, in [way, node]."""
    squares = (patterns**2).sum(axis=0)
    distance = squares[:, None] + squares - 2 * patterns.T @ patterns
    np.fill_diagonal(distance, np.inf)
    pair = [names[k] for k in sorted(divmod(int(distance.argmin()), len(names)))]
    return {
        "furthest": names[int(squares.argmax())],
        "best_match": pair,
        "patterns": patterns.tolist(),
    }


def _eigenvalues(evidence: Evidence, spaces: list[Forcing]) -> list[float]:
    seen = np.hstack([space.modes for space in spaces])
    every = evidence.network.eigenspaces
    return [value for value, basis in every if np.linalg.norm(basis[:, 0] @ seen) > 0.5]
