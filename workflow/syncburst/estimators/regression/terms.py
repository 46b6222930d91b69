"""The shapes that a channel's error can take, as regressors made from the channels' mean.

Whatever a channel does to the common signal shows in its deviation as a sum of these terms. The
*lasting* ones have one coefficient for the whole record. The *local* ones have their own in each
segment, so that they follow drift, and the mains' wandering phase.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from syncburst.compiled.compiler import load_kernel
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import Survey

POWERS = 4  # u² to u⁵
NEIGHBOURS = 3  # on each side of a sample, for delay and bandwidth
# The time constants, in cycles, of the integrals that stand for AC coupling with any corner.
MEMORIES = (2.0, 12.0, 72.0)
SAMPLES_PER_CYCLE = 20  # closer neighbours would differ by little more than noise
OFFSET, GAIN, OFFSET_DRIFT, GAIN_DRIFT = range(4)  # the first local terms
SQUARE, CUBE, SLOPE = 0, 1, POWERS  # among the lasting ones


class Shapes(NamedTuple):
    """What the kernel is told."""

    is_smooth: bool
    stride: int  # between neighbours
    keep: np.ndarray  # the share of each integral that outlasts a sample
    first_hat: int  # among the terms
    knots: np.ndarray  # [variable, knot], of the transfer curve


class Terms:
    """`hum` lists spectral lines, in cycles for each sample. `knots` [variable, knot] add a broken
    line to the nonlinearity, with a term for each inner knot.

    A smooth signal gets `spare` more terms for delay, after the differences, for a caller to fill.
    """

    def __init__(
        self,
        recording: Recording,
        survey: Survey,
        hum: tuple[float, ...] = (),
        spare: int = 0,
        stride: int | None = None,
        knots: np.ndarray | None = None,
    ) -> None:
        self.recording, self.survey, self.channels = recording, survey, survey.channels
        self.hum = hum
        self.has_slope = survey.is_flow and recording.is_even
        # In a map, a channel can only remember earlier samples.
        response = 2 * NEIGHBOURS + spare if self.has_slope else 2 * recording.is_even
        keep = np.exp(-1 / (np.array(MEMORIES) * survey.turn))
        stride = stride or max(1, int(survey.turn / SAMPLES_PER_CYCLE))
        keep = keep if recording.is_even else keep[:0]
        # The kind of error for which each lasting term stands.
        self.kinds = ["nonlinearity"] * POWERS + ["delay or bandwidth"] * response
        self.response = slice(SLOPE, len(self.kinds))
        self.spare = slice(len(self.kinds) - spare * self.has_slope, len(self.kinds))
        knots = np.zeros((len(recording.variables), 0)) if knots is None else knots
        self.shapes = Shapes(self.has_slope, stride, keep, len(self.kinds), knots)
        self.hats = range(len(self.kinds), len(self.kinds) + knots.shape[1] - 2)
        self.kinds += ["nonlinearity"] * len(self.hats)
        # An offset and a gain that last. Without a prior, the local ones do their work.
        is_steady = recording.calibration or recording.limits.keys() & {"offset", "gain", "drift"}
        self.steady = range(len(self.kinds), len(self.kinds) + 2 * bool(is_steady))
        self.kinds += ["gain or offset"] * len(self.steady)
        self.kinds += ["AC coupling"] * len(self.shapes.keep)
        self._first_hum = 4 + len(self.shapes.keep)  # among the local terms
        self.lasting, self.local = len(self.kinds), self._first_hum + 4 * len(hum)
        self.reach = NEIGHBOURS * stride if self.has_slope else 0

    def of(self, mean: np.ndarray) -> np.ndarray:
        """[segment, sample, variable, term], lasting and then local, from the channels' `mean`.

        They are in units of the signal's spread. A missing sample takes the value before it.
        """
        u = np.ascontiguousarray(((mean - self.channels.centre) / self.channels.spread).mT)
        terms = np.empty((*mean.shape, self.lasting + self.local))
        of_time = _time_terms(mean.shape[1], tuple(self.shapes.keep), self.hum)
        fill = load_kernel(None, "syncburst.estimators.regression.terms_kernel", "fill_terms")
        for signals, own in zip(u, terms, strict=True):
            fill(signals, self.shapes, of_time, own)
        if self.steady:
            terms[..., self.steady] = terms[..., [self.lasting + OFFSET, self.lasting + GAIN]]
        return terms

    def of_channels(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From values [sample, node, variable]: the terms of their mean, the samples at which those
        hold, and the deviations [sample, variable, node] as shares of the signal's spread.
        """
        parts = [split(values[..., v], period) for v, period in enumerate(self.recording.wrap)]
        mean, deviation = (np.stack(each, axis=1) for each in zip(*parts, strict=True))
        shapes = self.of(mean[None])[0]
        shapes[..., self.spare] = 0
        is_sound = ~self.within_reach(~np.isfinite(mean).all(axis=1))
        return shapes, is_sound, deviation / self.channels.spread[:, None]

    def within_reach(self, missing: np.ndarray) -> np.ndarray:
        """[sample]: whether its terms reach a `missing` one, or beyond an end."""
        if not (reach := self.reach):
            return missing
        count = np.cumsum(np.pad(missing, (reach + 1, reach), constant_values=True))
        return np.asarray(count[2 * reach + 1 :] > count[: -2 * reach - 1])

    @property
    def named(self) -> dict[str, int]:
        """Those that stand for one error of `Channels` each."""
        local = {"offset": self.lasting + OFFSET, "gain": self.lasting + GAIN}
        return (
            local | {"square": SQUARE, "cube": CUBE} | ({"delay": SLOPE} if self.has_slope else {})
        )

    @property
    def fine(self) -> range:
        """The differences of orders 3 to 6, which only a filter near the signal's band needs."""
        return range(SLOPE + 2, SLOPE + 2 * NEIGHBOURS) if self.has_slope else range(0)

    @property
    def slow(self) -> list[int]:
        """Those of AC coupling and of hum, which the channels' mean has too."""
        memories = len(self.shapes.keep)
        # The longest memory is nearly a constant, and would stand for the common offset.
        coupling = range(self.lasting - memories, self.lasting - 1) if self.has_slope else ()
        return [*coupling, *self.of_hum]

    @property
    def of_hum(self) -> range:
        return range(self.lasting + self._first_hum, self.lasting + self.local)

    def hum_amplitude(self, coefficients: np.ndarray) -> np.ndarray:
        """From all terms' coefficients [term, ...]."""
        waves = coefficients[self.lasting + self._first_hum :]
        waves = waves.reshape(len(self.hum), 4, *coefficients.shape[1:])
        return np.sqrt((waves[:, :2] ** 2).sum(axis=(0, 1)))


@lru_cache(maxsize=4)
def _time_terms(samples: int, keeps: tuple[float, ...], hum: tuple[float, ...]) -> np.ndarray:
    """[sample, term]: w, what is left of each integral's unknown start, and the hum."""
    time, when = np.arange(samples), np.linspace(-0.5, 0.5, samples)
    columns = [when, *(_decay(keep, samples) for keep in keeps)]
    for frequency in hum:
        waves = np.sin(2 * np.pi * frequency * time), np.cos(2 * np.pi * frequency * time)
        columns += [*waves, when * waves[0], when * waves[1]]
    return np.stack(columns, axis=1)


def _decay(keep: float, samples: int) -> np.ndarray:
    """Cut off, because arithmetic on numbers near the smallest is slow."""
    count = min(math.ceil(40 / (1 - keep)), samples)
    return np.pad(keep ** np.arange(count), (0, samples - count))
