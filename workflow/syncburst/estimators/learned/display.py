"""What a reader needs to check an estimate: the channels' errors, and a stretch of the record."""

from dataclasses import replace
from typing import Any

import numpy as np

from syncburst.estimators.excerpt import excerpt_of
from syncburst.estimators.learned.stretches import TAPS
from syncburst.estimators.learned.take import Take


def channel_errors(take: Take) -> list[dict[str, Any]]:
    view, channels, noise = take.view, take.view.terms.channels, take.view.noise
    if not view.is_flow:  # only the rule can tell a map's noise from its deviation
        measured = np.min([rule.noise.measured for rule in take.rules], axis=0)
        measured *= (view.usual / channels.spread) ** 2
        noise = noise / noise.mean(axis=1, keepdims=True) * measured[:, None]
    middle = np.array([each.row + len(each.joined) / 2 for each in take.segments])
    return take.channels.describe(replace(channels, noise=np.sqrt(noise.T)), take.recording, middle)


def excerpt(take: Take) -> dict[str, Any]:
    """A flow's corrected deviations and residuals are those of the thinned samples."""
    view, v = take.view, take.recording.observed
    k = int(take.remainders[0].is_used.sum(axis=1).argmax())
    stretch, recorded = view.stretch(take.segments[k]), take.segments[k].values[v].T
    pairs = zip(take.rules, take.remainders, strict=True)
    residuals = np.sum(
        [left.residuals[k, :, v] @ view.basis[:, rule.modes].T for rule, left in pairs], 0
    )
    corrected = view.usual[v] * view.basis @ stretch.deviation[v]
    corrected[:, ~np.isfinite(stretch.size)] = np.nan
    at = np.arange(len(recorded), dtype=float)
    if view.stride > 1:
        at = (at + 0.5) / view.stride - TAPS
    thinned = np.arange(len(stretch.size))
    return excerpt_of(
        recorded,
        np.array([np.interp(at, thinned, each, np.nan, np.nan) for each in corrected]).T,
        residuals[np.rint(at).astype(int).clip(0, len(thinned) - 1)],
        row=take.segments[k].row,
        cycle=view.cycle,
        period=view.wrap[v],
    )
