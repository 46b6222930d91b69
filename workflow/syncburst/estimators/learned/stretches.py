"""From a segment of a recording to what the method works on: a mean, deviations and terms.

A flow is low-pass filtered and thinned. That averages its noise, and it removes the highest
frequencies, where aliasing makes a channel's delay more than a linear filter of the samples.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.priors import prior_for
from syncburst.estimators.regression.sums import Sums
from syncburst.estimators.regression.terms import Terms
from syncburst.model.wrapping import shortest
from syncburst.recordings.glitches import find_glitches
from syncburst.recordings.segments import Batch

TAPS = 4  # thinned samples on each side of the low-pass filter
FEWEST_FITTED = 512  # samples in a segment's first fit
HAT_RIDGE = 0.1  # samples; a knot that hardly a sample comes near would get any height
GAP = 12  # samples between joined stretches, more than any feature looks back


class Segment(NamedTuple):
    values: np.ndarray  # [variable, node, sample], as recorded
    joined: np.ndarray
    coupling_factor: np.ndarray
    row: int


class Stretch(NamedTuple):
    """A segment, thinned. Deviations are in units of `View.usual`."""

    position: np.ndarray  # [signal, sample]: the mean, with an angle as its cosine and sine
    coupling: np.ndarray  # [0 or 1, sample]: its change, if it was recorded
    terms: np.ndarray  # [sample, variable, term]
    errors: np.ndarray  # [variable, term, mode]: a first fit of the terms
    deviation: np.ndarray  # [variable, mode, sample], less that fit
    size: np.ndarray  # its mean square; infinite where it is unknown or not linear


@dataclass(frozen=True, kw_only=True)
class View:
    """How a recording is looked at. The arrays that have no comment are [variable]."""

    terms: Terms
    wrap: np.ndarray
    goes_round: np.ndarray  # whether a wrapped variable crosses its seam
    basis: np.ndarray  # [node, mode]
    noise: np.ndarray  # [variable, node]: variances, in squares of the signal's spread
    weights: np.ndarray  # [variable, node], of the channels in their mean
    shared_noise: np.ndarray  # what their errors leave of the deviations' noise in the mean
    glitches: np.ndarray  # [variable, node]: `glitch_levels`, in the units of the signal
    dither: np.ndarray  # the noise that is added, where rounding is all that there is
    centre: np.ndarray  # of the position, which takes share although their channels differ
    spread: np.ndarray
    aliasing: np.ndarray  # the share of the signal that folds back from above half the rate
    usual: np.ndarray  # the size of a calm deviation
    gate: np.ndarray  # the largest that is used
    spell: int  # the samples for which it must stay below that, in a network that is mostly apart
    is_flow: bool
    cycle: float  # in samples, before thinning
    stride: int
    coupling_range: float  # of the recorded coupling factor; 0 if it is constant
    is_disturbed: bool = False  # whether `outliers` are to be left out

    def stretch(self, segment: Segment, every: int = 1) -> Stretch:
        """The first fit takes `every` so many samples."""
        mean, deviation = self.split(segment)
        terms, position = self.terms.of(mean.T[None])[0], []
        for v, each in enumerate(mean):
            if self.goes_round[v]:
                angle = 2 * np.pi / self.wrap[v] * each
                position += [np.cos(angle), np.sin(angle)]
            else:
                position.append((each - self.centre[v]) / self.spread[v])
        deviation[..., self.terms.within_reach(~np.isfinite(mean).all(axis=0))] = np.nan
        deviation = thinned(deviation, self.stride)
        terms = np.ascontiguousarray(thinned(terms.T, self.stride).T)
        unknown = ~(_sizes(deviation) < (self.gate / self.usual)[:, None] ** 2).all(axis=0)
        if self.spell:
            from scipy.ndimage import binary_opening  # slow to import

            unknown = ~binary_opening(~unknown, np.ones(-(-self.spell // self.stride), bool))
        deviation[..., unknown] = 0.0
        rows = np.flatnonzero(~unknown)
        rows = rows[:: max(min(every, len(rows) // FEWEST_FITTED), 1) | 1]
        hats = self.terms.hats
        errors = np.array(
            [_calm_fit(terms[rows, v], d[:, rows], hats) for v, d in enumerate(deviation)]
        )
        for v, each in enumerate(errors):
            deviation[v] -= each.T @ terms[:, v].T
        size = _sizes(deviation).mean(axis=0)
        size[unknown] = np.inf
        coupling = np.zeros((0, len(size)))
        if self.coupling_range:
            change = (segment.coupling_factor[None] - 1) / self.coupling_range
            coupling = thinned(change, self.stride)
        return Stretch(
            thinned(np.array(position), self.stride), coupling, terms, errors, deviation, size
        )

    def split(self, segment: Segment) -> tuple[np.ndarray, np.ndarray]:
        """The mean [variable, sample] and the deviations, after the survey's correction.

        Each channel's weight is one over its noise. Only then is the mean's noise independent of
        the deviations', and a noisy channel does not pass for a mismatch.
        """
        values = segment.values
        if self.dither.any():
            noise = np.random.default_rng(segment.row).standard_normal(values.shape)
            values = values + self.dither[:, None, None] * noise
        values = self.terms.channels.correct(values.T[..., None], segment.joined[:, None])
        values = values[..., 0].T
        values[:, 0, ~segment.joined] = np.nan
        mean = np.empty((len(values), values.shape[2]))
        deviation = np.empty((len(values), self.basis.shape[1], values.shape[2]))
        for v, each in enumerate(values):
            apart = shortest(each[1:] - each[0], self.wrap[v])
            mean[v] = each[0] + self.weights[v, 1:] @ apart
            np.matmul(self.basis[1:].T / self.usual[v], apart, out=deviation[v])
        if np.isfinite(self.glitches).any():
            found = find_glitches(mean, self.in_channels(deviation), self.glitches, self.is_flow)
            mean[:, found], deviation[..., found] = np.nan, np.nan
        return mean, deviation

    def informed(self, sums: Sums, modes: slice) -> Sums:
        """With what the lab knows of its channels."""
        if not (prior := prior_for(self.terms)):
            return sums
        channels, basis = self.terms.channels, self.basis[:, modes]
        return prior.added_to(sums, channels, channels.spread / self.usual, lambda x: x @ basis)

    def in_channels(self, deviation: np.ndarray) -> np.ndarray:
        """[variable, node, sample], in the signal's units."""
        return self.usual[:, None, None] * self.basis @ deviation


def segments_of(batch: Batch) -> Iterator[Segment]:
    block = batch.block
    values = np.ascontiguousarray(block.values.T)
    values[~(abs(values) < 1e150)] = np.nan
    for k, (row, size) in enumerate(zip(batch.row, batch.size, strict=True)):
        joined, factor = block.joined[:size, k].copy(), block.coupling_factor[:size, k]
        yield Segment(values[k, ..., :size], joined, factor, int(row))


def end_to_end(stretches: Sequence[Stretch]) -> Stretch:
    """Without their terms."""

    def joined(name: str, gap: float) -> np.ndarray:
        parts = [getattr(each, name) for each in stretches]
        between = np.full((*parts[0].shape[:-1], GAP), gap)
        return np.concatenate([each for part in parts for each in (part, between)], axis=-1)

    deviation = joined("deviation", 0.0)
    return Stretch(
        position=joined("position", np.nan),
        coupling=joined("coupling", 0.0),
        terms=np.zeros((deviation.shape[2], len(deviation), 0)),
        errors=np.zeros((len(deviation), 0, deviation.shape[1])),
        deviation=deviation,
        size=joined("size", np.inf),
    )


def thinned(signals: np.ndarray, stride: int) -> np.ndarray:
    """Every `stride`-th sample, after a windowed-sinc filter that keeps white noise white."""
    if stride == 1:
        return signals
    count = signals.shape[-1] // stride
    groups = signals[..., : count * stride].reshape(*signals.shape[:-1], count, stride)
    parts = _taps(stride) @ groups.swapaxes(-1, -2)
    kept = max(count - 2 * TAPS + 1, 0)
    return reduce(iadd, (parts[..., k, k : k + kept] for k in range(2 * TAPS))).copy()


@cache
def _taps(stride: int) -> np.ndarray:
    at = (np.arange(2 * TAPS * stride) + 0.5) / stride - TAPS
    taps = np.sinc(at) * np.kaiser(len(at), 6.0)
    return np.asarray(taps / taps.sum()).reshape(2 * TAPS, stride)


def _sizes(deviation: np.ndarray) -> np.ndarray:
    return np.einsum("vms,vms->vs", deviation, deviation) / deviation.shape[1]


def _calm_fit(terms: np.ndarray, deviation: np.ndarray, hats: range) -> np.ndarray:
    """Coefficients [term, mode] from the calmer samples, so that a burst does not sway them.

    The fit's own error lasts for the whole segment, and a rule would take it for slow decay.
    """
    fit = np.zeros((terms.shape[1], len(deviation)))
    if len(terms) < 3 * terms.shape[1]:
        return fit
    x, y = terms.T, deviation
    for _ in range(2):
        size = ((y - fit.T @ x) ** 2).sum(axis=0)
        usual = 2 * np.partition(size, len(size) // 3)[len(size) // 3] + 1e-100
        normal = (weighted := x / (size + usual)) @ x.T
        normal[hats, hats] += HAT_RIDGE / usual
        fit = solve(normal, weighted @ y.T, 1e-9)
    return fit
