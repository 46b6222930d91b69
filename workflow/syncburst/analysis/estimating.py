"""The only way from a recording to an estimate, or to a plain reason for none."""

import math
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from syncburst.bursts.extraction import EXCLUSIONS, Bursts, extract_bursts
from syncburst.bursts.scanning import Scan
from syncburst.config.knowledge import SIMULTANEOUS
from syncburst.config.methods import LONGEST_LAG, METHODS, Method
from syncburst.estimators.assumptions import (
    REFUTED,
    assumes,
    channel_warnings,
    doubted_by,
    lag_notes,
)
from syncburst.estimators.evidence import Evidence, Model
from syncburst.estimators.excerpt import CYCLES, MOST_SAMPLES, excerpt_of
from syncburst.estimators.patterns import FEWEST_BURSTS
from syncburst.estimators.result import Estimate
from syncburst.estimators.wiring import ALL_TO_ALL
from syncburst.io.caveats import Caveat
from syncburst.io.errors import in_words
from syncburst.model.system import System
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.determinism import is_noise
from syncburst.recordings.deviation import region_in_deviation
from syncburst.recordings.feedback import feedback_lag, why_delayed
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import survey_of
from syncburst.recordings.synchrony import why_not_synchronized, why_nothing_shows

NOISE = (
    "Cannot tell: the channels share a signal, but it looks like noise: it is no more predictable "
    "than noise that was filtered or saturated. With no oscillator, what differs is the channels "
    "themselves. If there is one, sample it ten times in a cycle, or give its equations in a "
    "config."
)


def find_bursts(
    recording: Recording,
    apparatus: Apparatus,
    region: list[float] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Bursts:
    period = recording.wrap[recording.observed]
    edges = region_in_deviation(region, period) if region else None
    has_past, threshold = needs_past(recording, apparatus), apparatus.burst_threshold
    return extract_bursts(Scan(recording, edges, has_past, threshold=threshold).to_end(progress))


def needs_past(recording: Recording, apparatus: Apparatus) -> bool:
    """Whether a method could use the mean's path before each burst."""
    users = [name for name, method in METHODS.items() if method.needs_bursts and method.needs_model]
    return any(not lacks(name, recording, apparatus) for name in users)


def lacks(name: str, recording: Recording, apparatus: Apparatus) -> str:
    """What a method needs and does not get; nothing if it applies."""
    method, system = METHODS[name], apparatus.system
    if not method.needs_model:
        return ""
    if not system or not (apparatus.strength or (apparatus.finds_wiring and name == "filter")):
        return "a config with the system and its 'strength'"
    if method.needs_whole_state and recording.variables != system.state_variables:
        return f"a recording of all of {', '.join(system.state_variables)} at each node"
    if not recording.is_timed:
        return "a time column, or 'sampling_interval' in the config"
    if system.taps and (lack := _for_a_delay(method, recording, system)):
        return lack
    if apparatus.protocol == "blowout" and not recording.shows_coupling:
        return "the channel that shows a blowout's coupling (--coupling-channel)"
    return ""


def _for_a_delay(method: Method, recording: Recording, system: System) -> str:
    if method.needs_whole_state:
        return "a system without delays"
    if hidden := sorted({each.variable for each in system.delayed} - {*recording.variables}):
        return f"a recording of {in_words(hidden)}, which the equations delay"
    if not recording.is_even:
        return "evenly spaced samples, for a delay"
    lags = np.array(system.delays) / recording.interval
    if lags.min() < 0.9 or lags.max() > 1.1 * LONGEST_LAG:  # a typed delay may be a little off
        worst = lags.min() if lags.min() < 0.9 else lags.max()
        return f"a delay of 1 to {LONGEST_LAG:,} samples, and not {worst:.3g}: change the rate"
    return ""


def best_method(recording: Recording, apparatus: Apparatus, has_reference: bool = False) -> str:
    if apparatus.has_model and apparatus.system and apparatus.system.taps and not has_reference:
        return "filter"  # which says what it lacks, where no other could answer
    usable = [name for name in METHODS if not lacks(name, recording, apparatus)]
    return max(reversed(usable), key=lambda name: has_reference and METHODS[name].takes_reference)


def analyse(
    recording: Recording,
    apparatus: Apparatus,
    method: str,
    bursts: Bursts | None = None,
    **options: Any,
) -> Estimate:
    """`bursts` are the recording's, if they were found before. `options` go into the `Evidence`."""
    bursts = find_bursts(recording, apparatus) if bursts is None else bursts
    if refusal := _refusal(recording, apparatus, method, bursts):
        estimate = Estimate(
            method=method,
            names=list(recording.names),
            bursts=len(bursts),
            steps=bursts.steps,
            status=refusal[0],
            warnings=[refusal[1] if isinstance(refusal[1], Caveat) else Caveat(*refusal)],
        )
    else:
        evidence = evidence_of(recording, apparatus, method, bursts, **options)
        # By name, so that a study does not depend on the source of methods that it does not use.
        estimate = import_module(f"syncburst.estimators.{method}").estimate(evidence)
    estimate = replace(estimate, warnings=[*estimate.warnings, *recording.warnings])
    if not estimate.excerpt and estimate.status in ("not_synchronized", "model_misfit"):
        estimate = replace(estimate, excerpt=_signals_alone(recording))
    if estimate.status in ("too_few_channels", "not_synchronized", "not_applicable"):
        return replace(estimate, notes=[*recording.notes, *estimate.notes])
    if name := next((x for x in ("coupling strength", "strength") if x in estimate.fitted), None):
        whole = {key: apparatus.share * value for key, value in estimate.fitted[name].items()}
        estimate = replace(estimate, fitted=estimate.fitted | {name: whole})
    if estimate.channels:
        from syncburst.response.surveyed import sync_error_beside  # the others need no SciPy

        estimate = replace(
            estimate,
            assumes=assumes(recording) + estimate.assumes,
            warnings=channel_warnings(recording, estimate) + estimate.warnings,
            notes=estimate.notes + lag_notes(recording, estimate),
        )
        if (plain := _unrefuted(recording, estimate)) is not recording:
            if reference := options.get("reference"):
                second = _unrefuted(reference.recording, estimate)
                options["reference"] = reference._replace(recording=second)
            again = analyse(plain, apparatus, method, bursts, **options | {"progress": None})
            refuted = [each for each in estimate.warnings if each.code in REFUTED]
            return replace(again, warnings=list(dict.fromkeys([*again.warnings, *refuted])))
        if found := sync_error_beside(estimate, recording):
            estimate = replace(estimate, sync_error=found.value, sync_error_range=found.range())
    is_wired = any(link["stated"] is None for link in estimate.links)
    if (
        estimate.estimates
        and estimate.nodes > 2
        and not apparatus.network_is_stated
        and not is_wired
    ):
        estimate = replace(estimate, assumes=[ALL_TO_ALL, *estimate.assumes])
    notes = _notes(bursts, method, estimate.diagnostics.get("uses_clipped", False))
    return replace(
        estimate,
        warnings=estimate.warnings + _warnings(bursts, method),
        notes=[*recording.notes, *notes, *estimate.notes],
        diagnostics=estimate.diagnostics | {"region": list(bursts.region), "counts": bursts.counts},
    )


def evidence_of(
    recording: Recording, apparatus: Apparatus, method: str, bursts: Bursts, **options: Any
) -> Evidence:
    is_open = apparatus.finds_wiring and method == "filter"
    return Evidence(
        recording=recording,
        bursts=bursts,
        network=apparatus.network_for(len(recording.names)),
        network_is_known=apparatus.network_is_stated,
        link_tolerance=math.inf if is_open else apparatus.link_tolerance,
        shows_all_units=apparatus.shows_all_units,
        parameters=apparatus.parameters,
        model=model_of(apparatus) if METHODS[method].needs_model else None,
        **options,
    )


def model_of(apparatus: Apparatus) -> Model:
    assert apparatus.system
    return Model(
        apparatus.system, apparatus.strength or math.nan, apparatus.time_step, apparatus.tolerances
    )


def _unrefuted(recording: Recording, estimate: Estimate) -> Recording:
    """Without what was declared of the channels, as far as the estimate speaks against that."""
    doubted = doubted_by(estimate.warnings)
    if not doubted or not (recording.calibration or doubted & recording.limits.keys()):
        return recording
    if "delay" in doubted:  # --simultaneous is one declaration
        doubted |= SIMULTANEOUS.keys()
    limits = {kind: limit for kind, limit in recording.limits.items() if kind not in doubted}
    return replace(recording, limits=limits, calibration=None)


def _signals_alone(recording: Recording) -> dict[str, Any]:
    """The record's start, so that a reader can see why there is no answer."""
    survey, period = survey_of(recording), recording.wrap[recording.observed]
    signals = survey.values[
        : min(max(int(CYCLES * survey.cycle), MOST_SAMPLES), recording.length),
        :,
        recording.observed,
    ]
    unknown = np.full(signals.shape, np.nan)
    return excerpt_of(signals, unknown, unknown, row=0, cycle=survey.cycle, period=period)


def _refusal(
    recording: Recording, apparatus: Apparatus, method: str, bursts: Bursts
) -> tuple[str, str] | None:
    if len(recording.names) < 2:
        return "too_few_channels", (
            "There is one channel, and nothing to compare it with. Record each oscillator; "
            "if they are in separate files, name them all."
        )
    has_bursts = len(bursts) >= FEWEST_BURSTS  # which show that there is synchrony
    if not has_bursts and (cause := why_not_synchronized(recording, survey_of(recording))):
        return "not_synchronized", cause
    if lack := lacks(method, recording, apparatus):
        return "not_applicable", f"'{method}' needs {lack}."
    if method == "learned" and (delayed := why_delayed(recording, apparatus.system)):
        return "not_applicable", delayed
    # A model would not fit noise.
    if not METHODS[method].needs_model and is_noise(recording) and not feedback_lag(recording):
        return why_nothing_shows(recording, survey_of(recording)) or ("not_applicable", NOISE)
    if has_bursts or not METHODS[method].needs_bursts:
        return None
    if obstacle := why_nothing_shows(recording, survey_of(recording)):
        return obstacle
    advice = "Record for longer, or move the coupling towards the edge of synchronization."
    if not len(bursts):
        return "no_bursts", f"No usable burst was found. {advice}"
    return "too_few_bursts", (
        f"Only {len(bursts)} usable bursts were found, and {FEWEST_BURSTS} are the least. {advice}"
    )


def _warnings(bursts: Bursts, method: str) -> list[Caveat]:
    warnings, counts = [], bursts.counts
    if METHODS[method].needs_bursts:
        if len(bursts.names) == 2 and not METHODS[method].needs_model:
            warnings.append(
                Caveat(
                    "two_channels",
                    "With two channels the pattern is always (+1, −1). All that can be learned is "
                    "which unit has the larger parameter, and by how much, and that takes a model "
                    "(--config).",
                )
            )
        if counts.get("apart", 0) > 0.5 * bursts.steps:
            warnings.append(
                Caveat(
                    "mostly_apart",
                    f"The network is away from synchrony in {counts['apart'] / bursts.steps:.0%} "
                    "of the samples, which are not used. Reset it if it is stuck, or adjust the "
                    "coupling.",
                )
            )
        if counts["jumped"] > max(2 * len(bursts), FEWEST_BURSTS):
            warnings.append(
                Caveat(
                    "region_jumped",
                    "Most bursts jump over the sampling region. Widen it, or sample faster.",
                )
            )
    if counts.get("clipped", 0) + counts.get("missing", 0) > 0.05 * bursts.steps:
        warnings.append(
            Caveat(
                "many_lost", "Over 5% of the samples are clipped or missing. Check the input range."
            )
        )
    return warnings


def _notes(bursts: Bursts, method: str, uses_clipped: bool) -> list[str]:
    notes, counts = [], bursts.counts
    if METHODS[method].needs_bursts:
        low, high = bursts.region
        notes += bursts.notes
        notes.append(
            f"Bursts are sampled where the largest deviation first lies in {low:.3g} to {high:.3g}."
        )
    else:
        counts = {kind: counts.get(kind, 0) for kind in ("missing", "clipped", "dropped")}
        if uses_clipped:
            notes.append(f"{counts.pop('clipped'):,} samples are clipped, and were used.")
    if lost := [f"{n:,} {EXCLUSIONS[kind]}" for kind, n in counts.items() if n]:
        notes.append(f"Not used: {'; '.join(lost)}.")
    return notes
