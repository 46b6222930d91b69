"""Error, detections and waiting time against each swept key, and a map for each pair."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from syncburst.config.figures import sweep_figure
from syncburst.figures.burst_statistics import draw_along_sweep
from syncburst.figures.spread import SMALLEST_ANGLE, angle_axis, draw_spread, value_axis
from syncburst.figures.style import (
    PALETTE,
    Drawing,
    blank,
    legend,
    line_look,
    look,
    panel,
    plain,
    shared_legend,
)
from syncburst.io.errors import in_words
from syncburst.io.numerals import rounded

MOST_PANELS, MOST_MAPS, MOST_NUMBERED = 9, 6, 36
WORDS = {"ratio": "noise ratio"}


def sweep_figures(
    scores: xr.Dataset, bursts: Sequence[Mapping[str, str]] = ()
) -> Iterator[Drawing]:
    """From accuracy.nc, for its first parameter, and from the rows of burst_statistics.csv."""
    scores = scores.isel(parameter=0)
    dims = [str(each) for each in scores["whole_angle_deg"].dims if each not in ("seed", "method")]
    axes = [name for name in dims if name != "ratio" or scores.sizes[name] > 1]
    has_angles = bool(np.isfinite(scores["whole_angle_deg"]).any())
    for key in axes:
        others = [name for name in dims if name != key]
        if has_angles:
            yield _draw_errors(scores, key, others)
        if np.isfinite(scores["detected"]).any():
            yield _draw_detections(scores, key, others)
        if np.isfinite(scores["samples_per_burst"]).any():
            yield _draw_waits(scores, key, others)
    if statistics := draw_along_sweep(bursts, [name for name in dims if name != "ratio"]):
        yield statistics
    pairs = combinations([name for name in axes if scores.sizes[name] > 1 and has_angles], 2)
    for pair in list(pairs)[:MOST_MAPS]:
        yield _draw_map(scores, *pair, [name for name in dims if name not in pair])


def _word(key: str) -> str:
    return WORDS.get(key, key)


def _shown(value: Any) -> str:
    return plain(value) if isinstance(value, str) else f"{value:g}"


def _slices(scores: xr.Dataset, others: list[str], most: int) -> tuple[list[Any], str]:
    """The scores at each combination of the other keys, with its name; and what is left out."""
    varied = [name for name in others if scores.sizes[name] > 1]
    every = list(product(*(range(scores.sizes[name]) for name in others)))
    chosen = np.unique(np.linspace(0, len(every) - 1, min(most, len(every))).round().astype(int))
    found = [scores.isel(dict(zip(others, every[k], strict=True))) for k in chosen]
    titles = ["\n".join(f"{_word(x)} {_shown(each[x].item())}" for x in varied) for each in found]
    rest = f" Of the {len(every)} combinations of the other keys, {most} are shown."
    return list(zip(titles, found, strict=True)), rest * (len(every) > most)


def _grid(count: int, height: float = 2.0) -> tuple[Figure, list[Axes]]:
    columns = count if count <= 3 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    figure = blank(rows * height + 1.0)
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for spare in grid[count:]:
        spare.remove()
    return figure, list(grid[:count])


def _panels(scores: xr.Dataset, key: str, others: list[str]) -> tuple[Figure, list[Any], str]:
    slices, rest = _slices(scores, others, MOST_PANELS)
    figure, grid = _grid(len(slices))
    figure.supxlabel(_word(key), size="medium")
    found = []
    for axes, (title, own) in zip(grid, slices, strict=True):
        axes.set_title(title)
        found.append((axes, value_axis(axes, scores[key].values.tolist()), own))
    return figure, found, rest


def _draw_errors(scores: xr.Dataset, key: str, others: list[str]) -> Drawing:
    figure, panels, rest = _panels(scores, key, others)
    for axes, places, own in panels:
        for method in own["method"].values:
            angles = own["whole_angle_deg"].sel({"method": method}).transpose(key, "seed").values
            draw_spread(axes, places, [row[np.isfinite(row)].tolist() for row in angles], method)
    for axes, _, _ in panels:
        angle_axis(axes, "Angle to the truth" * axes.get_subplotspec().is_first_col())
    shared_legend(panels[0][0])
    caption = (
        f"The angle between the estimate and the whole mismatch, against {_word(key)}: medians "
        "over seeds, with bars between the quartiles. A random guess is 60° to 90° off. A point "
        f"is missing where there is no answer.{rest}"
    )
    return Drawing(sweep_figure("error", key), figure, caption)


def _draw_detections(scores: xr.Dataset, key: str, others: list[str]) -> Drawing:
    figure, panels, rest = _panels(scores, key, others)
    tested = [m for m in scores["method"].values if scores["detected"].sel({"method": m}).count()]
    for axes, places, own in panels:
        for k, method in enumerate(tested):
            share, (colour, marker) = (
                own["detected"].sel({"method": method}).mean("seed"),
                look(method),
            )
            size = 4 + 2 * (len(tested) - 1 - k)  # so that equal shares all show
            axes.plot(places, share, marker=marker, color=colour, ms=size, mfc="none", label=method)
        label = "Experiments that detect it" * axes.get_subplotspec().is_first_col()
        axes.set(ylim=(-0.08, 1.08), ylabel=label)
        axes.yaxis.set_major_formatter("{x:.0%}")
    shared_legend(panels[0][0])
    caption = f"How often the mismatch is detected (p < 0.01), against {_word(key)}.{rest}"
    return Drawing(sweep_figure("detections", key), figure, caption)


def _draw_waits(scores: xr.Dataset, key: str, others: list[str]) -> Drawing:
    (figure, axes), (slices, rest) = panel(), _slices(scores, others, len(PALETTE))
    places = value_axis(axes, scores[key].values.tolist())
    for k, (title, own) in enumerate(slices):
        # Rates, so that a record without a burst counts too.
        rates = (1 / own["samples_per_burst"]).fillna(0).where(own["steps"] > 0)
        rate = rates.mean(["seed", "method"])
        axes.plot(places, 1 / rate.where(rate > 0), **line_look(k), label=title)
    axes.set(xlabel=_word(key), ylabel="Samples for each usable burst", yscale="log")
    axes.grid(axis="y", linewidth=0.4, alpha=0.5)
    legend(axes)
    caption = (
        f"The mean wait in synchrony for a usable burst, against {_word(key)}. A point is missing "
        f"where none came.{rest}"
    )
    return Drawing(sweep_figure("waiting", key), figure, caption)


def _draw_map(scores: xr.Dataset, across: str, up: str, others: list[str]) -> Drawing:
    own = scores.isel({name: scores.sizes[name] // 2 for name in others})
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # where none answered
        medians = own["whole_angle_deg"].median("seed").clip(SMALLEST_ANGLE)
    figure, grid = _grid(scores.sizes["method"])
    known = medians.values[np.isfinite(medians.values)].tolist() or [1.0]
    norm = LogNorm(min(known) / 1.1, max(known) * 1.1)
    cells = [scores[name].values.tolist() for name in (across, up)]
    for axes, method in zip(grid, own["method"].values, strict=True):
        angles = medians.sel({"method": method}).transpose(up, across).values
        mesh = axes.pcolormesh(angles, norm=norm, cmap="viridis_r")
        mesh.cells = cells  # type: ignore[attr-defined]
        for (row, column), angle in np.ndenumerate(angles if angles.size <= MOST_NUMBERED else []):
            if np.isfinite(angle):
                style: dict[str, Any] = {"ha": "center", "va": "center", "size": "x-small"}
                colour = "white" if norm(angle) > 0.5 else "black"
                axes.text(column + 0.5, row + 0.5, rounded(angle), color=colour, **style)
        for axis, values in zip((axes.xaxis, axes.yaxis), cells, strict=True):
            every = math.ceil(len(values) / 8)
            axis.set_ticks(np.arange(len(values))[::every] + 0.5, map(_shown, values[::every]))
        axes.tick_params(axis="x", labelrotation=45)
        axes.set_title(method)
    figure.supxlabel(_word(across), size="medium")
    figure.supylabel(_word(up), size="medium")
    figure.colorbar(mesh, ax=grid, label="Median angle to the truth, °", format="{x:g}")
    held = [f"{_word(x)} {own[x].item()}" for x in others if scores.sizes[x] > 1]
    caption = f"The median angle to the whole mismatch, against {_word(across)} and {_word(up)}"
    caption += f"{f', at {in_words(held)}' if held else ''}. A white cell has no answer."
    return Drawing(sweep_figure("map", across, up), figure, caption)
