"""Sections of text, tables and figures, and their HTML."""

import base64
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from syncburst.io.atomic import replacing
from syncburst.io.errors import printable
from syncburst.io.ledger import CAPTIONS
from syncburst.io.storage import FORMAT_VERSION, load_json
from syncburst.io.version import VERSION
from syncburst.report.wording import TextTable

MOST_RESULTS, MOST_WARNINGS = 8, 3  # in the terminal; the page has the rest


class Picture(NamedTuple):
    png: str  # in base 64
    caption: str


@dataclass
class Section:
    title: str
    lead: str = ""
    paragraphs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)
    figures: list[Picture] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumes: list[str] = field(default_factory=list)
    parts: list["Section"] = field(default_factory=list)  # under lesser headings


def figures_in(folder: str | Path, prefix: str = "") -> dict[str, Picture]:
    """Those whose names start with `prefix`, by the rest of the name."""
    captions = load_json(Path(folder, CAPTIONS))["captions"]
    return {
        name.removeprefix(prefix): Picture(
            base64.b64encode(Path(folder, f"{name}.png").read_bytes()).decode(), caption
        )
        for name, caption in captions.items()
        if name.startswith(prefix)
    }


def pick(figures: Mapping[str, Picture], *names: str) -> list[Picture]:
    return [figures[name] for name in names if name in figures]


def write_page(path: str | Path, sections: Sequence[Section], settings: Mapping[str, Any]) -> None:
    from jinja2 import Environment, StrictUndefined  # which the terminal need not wait for

    rows = [[key, _shown(value)] for key, value in settings.items() if value not in ([], {})]
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, finalize=_legible
    )
    template = environment.from_string(Path(__file__).with_name("page.jinja").read_text("utf-8"))
    page = template.render(
        sections=[
            *sections,
            *[Section("Settings", tables=[TextTable("", ["Key", "Value"], rows, text=2)])]
            * bool(rows),
        ],
        version=VERSION,
        format_version=FORMAT_VERSION,
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def summary(sections: Sequence[Section]) -> str:
    """The page's leading sentences and first warnings, as lines for the terminal."""
    parts = [
        ("" if top.title in ("Result", "Plan") else f"{top.title}: ", part)
        for top in sections
        for part in _with_parts(top)
    ]
    results = [title + part.lead for title, part in parts if part.lead]
    warnings = [f"Warning: {title}{each}" for title, part in parts for each in part.warnings]
    lines = results[:MOST_RESULTS] + warnings[:MOST_WARNINGS]
    for what, rest in ("result", results[MOST_RESULTS:]), ("warning", warnings[MOST_WARNINGS:]):
        lines += [f"The report has {len(rest)} more {what}{'s' * (len(rest) > 1)}."] * bool(rest)
    return "".join(f"{textwrap.fill(printable(line), 96)}\n" for line in lines)


def _with_parts(section: Section) -> Iterator[Section]:
    yield section
    for part in section.parts:
        yield from _with_parts(part)


def _legible(value: Any) -> Any:
    """A control character in a name could turn the text after it round. Markup is our own."""
    return printable(value) if type(value) is str and not value.isprintable() else value


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join(f"{k}: {_shown(v)}" for k, v in value.items() if v not in (None, {}))
            + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(_shown, value)) + "]"
    return (
        "auto"
        if value is None
        else repr(value).removesuffix(".0")
        if isinstance(value, float)
        else str(value)
    )
