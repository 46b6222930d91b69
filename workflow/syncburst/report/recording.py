"""The report's section on one recording."""

from collections.abc import Mapping

from syncburst.bursts.events import Events
from syncburst.config.methods import METHODS, needs_bursts
from syncburst.estimators.result import Estimate
from syncburst.figures.shown import clearest, leading
from syncburst.report.burst_statistics import statistics_in_words
from syncburst.report.checks import CHECKS, check_sections
from syncburst.report.page import Picture, Section, pick
from syncburst.report.wording import (
    TextTable,
    basis_in_words,
    estimate_tables,
    extremes,
    length_needed,
    pattern_tables,
    scatter_of,
    sync_in_words,
    ways_in_words,
)

OF_RESULT, OF_BURSTS = ("estimate", "network"), ("burst", "burst_statistics")
FIGURES = (*OF_RESULT, *CHECKS, *OF_BURSTS)


def recording_section(
    name: str,
    estimates: list[Estimate],
    target: float,
    figures: Mapping[str, Picture],
    events: Events | None = None,
) -> Section:
    """`estimates` are listed from the weakest method."""
    best = leading(estimates)
    section = Section(
        name,
        sync_in_words(best) + best.verdict,
        paragraphs=[_basis(best, target), *filter(None, [best.bias])],
        warnings=_warnings(best, estimates),
        tables=estimate_tables(best) + pattern_tables(best),
        figures=pick(figures, *OF_RESULT),
        notes=best.notes,
        assumes=best.assumes,
        parts=check_sections(best, figures),
    )
    if best.detected and best.estimates:
        section.lead += f"{ways_in_words(best)} {extremes(best)}".rstrip()
    if bursts := pick(figures, *OF_BURSTS):
        text = statistics_in_words(events) if events is not None else ""
        section.parts.append(
            Section("The bursts", paragraphs=[*filter(None, [text])], figures=bursts)
        )
    if len(estimates) > 1 and best.estimates:
        section.parts.append(_other_methods([each for each in estimates if each is not best]))
    return section


def _basis(best: Estimate, target: float) -> str:
    by_bursts = needs_bursts(best.method)
    length, unit = (best.bursts, "bursts") if by_bursts else (best.steps, "samples")
    text = f"The method is {best.method}, on {basis_in_words(best)}."
    # With one mode there is only one direction.
    if best.detected and best.estimates and best.nodes - best.hidden_modes > 2:
        angle = scatter_of(best, clearest(best).angle_error_deg)
        if angle > target:
            needed = length_needed(length, angle, target)
            text += f" A scatter of {target:g}° would take at least {needed} {unit}."
    return text


def _warnings(best: Estimate, estimates: list[Estimate]) -> list[str]:
    """Its own, and why a better method has not taken its place."""
    better = estimates[estimates.index(best) + 1 :]
    found: dict[str, str] = {text: text for text in best.warnings}
    for each in better:
        if each.status != "ok":
            found.setdefault(each.warnings[0], f"{each.method}: {each.warnings[0]}")
    return [shown for text, shown in found.items() if text not in best.verdict]


def _other_methods(others: list[Estimate]) -> Section:
    rows = [[each.method, each.verdict] for each in others]
    section = Section(
        "The other methods", tables=[TextTable("", ["Method", "Verdict"], rows, text=2)]
    )
    # A reference take and a model give sizes in different units, and each is worth having.
    for each in (
        each
        for each in others
        if (each.absolute or each.method not in METHODS) and each.status == "ok"
    ):
        section.warnings += [f"{each.method}: {text}" for text in each.warnings]
        section.tables += estimate_tables(each, f"By {each.method}. ")
    return section
