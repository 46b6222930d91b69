"""Saves drawings in each format, with their data and their captions."""

import multiprocessing
import sys
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from syncburst.config.figures import FigureSettings
from syncburst.figures.data import DATA_COLUMNS, data_of
from syncburst.figures.style import Drawing, fix_layout, styled
from syncburst.io.ledger import CAPTIONS
from syncburst.io.storage import save_json
from syncburst.io.tables import write_table

_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_inherited: list[Drawing] = []  # by a forked process, since not every figure can be pickled


def save_figures(
    drawings: Iterable[Drawing],
    folder: Path,
    settings: Mapping[str, Any] | None = None,
    processes: int = 1,
) -> None:
    """Into a new `folder`. The `drawings` must come lazily, so that they are made in the style.

    `settings` are the config's `figures`. Several `processes` are forked, and hold all at once.
    """
    style = FigureSettings(**settings or {})
    formats: set[str] = {"png", *style.formats}  # the report shows the first
    with warnings.catch_warnings(), styled(style):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names come in any script
        folder.mkdir(exist_ok=True)
        if processes > 1 and sys.platform == "linux":  # macOS's libraries do not survive a fork
            drawings, fork = list(drawings), multiprocessing.get_context("fork")
            with ProcessPoolExecutor(processes, fork, _inherited.extend, (drawings,)) as pool:
                save = partial(_save_inherited, folder, formats)
                saved = list(pool.map(save, range(len(drawings))))
        else:
            saved = [_save(folder, formats, drawing) for drawing in drawings]
        save_json({"captions": dict(saved)}, folder / CAPTIONS, indent=2)


def _save(folder: Path, formats: set[str], drawing: Drawing) -> tuple[str, str]:
    name, figure, caption = drawing
    fix_layout(figure)
    for kind in formats:
        figure.savefig(folder / f"{name}.{kind}", metadata=_UNDATED.get(kind))
    write_table(folder / f"{name}.csv", DATA_COLUMNS, data_of(figure))
    return name, caption


def _save_inherited(folder: Path, formats: set[str], number: int) -> tuple[str, str]:
    return _save(folder, formats, _inherited[number])
