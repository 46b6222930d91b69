"""The instrument's model: what each channel makes of its signal.

A simulation applies it, and the analysis fits it. With u the signal x less its `centre`, in units
of its `spread`, and w the time from −1/2 at the start of the record to +1/2 at its end, a channel
shows

    x + spread × (offset + gain u + square u² + cube u³ + w (offset_drift + gain_drift u) + hum),

taken `delay` samples late, with `noise`, and rounded to a multiple of `resolution`.
"""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

# Points on each side in the interpolation of a delay. More would spread an edge's error further.
REACH = 4


@dataclass(frozen=True, kw_only=True)
class Channels:
    """The first three are [variable] and in the signal's units; the others are [node, variable]."""

    centre: np.ndarray
    spread: np.ndarray
    resolution: np.ndarray
    offset: np.ndarray
    gain: np.ndarray
    square: np.ndarray
    cube: np.ndarray
    offset_drift: np.ndarray
    gain_drift: np.ndarray
    hum: np.ndarray  # the amplitude
    noise: np.ndarray
    delay: np.ndarray

    @classmethod
    def perfect(cls, nodes: int, centre: np.ndarray, spread: np.ndarray) -> "Channels":
        errors = {field.name: np.zeros((nodes, len(centre))) for field in fields(cls)[3:]}
        return cls(centre=centre, spread=spread, resolution=np.zeros(len(centre)), **errors)

    def plus(self, **changes: np.ndarray) -> "Channels":
        return replace(self, **{name: getattr(self, name) + x for name, x in changes.items()})

    def show(self, values: np.ndarray, when: np.ndarray, mains: np.ndarray) -> np.ndarray:
        """From signals [sample, node, variable, replica] that have their delay and noise.

        `when` is w for each replica, and `mains` the hum's sine, shaped as the values.
        """
        u = self._scaled(values)
        error = self._bend(u) + _each(self.hum) * mains
        error += _each(self.offset) + _each(self.offset_drift) * when
        error += (_each(self.gain) + _each(self.gain_drift) * when) * u
        shown = values + _each(self.spread) * error
        if self.resolution.all():
            shown = np.rint(shown / _each(self.resolution)) * _each(self.resolution)
        return shown

    def line(self) -> tuple[np.ndarray, np.ndarray]:
        """The factor and the shift, [node, variable], that undo gain and offset."""
        factor = 1 / (1 + self.gain)
        return factor, (self.gain * self.centre - self.offset * self.spread) * factor

    def correct(self, values: np.ndarray, joined: np.ndarray) -> np.ndarray:
        """Undo gain, offset, nonlinearity and delay. What changes with time is left to `terms`."""
        # Shaped as a whole sample, which NumPy then takes in one loop.
        factor, shift = (_each(part).repeat(values.shape[-1], -1) for part in self.line())
        values = values * factor
        values += shift
        if self.square.any() or self.cube.any():
            values -= _each(self.spread) * factor * self._bend(self._scaled(values))
        return undelayed(values, joined, self.delay) if self.delay.any() else values

    def describe(self, names: tuple[str, ...], variables: tuple[str, ...]) -> list[dict[str, Any]]:
        """As an estimate reports them."""
        errors = {
            "gain": self.gain,
            "offset": self.offset,
            "delay": self.delay,
            "nonlinearity": np.hypot(self.square, 2 * self.cube),
            "drift": np.hypot(self.offset_drift, self.gain_drift),
            "hum": self.hum,
            "noise": self.noise,
        }
        return [
            {"name": name, "variable": variable or None}
            | {key: float(f"{error[i, v]:.4g}") for key, error in errors.items()}
            for i, name in enumerate(names)
            for v, variable in enumerate(variables)
        ]

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return (values - _each(self.centre)) / _each(self.spread)

    def _bend(self, u: np.ndarray) -> np.ndarray:
        return (_each(self.square) + _each(self.cube) * u) * u * u


def _each(numbers: np.ndarray) -> np.ndarray:
    return numbers[..., None]


@lru_cache
def interpolation(delay: float) -> np.ndarray:
    """Lagrange's weights for the samples from 1 − REACH to REACH, to undo a delay of −1 to 0."""
    points = np.arange(1 - REACH, REACH + 1)
    apart = points[:, None] - points
    return np.where(apart, (-delay - points) / np.where(apart, apart, 1), 1).prod(axis=1)


def undelayed(values: np.ndarray, joined: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """Values [sample, node, variable, replica] at common instants.

    Samples that would need one from beyond a gap are missing.
    """
    whole = np.floor(-delay).astype(int)
    margin, count = REACH + int(abs(whole).max()), len(values)
    result = np.full(values.shape, np.nan)
    if count <= 2 * margin:
        return result
    for i, v in np.ndindex(delay.shape):
        weights = interpolation(delay[i, v] + whole[i, v])
        first = margin + whole[i, v] + 1 - REACH
        source = values[first : first + count - 2 * margin + len(weights) - 1, i, v]
        windows = np.lib.stride_tricks.sliding_window_view(source, len(weights), axis=0)
        result[margin:-margin, i, v] = np.einsum("srp,p->sr", windows, weights)
    gaps = np.cumsum(~joined, axis=0)
    sample, replica = np.nonzero(gaps[2 * margin :] != gaps[: -2 * margin])
    result[sample + margin, ..., replica] = np.nan
    return result
