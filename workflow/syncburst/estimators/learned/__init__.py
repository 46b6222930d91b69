"""The mismatch with no equations: the record itself shows how deviations grow.

What that rule and the channels' errors leave over is a forcing of each unit, which is a function of
the synchronous state times the unit's mismatch. docs/learned.md derives it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.learned import wording
from syncburst.estimators.learned.conclusion import conclude
from syncburst.estimators.learned.forcing import Forcing, forcings_of, informative_rules
from syncburst.estimators.learned.passes import totals_of
from syncburst.estimators.learned.resampling import evenly_sampled
from syncburst.estimators.learned.settings import SETTINGS
from syncburst.estimators.learned.significance import p_value
from syncburst.estimators.learned.take import Take, edges_of, prepare, prepare_alike
from syncburst.estimators.learned.view import segment_length
from syncburst.estimators.regression.reading import Totals, running_totals
from syncburst.estimators.result import SIGNIFICANCE, Estimate
from syncburst.io.caveats import Caveat
from syncburst.recordings.clipping import with_clipped_samples
from syncburst.recordings.recording import Recording
from syncburst.recordings.segments import batches
from syncburst.recordings.survey import have_one_cycle, survey_of
from syncburst.recordings.synchrony import (
    are_copies,
    is_periodic,
    usual_deviation,
    why_not_synchronized,
    why_nothing_shows,
)

BATCH_VALUES = 2**17
LONGEST_MAP_CYCLE = 30  # samples; a rough signal that crosses its mean less often is mostly at rest
CLEAR_FORCING = SIGNIFICANCE / 100  # a p-value with no bound on false forcings, which errs low


def estimate(evidence: Evidence) -> Estimate:
    # 1. Take the record at even times, and learn the rule from some segments of it.
    whole = with_clipped_samples(evidence.recording)
    uses_clipped, recording = whole is not evidence.recording, evenly_sampled(whole)
    evidence = replace(evidence, recording=recording)
    survey = survey_of(recording)
    # On a periodic orbit unknown channels can imitate any forcing.
    is_hopeless = are_copies(survey) or (
        not recording.knows_delays and is_periodic(recording, survey)
    )
    if is_hopeless or not (take := prepare(recording, evidence.network)):
        return _refusal(evidence)
    # 2. Filter the whole record with that rule, and keep the regression's sums.
    totals = read_record(evidence, take)
    if not informative_rules(totals):
        return _refusal(evidence)
    # 3. Solve for the forcings that no channel's error can imitate.
    if not (spaces := [each[0] for each in forcings_of([(take, totals)])]):
        return evidence.refusal("learned", "not_applicable", wording.UNSEEN)
    # 4. Do the same for a reference take.
    pairs = _with_reference(evidence, take, totals) if evidence.reference else []
    # 5. Test the forcings, and factor them into patterns.
    result = conclude(evidence, take, totals, spaces, pairs)
    if result.status == "ok" and (doubt := why_too_coarse(take, spaces, result.detected)):
        return evidence.estimate("learned", status="not_applicable", warnings=[doubt])
    return replace(
        result,
        notes=result.notes + [wording.RESAMPLED] * (recording is not whole),
        diagnostics=result.diagnostics | {"uses_clipped": uses_clipped},
    )


def read_record(evidence: Evidence, take: Take) -> Totals:
    recording, view = take.recording, take.view
    length = segment_length(recording, view.cycle)
    reduce = partial(totals_of, view, take.rules, edges_of(take, evidence.windows))
    segments = batches(recording, length, max(BATCH_VALUES // (length * recording.width), 1))
    first = 2 * SETTINGS.training_samples if evidence.early_stop else recording.steps
    for totals in running_totals(evidence, segments, reduce, first=first, growth=1.25):
        if totals.rows < recording.steps:
            angles = [each[0].rough_angle() for each in forcings_of([(take, totals)])]
            if max(angles, default=90) < SETTINGS.enough_angle:
                break
    return totals


def _with_reference(evidence: Evidence, take: Take, totals: Totals) -> list[list[Forcing]] | str:
    """Each eigenspace's forcings in both takes, or why the second cannot be used."""
    assert evidence.reference
    kind = evidence.recording.is_flow if take.view.is_flow else False
    recording = with_clipped_samples(evidence.reference.recording)
    recording = evenly_sampled(replace(recording, is_flow=kind))
    if obstacle := why_unlike(recording, take):
        return obstacle
    if not (second := prepare_alike(recording, take)):
        return wording.TOO_SHORT
    others = read_record(
        replace(evidence, recording=recording, progress=None, windows=None), second
    )
    if not set(informative_rules(totals)) <= set(informative_rules(others)):
        return wording.TOO_SHORT
    return forcings_of([(take, totals), (second, others)])


def why_unlike(reference: Recording, take: Take) -> str:
    survey, view = survey_of(reference), take.view
    if cause := why_not_synchronized(reference, survey):
        return cause
    is_alike = not view.is_flow or have_one_cycle(view.cycle, survey.turn)
    return (
        ""
        if survey.is_flow == view.is_flow and is_alike
        else wording.other_rate(survey.turn, view.cycle)
    )


def _refusal(evidence: Evidence) -> Estimate:
    """Too short, unless the record has a fault that more of it would not cure."""
    recording, survey = evidence.recording, survey_of(evidence.recording)
    if obstacle := why_nothing_shows(recording, survey):
        return evidence.refusal("learned", *obstacle)
    cycles = recording.steps / survey.turn
    is_short = cycles < SETTINGS.shortest_part * SETTINGS.parts
    reasons = [
        wording.few_cycles(cycles) if is_short else wording.TOO_SHORT,
        wording.closeness(usual_deviation(recording, survey)),
    ]
    if not survey.is_flow and survey.cycle > LONGEST_MAP_CYCLE:
        reasons.append(wording.SPIKES)
    return evidence.refusal("learned", "too_short", " ".join(reasons))


def why_too_coarse(take: Take, spaces: list[Forcing], is_detected: bool) -> Caveat | None:
    """Nothing if the verdict holds whatever the delays are."""
    recording, view = take.recording, take.view
    if view.is_flow:
        if is_detected or view.cycle >= SETTINGS.fewest_in_a_cycle:
            return None
        plain = [each.scores._replace(leak=np.zeros_like(each.scores.leak)) for each in spaces]
        return wording.hidden_by_delays(view.cycle) if p_value(plain) < CLEAR_FORCING else None
    # A flow's samples are a map's steps too. The least delay then adds a function of the state to
    # each, which no term can follow.
    is_a_map = recording.is_flow is False or view.terms.survey.is_surely_a_map
    has_no_delays = recording.limits.get("delay") == 0
    return wording.TAKEN_FOR_A_MAP if is_detected and not (is_a_map or has_no_delays) else None
