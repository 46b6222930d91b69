"""Saves drawings as PNG and PDF, with their captions."""

import json
import multiprocessing
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from fontTools.subset import Options

from syncburst.atomic import replacing
from syncburst.figures.style import Drawing, fix_layout
from syncburst.storage import FORMAT_VERSION

_inherited: list[Drawing] = []  # by a forked process, since not every figure can be pickled


def save_figures(drawings: Iterable[Drawing], folder: str | Path, processes: int = 1) -> None:
    """Replaces `folder`. Several `processes` are forked, and hold all drawings at once."""
    with replacing(folder) as temporary, warnings.catch_warnings(), _without_font_layout():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names come in any script
        temporary.mkdir()
        if processes > 1:
            drawings, fork = list(drawings), multiprocessing.get_context("fork")
            with ProcessPoolExecutor(processes, fork, _inherited.extend, (drawings,)) as pool:
                saved = list(pool.map(partial(_save_inherited, temporary), range(len(drawings))))
        else:
            saved = [_save(temporary, drawing) for drawing in drawings]
        content = {"format_version": FORMAT_VERSION, "captions": dict(saved)}
        (temporary / "captions.json").write_text(json.dumps(content, indent=2) + "\n")


def _save(folder: Path, drawing: Drawing) -> tuple[str, str]:
    name, figure, caption = drawing
    fix_layout(figure)
    figure.savefig(folder / f"{name}.png")
    figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    return name, caption


def _save_inherited(folder: Path, number: int) -> tuple[str, str]:
    return _save(folder, _inherited[number])


@contextmanager
def _without_font_layout() -> Iterator[None]:
    """A PDF places each glyph itself, and trimming these tables would take a third of the time.

    Matplotlib has no setting for it.
    """
    dropped = getattr(Options, "_drop_tables_default", [])
    count = len(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        del dropped[count:]
