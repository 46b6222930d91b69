"""Saves drawings in each format, with their data and their captions."""

import multiprocessing
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure

from syncburst.config.figures import FigureSettings
from syncburst.figures.style import Drawing, fix_layout, styled
from syncburst.io.ledger import CAPTIONS
from syncburst.io.storage import save_json
from syncburst.io.tables import write_table

_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_inherited: list[Drawing] = []  # by a forked process, since not every figure can be pickled
AT_ONCE = 16  # figures in memory
DATA_COLUMNS = ("panel", "series", "x", "y", "low", "high", "value")


def save_figures(
    drawings: Iterable[Drawing],
    folder: Path,
    settings: Mapping[str, Any] | None = None,
    processes: int = 1,
) -> None:
    """Into a new `folder`. The `drawings` must come lazily, so that they are made in the style.

    `settings` are the config's `figures`. Several `processes` are forked.
    """
    style = FigureSettings(**settings or {})
    formats: set[str] = {"png", *style.formats}  # the report shows the first
    with warnings.catch_warnings(), styled(style):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names come in any script
        folder.mkdir(exist_ok=True)
        saved: list[tuple[str, str]] = []
        if processes > 1 and sys.platform == "linux":  # macOS's libraries do not survive a fork
            rest, fork = iter(drawings), multiprocessing.get_context("fork")
            while some := list(islice(rest, AT_ONCE)):
                with ProcessPoolExecutor(processes, fork, _inherited.extend, (some,)) as pool:
                    saved += pool.map(partial(_save_inherited, folder, formats), range(len(some)))
        else:
            saved += [_save(folder, formats, drawing) for drawing in drawings]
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


def data_of(figure: Figure) -> Iterator[tuple[Any, ...]]:
    """`low` and `high` are a bar's ends in y, and `value` is what a colour stands for."""
    for number, axes in enumerate(each for each in figure.axes if each.get_label() != "<colorbar>"):
        panel = axes.get_title() or axes.get_title("left") or number + 1
        for k, (label, columns) in enumerate(_series(axes)):
            series = k + 1 if not label or label.startswith("_") else label.strip()
            padding = [""] * (5 - len(columns))
            for row in zip(*(np.asarray(each).tolist() for each in columns), strict=True):
                yield panel, series, *("" if x is None or x != x else x for x in row), *padding


def _series(axes: Axes) -> Iterator[tuple[Any, list[Any]]]:
    inside: set[Any] = set()
    for each in axes.containers:
        inside.update(each.get_children())
        if isinstance(each, ErrorbarContainer):
            ends = [s[:, 1] if len(s) else [np.nan] * 2 for s in each.lines[2][0].get_segments()]
            yield each.get_label(), [*np.transpose(each.lines[0].get_xydata()), *np.array(ends).T]
        elif isinstance(each, BarContainer):
            yield each.get_label(), _bars(each)
    for line in axes.lines:
        if line not in inside and line.get_transform() == axes.transData:
            yield line.get_label(), list(np.transpose(line.get_xydata()))
    for coloured in axes.collections:
        if isinstance(coloured, PathCollection | QuadMesh):
            yield coloured.get_label(), _coloured(coloured)


def _bars(bars: BarContainer) -> list[Any]:
    (x, y), (right, top) = np.transpose([bar.get_bbox().get_points() for bar in bars], (1, 2, 0))
    if bars.orientation == "horizontal":
        return [right, (y + top) / 2]
    return [(x + right) / 2, (y + top) / 2, y, top] if y.any() else [(x + right) / 2, top]


def _coloured(artist: PathCollection | QuadMesh) -> list[Any]:
    """Whoever draws a map notes the values of its columns and rows as `cells`."""
    values: np.ndarray = np.ma.asarray(artist.get_array()).filled(np.nan).ravel()
    if isinstance(artist, QuadMesh):
        x, y = np.meshgrid(*artist.cells)  # type: ignore[attr-defined]
    else:
        x, y = np.transpose(artist.get_offsets())
    return [x.ravel(), y.ravel(), [None] * len(values), [None] * len(values), values]
