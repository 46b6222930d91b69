"""The channels' errors, from the coefficients of their terms."""

from dataclasses import replace
from typing import Any

import numpy as np

from syncburst.estimators.filter.look import Look
from syncburst.estimators.filter.state import DEVIATION
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Recording
from syncburst.recordings.survey import NEGLIGIBLE_DELAY
from syncburst.recordings.terms import CUBE, GAIN, OFFSET, SLOPE, SQUARE, with_errors

NEGLIGIBLE_BEND = 1e-4  # it changes a deviation's size by about as much
REAL = 1e-3  # no real channels agree better than this in gain and in offset


def are_real(channels: Channels) -> bool:
    return bool(max(abs(channels.gain).max(), abs(channels.offset).max()) > REAL)


class ChannelFit:
    """From a solved look with terms. Coefficients are shares of the signal's spread."""

    def __init__(self, look: Look) -> None:
        self.look, setting, self.terms = look, look.setting, look.setting.terms
        assert self.terms
        held, to_nodes = len(setting.follower.layout.held), setting.follower.to_nodes
        unit = (setting.guess.factor * setting.channels.spread)[:, None, None]
        self.lasting = to_nodes(look.lasting[:, 0]).reshape(held, self.terms.lasting, -1) / unit
        used = look.is_used.sum(axis=1)
        self.full = np.flatnonzero(used >= used.max() / 2)  # the segments whose terms are known
        local = to_nodes(look.local[self.full, :, 0])
        self.local = local.reshape(len(local), held, self.terms.local, -1) / unit
        # Several terms can stand for one error, so only their sum is looked at.
        simple = [self.terms.lasting + OFFSET, self.terms.lasting + GAIN, SQUARE, CUBE]
        simple += [SLOPE] * self.terms.has_slope
        samples = [
            look.segments[k].terms[::5][look.is_used[k, : look.batch.size[k] : 5]]
            for k in self.full
        ]
        self.sample = np.concatenate(samples[:4])
        products = np.array([s.transpose(1, 2, 0)[:, simple] @ s.swapaxes(0, 1) for s in samples])
        lasting = np.broadcast_to(self.lasting, (len(products), *self.lasting.shape))
        normal, scores = (
            products[..., simple],
            products @ np.concatenate([lasting, self.local], axis=2),
        )
        found = np.linalg.pinv(normal.sum(axis=0)) @ scores.sum(axis=0)
        self.errors = np.pad(found, ((0, 0), (0, 5 - len(simple)), (0, 0)))
        # Each segment's own offset and gain, beyond those.
        self.lines = np.linalg.pinv(normal[..., :2, :2]) @ (scores - normal @ found)[..., :2, :]

    def to_undo(self) -> Channels:
        """What is too small to change the deviations is left to the terms, which is quicker."""
        setting = self.look.setting
        channels = with_errors(setting.channels, self.errors)
        is_late = abs(channels.delay).max() > NEGLIGIBLE_DELAY or setting.channels.delay.any()
        is_bent = np.hypot(channels.square, channels.cube).max() > NEGLIGIBLE_BEND
        return replace(
            channels,
            delay=channels.delay * is_late * (setting.follower.layout.period == 0),
            square=channels.square * is_bent,
            cube=channels.cube * is_bent,
        )

    def describe(self, recording: Recording) -> list[dict[str, Any]]:
        look, terms = self.look, self.terms
        assert terms
        channels = with_errors(look.setting.channels, self.errors)
        if len(self.full) > 2:
            when = (look.batch.row + look.batch.size / 2)[self.full] / recording.steps
            lines = self.lines
            drift = np.polyfit(when, lines.reshape(len(when), -1), 1)[0].reshape(lines.shape[1:])
            channels = channels.plus(offset_drift=drift[:, 0].T, gain_drift=drift[:, 1].T)
        hum = np.median([terms.hum_amplitude(each.swapaxes(0, 1)) for each in self.local], axis=0)
        listed = described(look, channels.plus(hum=hum.T), recording)
        for key, kind in ("bandwidth", "delay or bandwidth"), ("ac_coupling", "AC coupling"):
            for entry, size in zip(listed, self._size_of(kind).T.ravel(), strict=True):
                entry[key] = float(f"{size:.4g}")
        return listed

    def _size_of(self, kind: str) -> np.ndarray:
        """[held, node]: the root mean square of those terms, beyond a gain, offset and delay."""
        assert self.terms
        chosen, sizes = np.flatnonzero(np.array(self.terms.kinds) == kind), []
        simple = [self.terms.lasting + OFFSET, self.terms.lasting + GAIN]
        simple += chosen[:1].tolist() * (self.terms.has_slope and kind != "AC coupling")
        for terms, coefficients in zip(self.sample.swapaxes(0, 1), self.lasting, strict=True):
            error = terms[:, chosen] @ coefficients[chosen]
            error -= terms[:, simple] @ np.linalg.lstsq(terms[:, simple], error)[0]
            sizes.append(np.sqrt((error**2).mean(axis=0)))
        return np.array(sizes)


def described(look: Look, channels: Channels, recording: Recording) -> list[dict[str, Any]]:
    """With each channel's noise, which its weight in the mean tells."""
    guess = look.setting.guess
    variance = guess.noise.measured[DEVIATION] / guess.weights / (1 / guess.weights).mean(axis=0)
    noise = np.sqrt(variance) / abs(guess.factor * channels.spread)
    return replace(channels, noise=noise).describe(recording.names, recording.variables)
