"""The report's sections on a simulated study."""

from collections.abc import Mapping
from math import isnan
from statistics import fmean, median
from typing import Any

from syncburst.bursts.extraction import EXCLUSIONS
from syncburst.config.methods import METHODS
from syncburst.evaluation.outcome import Outcome
from syncburst.figures.yardsticks import regression
from syncburst.io.numerals import rounded
from syncburst.report.burst_statistics import statistics_in_words
from syncburst.report.checks import CHECKS, check_sections
from syncburst.report.instrument import instrument_in_words, is_noiseless
from syncburst.report.page import Picture, Section
from syncburst.report.wording import (
    EXACT,
    TextTable,
    degrees,
    estimate_tables,
    length_needed,
    once_each,
    scatter_of,
)
from syncburst.stability.ranges import describe

PAPERS_METHOD = "signs"
STOPPED = "†"
AS_GOOD = 2.0  # medians of a few seeds differ by this factor by chance


def study_sections(
    outcome: Outcome, settings: Mapping[str, Any], figures: Mapping[str, Picture]
) -> list[Section]:
    """`settings` are the study's config."""
    ratio = outcome.featured_ratio
    answered = outcome.answered(ratio)
    sections = [
        _result(outcome, answered, settings),
        Section("Figures", figures=[each for name, each in figures.items() if name not in CHECKS]),
        _coupling(outcome),
        _bursts(outcome),
    ]
    if answered:
        first = outcome.estimates(ratio, answered[-1])[0]
        text = f"The first at noise ratio {ratio:g}, by {first.method}, as a lab would see it."
        sections.append(
            Section(
                "One experiment",
                paragraphs=[text],
                tables=estimate_tables(first),
                notes=first.notes,
                parts=check_sections(first, figures),
            )
        )
    return sections


def _detections(outcome: Outcome, ratio: float, method: str) -> tuple[int, int]:
    """And the experiments, counting those that gave no estimate; none if it makes no test."""
    found = [each for at, _, each in outcome.trials if (at, each.method) == (ratio, method)]
    has_test = not any(isnan(each.p_value) for each in found)
    return sum(each.detected for each in found), len(found) * has_test


def _angle(outcome: Outcome, ratio: float, method: str, parameter: str | None = None) -> str:
    angles = [each.whole_angle_deg for each in outcome.scores(ratio, method, parameter)]
    return degrees(median(angles)) if angles else "none"


def _finding(outcome: Outcome, method: str) -> str:
    """What a method does at the featured ratio, as a sentence that lacks its subject."""
    ratio = outcome.featured_ratio
    if not outcome.scores(ratio, method):
        return "gives no estimate."
    detected, count = _detections(outcome, ratio, method)
    what, error = f"the mismatch of {outcome.parameter}", _angle(outcome, ratio, method)
    if not count:
        return f"estimates {what} with a median error of {error}."
    share = f"in {detected} of {count} experiment{'s' * (count > 1)}"
    if 2 * detected < count:
        return f"tells {what} from noise {share}, and its median error is {error}."
    return f"finds {what} {share}, with a median error of {error}."


def _lead(outcome: Outcome, best: str, settings: Mapping[str, Any]) -> str:
    ratio = outcome.featured_ratio
    text = f"With noise {ratio:g} times the mismatch, "
    text = {0.0: "Without dynamical noise, ", 1.0: "With noise equal to the mismatch, "}.get(
        ratio, text
    )
    if PAPERS_METHOD in outcome.methods:
        text += f"the paper's method, “{PAPERS_METHOD}”, {_finding(outcome, PAPERS_METHOD)}"
        if best != PAPERS_METHOD:
            text += f" The method “{best}” {_finding(outcome, best)}"
    else:
        text += f"the method “{best}” {_finding(outcome, best)}"
    for own in (name for name in outcome.methods if name not in (*METHODS, best)):
        text += f" The method “{own}” {_finding(outcome, own)}"
    if not is_noiseless(settings):
        return text
    text += " The study has no measurement noise"
    if isnan(plain := regression(outcome, ratio)):
        return f"{text}."
    error = median(each.whole_angle_deg for each in outcome.scores(ratio, "filter"))
    if plain > max(AS_GOOD * error, EXACT):
        return f"{text}."
    how = "better than" if error > max(AS_GOOD * plain, EXACT) else "about as well as"
    return f"{text}, and plain regression does {how} “filter” ({degrees(plain)})."


def _result(outcome: Outcome, answered: list[str], settings: Mapping[str, Any]) -> Section:
    ratio, section = outcome.featured_ratio, Section("Result")
    section.warnings = outcome.window.warnings + _warnings(outcome)
    section.paragraphs, section.tables = [instrument_in_words(settings)], [_accuracy(outcome)]
    if not answered:
        section.lead = f"No method gave an estimate at noise ratio {ratio:g}."
        return section
    best = answered[-1]
    scores, first = outcome.scores(ratio, best), outcome.estimates(ratio, best)[0]
    section.lead = _lead(outcome, best, settings)
    text = [
        "The error is the angle between the estimated pattern and the whole true one. The "
        f"first experiment has {first.bursts:,} usable bursts in {first.steps:,} samples."
    ]
    if first.absolute:
        text.append(
            f"By {best}, the size is {median(each.scale for each in scores):.3f} of the true one."
        )
        text += [
            f"For {name} its error is {_angle(outcome, ratio, best, name)}."
            for name in [*outcome.mismatch][1:]
        ]
    if not isnan(plain := regression(outcome, ratio)):
        text.append(f"Plain regression of each step, with the model, is {degrees(plain)} off.")
    section.paragraphs = [
        " ".join(text),
        *section.paragraphs,
        *_hidden(outcome, ratio, answered[0]),
    ]
    section.tables.append(_needed(outcome, settings["target_angle"]))
    biases = {method: outcome.estimates(ratio, method)[0].bias for method in answered}
    section.notes = [f"{method}: {bias}" for method, bias in biases.items() if bias]
    return section


def _hidden(outcome: Outcome, ratio: float, method: str) -> list[str]:
    share = median(each.hidden_share for each in outcome.scores(ratio, method))
    if not outcome.estimates(ratio, method)[0].hidden_modes:
        return []
    return [
        f"Of this mismatch, {share:.0%} (by its squared norm) is hidden from the methods based on "
        "bursts, because it lies in modes that do not burst. That is part of their errors here."
    ]


def _warnings(outcome: Outcome) -> list[str]:
    lines = []
    said = [(x, (each.method, f"{at:g}")) for at, _, each in outcome.trials for x in each.warnings]
    for texts, places in once_each(said):
        methods, ratios = (", ".join(dict.fromkeys(column)) for column in zip(*places, strict=True))
        often = "once" if len(texts) == 1 else f"{len(texts)} times"
        lines.append(f"{texts[0]} (Said {often}, by {methods} at ratio {ratios}.)")
    return lines


def _stopped_early(outcome: Outcome, ratio: float, method: str) -> bool:
    return any(
        each.diagnostics.get("share_read", 1) < 1 for each in outcome.estimates(ratio, method)
    )


def _accuracy(outcome: Outcome) -> TextTable:
    def cell(ratio: float, method: str) -> str:
        detected, count = _detections(outcome, ratio, method)
        mark = STOPPED * _stopped_early(outcome, ratio, method)
        return f"{_angle(outcome, ratio, method)}{mark}{f' ({detected}/{count})' * bool(count)}"

    rows = [[f"{ratio:g}", *(cell(ratio, m) for m in outcome.methods)] for ratio in outcome.ratios]
    caption = "Median error, and in brackets how many experiments detected the mismatch (p < 0.01)."
    if any(STOPPED in each for row in rows for each in row):
        caption += (
            f" At {STOPPED} the method stopped reading once it knew the pattern well enough, so "
            "the whole record may give a smaller error. 'early_stop: false' reads it all."
        )
    columns = ["Noise ratio", *outcome.methods]
    for method in dict.fromkeys(each.method for _, _, each in outcome.trials if each.absolute):
        columns.append(f"True values in {method}'s 95% intervals")
        for row, ratio in zip(rows, outcome.ratios, strict=True):
            held = [x.coverage for x in outcome.scores(ratio, method) if x.coverage is not None]
            row.append(f"{fmean(held):.0%}" if held else "none")
    return TextTable(caption, columns, rows)


def _needed(outcome: Outcome, target: float) -> TextTable:
    def cell(ratio: float, method: str) -> str:
        found = outcome.estimates(ratio, method)
        detected, count = _detections(outcome, ratio, method)
        if not found or 2 * detected <= count or not all(each.bursts for each in found):
            return "unknown"
        scatter = median(scatter_of(each, each.estimates[0].angle_error_deg) for each in found)
        error = median(each.whole_angle_deg for each in outcome.scores(ratio, method))
        if isnan(scatter):
            return "unknown"
        if error**2 > target**2 + (2 * scatter) ** 2:
            return "biased"
        read = median(each.bursts * each.diagnostics.get("share_read", 1) for each in found)
        return length_needed(read, scatter, target)

    rows = [[f"{ratio:g}", *(cell(ratio, m) for m in outcome.methods)] for ratio in outcome.ratios]
    caption = (
        f"Bursts needed for an error of {target:g}°, from each method's own scatter. “Biased”: the "
        "error is well above the scatter, so more bursts will not reach it. “Unknown”: most "
        "experiments detected nothing, or there are no bursts to extrapolate from."
    )
    return TextTable(caption, ["Noise ratio", *outcome.methods], rows)


def _complex(real: float, imag: float, digits: int) -> str:
    return f"{real:.{digits}g}" + f" {'+' if imag > 0 else '−'} {abs(imag):.{digits}g}i" * bool(
        imag
    )


def _coupling(outcome: Outcome) -> Section:
    window = outcome.window
    text = (
        f"The Lyapunov exponent is {window.lyapunov:.4g} ± {window.lyapunov_error or 0:.1g}. "
        f"Synchrony is stable where {'a real ' * bool(window.plane)}α is "
        f"{describe(window.stable)}, and bubbles where it is {describe(window.bubbling)}. "
        f"The coupling strength is {window.strength:g}."
    )
    if window.blowout_strength:
        text += f" Each trial steps it to {window.blowout_strength:g}, where the nodes part."
    rows = [
        [
            mode.kind,
            _complex(mode.eigenvalue, mode.eigenvalue_imag, 5),
            str(mode.multiplicity),
            _complex(mode.alpha, mode.alpha_imag, 4),
            f"{mode.exponent:+.3f}",
        ]
        + ["none" if x is None else f"{x:.2g}" for x in (mode.quiet_predicted, mode.quiet_measured)]
        for mode in window.modes
    ]
    columns = ["State", "Eigenvalue", "Modes", "α", "Ψ", "Quiet, predicted", "Quiet, measured"]
    caption = (
        "The Laplacian's modes. The quiet amplitude is the deviation between bursts without noise: "
        "the paper's estimate ⟨|QL|⟩/(1 − exp(−|Ψ|)), and the median in a simulation."
    )
    return Section("Coupling", paragraphs=[text], tables=[TextTable(caption, columns, rows)])


def _bursts(outcome: Outcome) -> Section:
    kinds = list(dict.fromkeys(kind for each in outcome.bursts.values() for kind in each.counts))
    rows = [
        [
            f"{ratio:g}",
            rounded((bursts.steps - bursts.counts.get("apart", 0)) / len(bursts))
            if len(bursts)
            else "no burst",
            *(f"{bursts.counts.get(k, 0):,}" for k in kinds),
        ]
        for ratio, bursts in outcome.bursts.items()
    ]
    low, high = outcome.window.region
    caption = (
        "The first experiment at each ratio. "
        f"The sampling region is {low:.3g} to {high:.3g} in the deviation."
    )
    columns = [
        "Noise ratio",
        "Steps in synchrony for each usable burst",
        *(EXCLUSIONS[k].capitalize() for k in kinds),
    ]
    ratio = outcome.featured_ratio
    text = statistics_in_words(outcome.bursts[ratio], outcome.window.size_exponent)
    said = [f"In the first experiment at noise ratio {ratio:g}: {text}"] * bool(text)
    return Section("Bursts", paragraphs=said, tables=[TextTable(caption, columns, rows)])
