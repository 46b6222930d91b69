"""The channels' errors by name, from the coefficients of their terms."""

from typing import Any

import numpy as np

from syncburst.estimators.regression.terms import Terms
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Recording


class ChannelFit:
    """From the terms' `shapes` [segment, sample, recorded, term] at the samples that are used, and
    their `coefficients` [segment, recorded, term, node] as shares of the signal's spread.

    Several terms can stand for one error, so only their sum is looked at.
    """

    def __init__(
        self, terms: Terms, shapes: np.ndarray, is_used: np.ndarray, coefficients: np.ndarray
    ) -> None:
        used = is_used.sum(axis=1)
        self.terms, self._full = terms, np.flatnonzero(used >= used.max() / 2)
        self._coefficients = coefficients[self._full]
        self._simple = simple = list(terms.named.values())
        samples = [shapes[k, ::5][is_used[k, ::5]] for k in self._full]
        self._sample = np.concatenate(samples[:4])
        products = np.array([s.transpose(1, 2, 0)[:, simple] @ s.swapaxes(0, 1) for s in samples])
        normal, scores = products[..., simple], products @ self._coefficients
        found = np.linalg.pinv(normal.sum(axis=0)) @ scores.sum(axis=0)
        self._errors = np.pad(found, ((0, 0), (0, 5 - len(simple)), (0, 0)))
        # Each segment's own offset and gain, beyond those.
        self._lines = np.linalg.pinv(normal[..., :2, :2]) @ (scores - normal @ found)[..., :2, :]

    def added_to(self, channels: Channels) -> Channels:
        """`channels` are the errors that had been undone before the fit."""
        offset, gain, square, cube, delay = self._errors.transpose(1, 2, 0)
        kept = 1 + channels.gain
        return channels.plus(
            offset=kept * offset,
            gain=kept * gain,
            square=kept * square,
            cube=kept * cube,
            delay=delay,
        )

    def describe(
        self, channels: Channels, recording: Recording, middle: np.ndarray
    ) -> list[dict[str, Any]]:
        """As an estimate reports them. `middle` is the row at the middle of each segment."""
        channels, lines = self.added_to(channels), self._lines
        if len(lines) > 2:
            when = middle[self._full] / recording.steps
            drift = np.polyfit(when, lines.reshape(len(when), -1), 1)[0].reshape(lines.shape[1:])
            channels = channels.plus(offset_drift=drift[:, 0].T, gain_drift=drift[:, 1].T)
        hum = np.median(self.terms.hum_amplitude(np.moveaxis(self._coefficients, 2, 0)), axis=0)
        listed = channels.plus(hum=hum.T).describe(recording.names, recording.variables)
        for key, kind in ("bandwidth", "delay or bandwidth"), ("ac_coupling", "AC coupling"):
            for entry, size in zip(listed, self._size_of(kind).T.ravel(), strict=True):
                entry[key] = float(f"{size:.4g}")
        return listed

    def _size_of(self, kind: str) -> np.ndarray:
        """[recorded, node]: those terms' root mean square, beyond a gain, offset and delay."""
        chosen, sizes = np.flatnonzero(np.array(self.terms.kinds) == kind), []
        simple = self._simple[:2] + self._simple[4:] * (kind != "AC coupling")
        for shapes, each in zip(self._sample.swapaxes(0, 1), self._coefficients[0], strict=True):
            error = shapes[:, chosen] @ each[chosen]
            error -= shapes[:, simple] @ np.linalg.lstsq(shapes[:, simple], error)[0]
            sizes.append(np.sqrt((error**2).mean(axis=0)))
        return np.array(sizes)
