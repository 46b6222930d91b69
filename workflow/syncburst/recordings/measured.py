"""A table of channels as a recording of a network's nodes."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from syncburst.io.caveats import Caveat
from syncburst.io.errors import InputError, suggest
from syncburst.io.units import seconds_in
from syncburst.readers.sheet import empty_channel, pick
from syncburst.readers.table import Table
from syncburst.recordings.acquisition import find_acquisition
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.arrangement import Arrangement, arrange
from syncburst.recordings.coupling import Coupling, find_coupling
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Block, Clipped, Recording

LONGEST_UNEVEN_STEP = 8  # in usual steps; a longer one is a gap
REACH = 8  # samples, by which two instruments' triggers may differ
ALIKE, UNLIKE = 0.2, 0.03  # shares of the variance that another channel leaves unexplained
FEWEST_SAMPLES, MOST_SAMPLES, MOST_FILES = 200, 2**16, 16


def measured_recording(
    table: Table,
    apparatus: Apparatus,
    *,
    wrap: float | None = None,
    time_scale: float | None = None,
    coupling_channel: str | None = None,
    units: Sequence[str] = (),
) -> Recording:
    source = _Source(table, apparatus, time_scale or 1.0)
    system, sample = apparatus.system, source.acquisition.values
    coupling = channel_number(table.names, coupling_channel, "--coupling-channel")
    signals = np.array([k for k in range(len(table.names)) if k != coupling], int)
    if not len(signals):
        raise InputError("--coupling-channel: it is the only channel. Record the oscillators too.")
    signals, warnings = _without_empty(table, sample, signals)
    try:
        names = tuple(table.names[k] for k in signals)
        found = arrange(names, sample[:, signals], apparatus, units)
    except InputError as error:  # of which an empty channel is the likely cause
        raise InputError(" ".join([*warnings, str(error)])) from None
    found = found._replace(columns=signals[found.columns])
    notes = [*(each for each in table.notes if each not in warnings), found.note]

    periods: tuple[float, ...] = (wrap or 0.0,)
    observed = 0
    if system:
        held = [system.variables.index(name) for name in found.variables]
        observed = held.index(system.observed) if system.observed in held else 0
        if len(held) == len(system.state_variables) or len(held) > 1 or not wrap:
            periods = tuple(system.wrap[v] for v in held)
    own = found.columns[:, observed]
    if table.files:
        period = periods[observed]
        shown = np.sin(2 * np.pi * sample[:, own] / period) if period else sample[:, own]
        check_together(shown, [table.files[k] for k in own])
    is_timed = bool(apparatus.sampling_interval or source.acquisition.step or not source.is_flow)
    if not found.is_ordered and is_timed:
        found, note = source.ordered(found, periods)
        notes.append(note)
    source.columns = found.columns
    if coupling is not None:
        parts = split(sample[:, found.columns[:, observed]], periods[observed])
        source.coupling = find_coupling(coupling, sample[:, coupling], *parts, apparatus.strength)
        notes.append(source.coupling.note)
    delays = None
    if table.delays and source.acquisition.step:
        delays = np.array(table.delays)[found.columns] / source.acquisition.step
        delays -= delays.mean(axis=0)
    step, unit = source.acquisition.step, seconds_in(table.time_unit)
    kept, clipped = partial(source.read, keeps_rails=True), source.acquisition.clipped
    rails = np.array([source.acquisition.floor, source.acquisition.ceiling])[:, found.columns]
    read: Callable[[int, int], Block] = source.read
    if clipped:
        read = Clipped(read, kept, rails, clipped)
    return Recording(
        names=found.names,
        variables=found.variables,
        wrap=periods,
        observed=observed,
        replicas=1,
        length=table.rows,
        read=read,
        takes=tuple(table.takes),
        is_flow=system.is_flow if system else None,
        is_timed=is_timed,
        is_even=source.acquisition.is_even,
        delays=delays,
        time_step=step or apparatus.sampling_interval,
        seconds=step * unit if step and unit else None,
        is_joined=len({table.files[k] for k in own if table.files}) > 1,
        is_roughly_scaled=table.is_roughly_scaled,
        shows_coupling=coupling is not None,
        notes=tuple(filter(None, notes)),
        warnings=tuple(warnings),
        losses=lambda: dict(source.losses),
    )


def _without_empty(
    table: Table, sample: np.ndarray, signals: np.ndarray
) -> tuple[np.ndarray, list[Caveat]]:
    """The columns that hold numbers. The warnings name the others, and those that a reader left."""
    warnings = [each for each in table.notes if isinstance(each, Caveat)]
    if not (is_filled := np.isfinite(sample[:, signals]).any(axis=0)).any():
        return signals, warnings
    warnings += [empty_channel(f"channel '{table.names[k]}'") for k in signals[~is_filled]]
    return signals[is_filled], warnings


def channel_number(names: tuple[str, ...], wanted: str | None, option: str) -> int | None:
    """From a channel's name, or its number from 1."""
    if wanted is None:
        return None
    folded = [name.casefold() for name in names]
    if wanted in names or folded.count(wanted.casefold()) == 1:
        return names.index(wanted) if wanted in names else folded.index(wanted.casefold())
    if wanted.isdecimal() and 0 < int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"{option}: there is no channel '{wanted}'. {suggest(wanted, names)}")


class _Source:
    def __init__(self, table: Table, apparatus: Apparatus, time_scale: float) -> None:
        self.table, self.apparatus, self.time_scale = table, apparatus, time_scale
        self.acquisition = find_acquisition(table)
        self.is_flow = bool(apparatus.system and apparatus.system.is_flow)
        self.columns = np.zeros((0, 0), int)
        self.coupling: Coupling | None = None
        self.losses: Counter[str] = Counter(clipped=0, dropped=0)
        self.counted = 0  # rows from the first, whose losses are in

    def ordered(self, found: Arrangement, periods: tuple[float, ...]) -> tuple[Arrangement, str]:
        from syncburst.recordings.drive_phase import variable_order

        system = self.apparatus.system
        assert system
        if found.variables != system.state_variables or system.taps:
            return found, f"Each node's channels were taken as {', '.join(found.variables)}."
        sample = self.acquisition.values[:, found.columns]
        mean = np.stack([split(sample[..., v], p)[0] for v, p in enumerate(periods)], axis=-1)
        joined, interval, _ = self._timing(self.acquisition.steps)
        order = variable_order(system, mean, interval * joined)
        listed = ", ".join(system.variables[k] for k in np.argsort(order))
        note = f"The model fits best with each node's channels as {listed}."
        return found._replace(columns=found.columns[:, order]), note

    def _timing(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Joined, interval and dropped, from the file's time steps; NaN is the usual one."""
        usual = self.acquisition.step or 1.0
        unit = self.apparatus.sampling_interval or usual * self.time_scale
        unit = unit if self.is_flow else 1.0
        interval, dropped = np.full(len(steps), float(unit)), np.zeros(len(steps), np.int64)
        if self.acquisition.is_even:
            joined = ~((steps <= 0.5 * usual) | (steps > 1.5 * usual))
            gaps = np.flatnonzero(~joined)
            dropped[gaps] = np.clip(np.rint(steps[gaps] / usual) - 1, 0, 2**40)
            return joined, interval, dropped
        multiple = np.where(np.isnan(steps), 1.0, steps / usual)
        joined = (multiple > 0) & (multiple < LONGEST_UNEVEN_STEP)
        if self.is_flow or not self.apparatus.system:  # with no system, in usual steps
            interval *= np.where(joined, multiple, 1.0)
        return joined, interval, dropped

    def read(self, start: int, stop: int, keeps_rails: bool = False) -> Block:
        raw, times = self.table.read(max(start - 1, 0), stop)
        before = int(start > 0)  # the row before tells of the first step
        values = pick(raw[before:], self.columns.ravel().tolist()).reshape(-1, *self.columns.shape)
        floor, ceiling = (
            self.acquisition.floor[self.columns],
            self.acquisition.ceiling[self.columns],
        )
        clipped: Any = np.zeros(len(values), bool)
        if values.size and not floor.max() < values.min() <= values.max() < ceiling.min():
            beyond = (values <= floor) | (values >= ceiling)
            clipped, (low, high) = beyond.any(axis=(1, 2)), self.acquisition.sane
            lost = (values <= low) | (values >= high) if keeps_rails else beyond
            values = np.where(lost, np.nan, values)
        steps = np.full(len(values), self.acquisition.step or 1.0)
        if times is not None:
            np.subtract(times[1:], times[:-1], out=steps[1 - before :])
        joined, interval, dropped = self._timing(steps)
        breaks = [row - start for row in (0, *self.table.takes) if start <= row < stop]
        joined[breaks], dropped[breaks] = False, 0
        if start <= self.counted < stop:
            new, self.counted = slice(self.counted - start, None), stop
            self.losses.update(clipped=int(clipped[new].sum()), dropped=int(dropped[new].sum()))
        factor = np.ones(len(values))
        if self.coupling:
            factor = self.coupling.factor(raw)[before:]
            joined, factor = joined & np.isfinite(factor), np.nan_to_num(factor)
        return Block(values[..., None], joined[:, None], interval[:, None], factor[:, None])


def check_together(signals: np.ndarray, files: list[str]) -> None:
    """`signals` are [sample, node], and `files` where each node's comes from.

    Takes of one circuit look much alike, and may by chance agree for many cycles. So a file's
    channels are held against each other, and must agree with the other files about as well.
    """
    own = {file: [k for k, x in enumerate(files) if x == file] for file in dict.fromkeys(files)}
    if len(own) < 2:
        return
    within = {
        file: _unexplained(signals, *nodes[:2]) for file, nodes in own.items() if len(nodes) > 1
    }
    if not within or not (usual := max(within.values())) < ALIKE:
        return
    first = next(iter(within))
    for file in [each for each in own if each != first][:MOST_FILES]:
        across = min(_unexplained(signals, k, own[first][0]) for k in own[file][:4])
        if across > max(UNLIKE, 5 * usual):
            raise InputError(
                f"{first} and {file} were not recorded together, or show different variables: the "
                "channels of one agree with each other, but not with the other file. For takes of "
                "different units, keep one unit in both, and pass --files-are takes."
            )


def _unexplained(signals: np.ndarray, one: int, other: int) -> float:
    if len(signals) < FEWEST_SAMPLES:
        return np.nan
    step = len(signals) // MOST_SAMPLES + 1
    around = np.lib.stride_tricks.sliding_window_view(signals[:, other], 2 * REACH + 1)[::step]
    rows = np.column_stack([around, signals[REACH:-REACH:step, one]])
    if len(rows := rows[np.isfinite(rows).all(axis=1)]) < FEWEST_SAMPLES / 2:
        return np.nan
    rows = rows - rows.mean(axis=0)
    left = rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return float(left.var() / rows[:, -1].var()) if rows[:, -1].any() else np.nan
