"""Limits on the channels' errors, and a calibration, as priors on the channels' terms."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from syncburst.estimators.regression.algebra import projection, solve
from syncburst.estimators.regression.sums import Sums
from syncburst.estimators.regression.terms import (
    CUBE,
    GAIN,
    GAIN_DRIFT,
    OFFSET,
    OFFSET_DRIFT,
    SLOPE,
    SQUARE,
    Terms,
)
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Recording
from syncburst.recordings.segments import spread_out

EVEN = 3**-0.5  # the standard deviation of what lies evenly within a limit of one
FIRMEST = 1e4  # times the record's own information, which stands for a limit of zero
WANDER = 3e-3  # of a gain or an offset, between a calibration and a take
SAMPLES = 2**15  # on which the terms' shapes are compared
SEGMENT, SEGMENTS = 2**13, 32  # of a calibration
# A memory's unknown start, and a term of aliasing, over the error that they belong to.
START, ALIASED = 10.0, 20.0


@lru_cache(maxsize=4)
def prior_for(terms: Terms | None) -> "ChannelPrior | None":
    """From what is known of the channels of the recording that these terms were made for."""
    if not terms or not (terms.recording.limits or terms.recording.calibration):
        return None
    return ChannelPrior(terms, terms.recording.limits, terms.recording.calibration)


class ChannelPrior:
    """Of the terms' coefficients, as shares of the signal's spread.

    Several terms can stand for one error, so a limit holds for the error that they make together.
    """

    def __init__(
        self, terms: Terms, limits: Mapping[str, float], calibration: Recording | None = None
    ) -> None:
        self.terms, self.limits = terms, limits
        shapes, is_sound = terms.of_channels(terms.survey.values[:SAMPLES])[:2]
        self._forms = [self._forms_of(each) for each in shapes[is_sound].swapaxes(0, 1)]
        self._calibration = self._calibrate(calibration) if calibration else []

    def added_to(
        self,
        sums: Sums,
        undone: Channels,
        unit: np.ndarray,
        to_modes: Callable[[np.ndarray], np.ndarray],
    ) -> Sums:
        """`undone` was corrected before, and `unit` [recorded] is the spread in the sums' units."""
        prior, causes, count = sums.prior.copy(), len(sums.prior), self.terms.lasting
        information, (left, stated) = sums.parts.sum(axis=0), self._left_by(undone)
        for j, forms in enumerate(self._forms):
            own = slice(first := len(sums.whole) + j * count, first + count)
            precision, pull = np.zeros((count, count)), np.zeros(left[j].shape)
            for form, limit in forms:
                firmest = FIRMEST * np.vdot(information[own, own], form) * unit[j] ** 2
                weight = firmest / (np.vdot(form, form) + firmest * (EVEN * limit) ** 2 + 1e-300)
                precision += weight * form
                pull += weight * form @ stated[j]
            if self._calibration:
                measured, scores = np.hsplit(self._calibration[j], [count])
                precision, pull = precision + measured, pull + scores + measured @ left[j]
            pull = to_modes(pull) / unit[j]
            prior[own, own] += precision / unit[j] ** 2
            prior[own, causes : causes + pull.shape[1]] += pull
        return replace(sums, prior=prior)

    def local(self, unit: np.ndarray) -> np.ndarray:
        """The standard deviation of each local term, for `Regression`."""
        terms, limit = self.terms, lambda key: self.limits.get(key, np.inf)
        sizes, wander = np.full(terms.local, limit("hum")), limit("drift")
        wander = min(wander, WANDER) if self._calibration else wander
        sizes[[OFFSET, OFFSET_DRIFT]] = min(limit("offset"), wander)
        sizes[[GAIN, GAIN_DRIFT]] = min(limit("gain"), wander)
        sizes[GAIN_DRIFT + 1 :][: len(terms.shapes.keep)] = START * limit("ac_coupling")
        return np.outer(abs(unit), np.maximum(sizes, 1e-12)).ravel()

    def _left_by(self, undone: Channels) -> np.ndarray:
        """[2, recorded, term, node]: what `undone` leaves of the expected and of no errors."""
        terms, expected = self.terms, self.terms.survey.expected
        nothing = Channels.perfect(len(undone.gain), undone.centre, undone.spread)
        if (delays := terms.recording.delays) is not None:
            nothing = nothing.plus(delay=delays)
        left = np.zeros((2, terms.lasting, *undone.gain.shape))
        places = {"square": SQUARE, "cube": CUBE} | dict(zip(("offset", "gain"), terms.steady))  # noqa: B905
        for own, channels in zip(left, (expected, nothing), strict=True):
            for key, place in places.items():
                own[place] = (getattr(channels, key) - getattr(undone, key)) / (1 + undone.gain)
            if terms.has_slope:
                own[SLOPE] = channels.delay - undone.delay
        return left.transpose(0, 3, 1, 2)

    def _forms_of(self, shapes: np.ndarray) -> list[tuple[np.ndarray, float]]:
        """For each limit, the matrix that gives its error's square from the lasting terms."""
        terms, kinds = self.terms, np.array(self.terms.kinds)
        products, lasting = shapes.T @ shapes / max(len(shapes), 1), slice(terms.lasting)
        line = [terms.lasting + OFFSET, terms.lasting + GAIN]
        simple = [*line, SQUARE, CUBE, *[SLOPE] * terms.has_slope]
        share = solve(products[np.ix_(simple, simple)], products[simple, lasting])
        forms = {"offset": np.outer(share[0], share[0]), "gain": np.outer(share[1], share[1])}
        if terms.has_slope:
            forms["delay"] = np.outer(share[4], share[4])
            forms["delay"][terms.spare, terms.spare] += ALIASED**-2 * np.eye(
                len(kinds[terms.spare])
            )
        for key, kind, beyond in (
            ("nonlinearity", "nonlinearity", line),
            ("bandwidth", "delay or bandwidth", line + simple[4:]),
            ("ac_coupling", "AC coupling", line),
        ):
            cross = products[beyond, lasting]
            rest = products[lasting, lasting]
            rest = rest - cross.T @ solve(products[np.ix_(beyond, beyond)], cross)
            forms[key] = rest * np.outer(kinds == kind, kinds == kind)
        return [(forms[key], limit) for key, limit in self.limits.items() if key in forms]

    def _calibrate(self, take: Recording) -> list[np.ndarray]:
        """For each recorded variable, products [term, term + node] over the noise's variance."""
        terms, count = self.terms, self.terms.lasting
        batch = spread_out(take, SEGMENT, SEGMENTS)
        values = terms.survey.expected.correct(batch.block.values, batch.block.joined)
        values[:, 0] = np.where(batch.block.joined[:, None], values[:, 0], np.nan)
        total, samples = 0.0, 0
        for segment in np.moveaxis(values, -1, 0):
            shapes, is_sound, deviation = terms.of_channels(segment)
            # One gain and one offset for the whole take, which are the steady terms.
            shapes = np.delete(shapes, [count + OFFSET, count + GAIN], axis=2)
            rows = np.concatenate([shapes, deviation], axis=2)[is_sound].swapaxes(0, 1)
            mix = projection(products := rows.mT @ rows, slice(count, shapes.shape[2]))
            total, samples = total + mix.mT @ products @ mix, samples + int(is_sound.sum())
        found, steady = [], list(terms.steady)
        for each in np.asarray(total):
            scores = each[:count, count:]
            left = np.trace(each[count:, count:]) - np.vdot(
                scores, solve(each[:count, :count], scores)
            )
            freedom = max(samples - count - terms.local, 1) * (len(take.names) - 1)
            rows = each[:count] / max(left / freedom, 1e-14)
            loose = rows[np.ix_(steady, steady)] + np.eye(2) / WANDER**2
            found.append(rows - rows[:, steady] @ solve(loose, rows[steady]))
        return found
