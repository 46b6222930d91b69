"""An extended Kalman filter for the whole network, with the mismatch as regression unknowns.

It follows the nodes' mean and their deviations from any of their variables, fits a rough model and
the channels' errors on the way, and gives sign, size and errors in the parameters' own units.
docs/estimators.md derives it.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from syncburst.estimators.evidence import Evidence, Model
from syncburst.estimators.filter.baseline import baseline_sums
from syncburst.estimators.filter.checks import tolerances_refuted
from syncburst.estimators.filter.conclusion import beyond_tolerances, conclude, times_beyond
from syncburst.estimators.filter.low_pass import behind_a_low_pass
from syncburst.estimators.filter.network_filter import NetworkFilter, filter_for
from syncburst.estimators.filter.passes import statuses, totals_of
from syncburst.estimators.filter.rewiring import first_strength, found_wiring
from syncburst.estimators.filter.schedule import ADVANTAGE, train
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.solution import MismatchFit
from syncburst.estimators.filter.state import USED
from syncburst.estimators.filter.systematics import find_systematics
from syncburst.estimators.filter.tuning import Tuning
from syncburst.estimators.filter.unusable import why_unusable
from syncburst.estimators.regression.drift import parts_for
from syncburst.estimators.regression.parts import part_edges
from syncburst.estimators.regression.reading import Totals, running_totals
from syncburst.estimators.result import Estimate
from syncburst.estimators.wiring import BY_EACH_UNIT
from syncburst.io.caveats import Caveat
from syncburst.recordings.recording import Recording
from syncburst.recordings.segments import Batch, batches, spread_out
from syncburst.recordings.survey import survey_of

LONGEST_SEGMENT = 2**15
SEGMENT_DELAYS = 10  # the first of which is lost
MOST_VALUES = 2**24  # held at once, in training or by a thread
TOO_MANY = Caveat(
    "too_many_units",
    f"'filter' finds the wiring of up to {SETTINGS.most_fitted_nodes} units, and follows a stated "
    f"directed network of up to {SETTINGS.most_joint_nodes}. State it with --network, or use "
    f"{BY_EACH_UNIT}.",
)


def estimate(evidence: Evidence) -> Estimate:
    """On the stated network if the record bears that out, and else on the one that it shows."""
    assert evidence.model
    can_find = 2 < evidence.network.nodes <= SETTINGS.most_fitted_nodes and evidence.shows_all_units
    network, is_open = evidence.network, math.isinf(evidence.link_tolerance)
    most = SETTINGS.most_joint_nodes if network.mixes_modes else math.inf
    if network.nodes > (SETTINGS.most_fitted_nodes if is_open else most):
        return evidence.estimate("filter", status="not_applicable", warnings=[TOO_MANY])
    if not is_open:
        found = _on_the_network(evidence)
        if found.status != "needs_network" or not can_find:
            return found
    stated = (
        evidence.model.strength * evidence.network.weights if evidence.network_is_known else None
    )
    with np.errstate(all="ignore"):
        found = _on_the_network(_unwired(evidence), stated)
    warnings = found_wiring(found.links, found.names) if found.links else []
    return replace(found, warnings=warnings + found.warnings)


def _unwired(evidence: Evidence) -> Evidence:
    """With all to all as a start, from which the links may go anywhere."""
    assert evidence.model
    recording, model, nodes = evidence.recording, evidence.model, evidence.network.nodes
    strength = first_strength(model.system, nodes, survey_of(recording).turn * recording.interval)
    return replace(
        evidence,
        model=model._replace(strength=strength),
        network=replace(evidence.network, weights=1 - np.eye(nodes)),
        link_tolerance=math.inf,
    )


def _on_the_network(evidence: Evidence, stated: np.ndarray | None = None) -> Estimate:
    """`stated` are the links that the lab gave, if they are not the network's."""
    assert evidence.model
    recording = evidence.recording
    length = _segment_length(recording, evidence.model)
    with np.errstate(all="ignore"):  # a wrong model runs away, which the kernels catch
        # 1. Set the filter up, and 2. train it on some segments of the record: the shared model,
        # the noise, the strength, the links and the channels.
        tuning, training = _trained(evidence, length)
        kalman = tuning.kalman
        # 3. Find how far the errors of that move the mismatch.
        if not (systematics := find_systematics(recording, tuning, training)):
            trace = kalman.run(*tuning.setup.corrected(training), tuning.setup.guess)
            return evidence.refusal("filter", *why_unusable(kalman, statuses(trace)))
        # 4. Filter the whole record, and keep the regression's sums.
        parts = parts_for(SETTINGS.parts, evidence.windows)
        edges = part_edges(recording.steps, parts, recording.takes)
        totals = _read(evidence, tuning, length, edges)
        if totals.counts["status"][USED] < SETTINGS.fewest_samples:
            return evidence.refusal("filter", *why_unusable(kalman, totals.counts["status"]))
        # 5. Solve, add up the errors, and check the model and what the config says.
        exceeded = beyond_tolerances(evidence.model, systematics, totals)
        found = None if exceeded else conclude(evidence, systematics, totals, edges, stated)
    # Links that have moved may stand in for a mismatch that a wrong tolerance forbids.
    if found and (kalman.network.weights is tuning.stated or not evidence.model.tolerances):
        return found
    untold = replace(evidence, model=evidence.model._replace(tolerances={}), progress=None)
    free = _on_the_network(untold, stated)
    nominal = evidence.model.system.parameters
    most = {name: share * abs(nominal[name]) for name, share in evidence.model.tolerances.items()}
    exceeded = exceeded or times_beyond(free.estimates, most)
    if found and not exceeded:
        return found
    return replace(
        free, warnings=free.warnings + [tolerances_refuted(exceeded)] * bool(free.detected)
    )


def _trained(evidence: Evidence, length: int) -> tuple[Tuning, Batch]:
    """With the model as it is given, unless it fits far better behind a low-pass filter."""
    assert evidence.model
    recording, model = (
        evidence.recording,
        evidence.model._replace(link_tolerance=evidence.link_tolerance),
    )

    def trained(model: Model, variables: tuple[str, ...]) -> tuple[Tuning, Batch]:
        kalman = filter_for(
            recording, model.system, evidence.network, variables, evidence.bursts.region[0]
        )
        segments = _training_segments(recording, kalman, length)
        return train(recording, model, kalman, evidence.parameters, segments)

    tuning, _ = plain = trained(model, recording.variables)
    if tuning.misfit() < SETTINGS.rough or tuning.is_lost:
        return plain
    period = tuning.kalman.layout.cycle * tuning.interval
    if not (wider := behind_a_low_pass(model, recording.variables, period)):
        return plain
    other = trained(*wider)
    return other if other[0].misfit() < min(tuning.misfit() / ADVANTAGE, SETTINGS.misfit) else plain


def _segment_length(recording: Recording, model: Model) -> int:
    cycle = survey_of(recording).turn
    usual = max(SETTINGS.usual_samples, SETTINGS.usual_cycles * cycle)
    shortest = max(SETTINGS.shortest_cycles * cycle, 512)
    length = min(max(min(usual, recording.steps / SETTINGS.parts), shortest), LONGEST_SEGMENT)
    lag = model.system.memory / recording.interval
    return int(max(length, min(SEGMENT_DELAYS * lag, max(LONGEST_SEGMENT, 4 * lag)))) + 1


def _training_segments(recording: Recording, kalman: NetworkFilter, length: int) -> Batch:
    # A row has about 25 terms for each variable, and training keeps every group's.
    rows = len(kalman.modes) * 25 * len(recording.variables) ** 2 + 8 * recording.width
    rows += (kalman.network.nodes - 1) ** 2 * kalman.size * kalman.network.mixes_modes  # the gains
    room = MOST_VALUES // (length * (kalman.trace_width + rows))
    count = min(room, SETTINGS.training_samples // (length - 1))
    return spread_out(recording, length, int(np.clip(count, 2, SETTINGS.parts)))


def _read(evidence: Evidence, tuning: Tuning, length: int, edges: np.ndarray) -> Totals:
    """δμ₀ moves to the estimate each time that the samples have doubled.

    The regressors are not exact, so one step from a poor guess would keep part of its error.
    """
    recording, kalman, setup = evidence.recording, tuning.kalman, tuning.setup
    count = int(np.clip(MOST_VALUES // (length * kalman.trace_width), 1, kalman.lanes))
    segments, observability = batches(recording, length, count), tuning.observability.for_a_guess()
    assert evidence.model
    baseline = partial(baseline_sums, kalman, tuning.named, evidence.model.strength)

    def reduce(batch: Batch) -> Totals:
        return totals_of(setup, edges, batch, baseline if evidence.with_baseline else None)

    for totals in running_totals(evidence, segments, reduce, first=2 * tuning.used, growth=2):
        fit = MismatchFit(kalman, setup.informed(totals.sums), tuning.chosen, observability)
        if evidence.early_stop and _is_exact(fit):
            break
        # By now it knows more than the training. Where the modes mix, a second step may overshoot.
        if totals.counts["status"][USED] > tuning.used and not kalman.network.mixes_modes:
            setup = setup.with_mismatch(tuning.chosen, fit.values, observability.units)
    return totals


def _is_exact(fit: MismatchFit) -> bool:
    """Whether every part of the record has been sampled, and more could not narrow the errors."""
    scatter = np.sqrt((fit.scatter**2).sum(axis=(0, 2)))
    floor = SETTINGS.exactness * np.linalg.norm(fit.values, axis=1)
    return bool(fit.has_data.all() and (scatter < floor / 2).all())
