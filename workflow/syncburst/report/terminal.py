"""What the commands print."""

import textwrap
from typing import Any

from syncburst.estimators.result import Estimate
from syncburst.figures.shown import leads_with_combinations
from syncburst.io.errors import printable
from syncburst.report.fits import channels_in_words, links_in_words, model_in_words
from syncburst.report.page import Section
from syncburst.report.wording import (
    TextTable,
    basis_in_words,
    course_tables,
    estimate_tables,
    extremes,
    sync_in_words,
    ways_in_words,
)


def _paragraph(text: str, label: str = "") -> str:
    return textwrap.fill(
        printable(text), 96, initial_indent=label, subsequent_indent=" " * len(label)
    )


def _table(table: TextTable) -> str:
    rows = [[printable(cell) for cell in row] for row in [table.columns, *table.rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if k < table.text else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    return "\n".join([_paragraph(table.caption), *(f"  {line}" for line in lines)])


def format_estimate(estimate: Estimate) -> str:
    basis = f"Method {estimate.method}, {basis_in_words(estimate)}."
    warnings = [each for each in estimate.warnings if each not in estimate.verdict]
    remarks = [_paragraph(each, "Warning: ") for each in warnings]
    remarks += [_paragraph(" ".join(estimate.assumes), "Assumed: ")] * bool(estimate.assumes)
    remarks += [_paragraph(each, "Note: ") for each in [estimate.bias, *estimate.notes] if each]
    lead = sync_in_words(estimate) + estimate.verdict + ways_in_words(estimate)
    if estimate.detected and leads_with_combinations(estimate):
        lead += f" {extremes(estimate)}"
    verdict = _paragraph(lead)
    parts = [
        f"{verdict}\n{basis}",
        *map(_table, estimate_tables(estimate) + course_tables(estimate)),
    ]
    if estimate.status == "ok":
        fits = {
            "Model: ": model_in_words(estimate),
            "Links: ": links_in_words(estimate),
            "Channels: ": channels_in_words(estimate),
        }
        parts.append("\n".join(_paragraph(text, label) for label, text in fits.items() if text))
    return "\n\n".join(filter(None, [*parts, "\n".join(remarks)]))


def format_section(section: Section) -> str:
    remarks = [_paragraph(each, "Warning: ") for each in section.warnings]
    remarks += [_paragraph(" ".join(section.assumes), "Assumed: ")] * bool(section.assumes)
    lead = _paragraph(" ".join([section.lead, *section.paragraphs]))
    return "\n\n".join(filter(None, [lead, *map(_table, section.tables), "\n".join(remarks)]))


def format_inspection(found: dict[str, Any]) -> str:
    step = "no time step"
    if found["time_step"]:
        step = f"time step {found['time_step']:.6g} {found['time_unit'] or ''}".rstrip()
    summary = (
        f"Rows: {found['rows']:,}. Channels: {found['channels']}. Takes: {found['takes']}. "
        f"Skipped lines: {found['skipped_lines']}. The file has {step}."
    )
    rows = [
        [name, unit or "-", *("missing" if x is None else f"{x:.10g}" for x in ends)]
        for name, unit, *ends in zip(
            *(found[k] for k in ("names", "units", "first", "last")), strict=True
        )
    ]
    table = _table(TextTable(summary, ["Channel", "Unit", "First", "Last"], rows, text=2))
    return "\n".join([table, *(_paragraph(note, "Note: ") for note in found["notes"])])
