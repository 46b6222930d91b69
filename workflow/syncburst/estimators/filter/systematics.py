"""What the training leaves uncertain, and how far that moves the mismatch."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from syncburst.estimators.excerpt import excerpt_of
from syncburst.estimators.filter.coupling import shared_errors
from syncburst.estimators.filter.joint import JointFit
from syncburst.estimators.filter.link_errors import CouplingErrors
from syncburst.estimators.filter.links import LinkFit
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.shared import fitted_value
from syncburst.estimators.filter.solution import MismatchFit
from syncburst.estimators.filter.state import DEVIATION
from syncburst.estimators.filter.training import NUDGE, TrainingPass
from syncburst.estimators.filter.tuning import Tuning
from syncburst.estimators.regression.sums import Sums
from syncburst.model.network import laplacian_of
from syncburst.recordings.channels import Channels
from syncburst.recordings.deviation import split
from syncburst.recordings.recording import Recording
from syncburst.recordings.segments import Batch


class Wiring(NamedTuple):
    fit: LinkFit | None  # None on a network that is too large for it, or has only two units
    shifts: np.ndarray  # [error, chosen parameter, node]: of the mismatch, by the links' errors
    # The largest error of the stated coupling that is no chance, and the largest that the units'
    # mismatches cannot have made either.
    likely: float
    certain: float
    joint: JointFit | None  # where the modes mix


@dataclass(frozen=True, kw_only=True)
class Systematics:
    tuning: Tuning
    values: np.ndarray  # [chosen parameter, node]: the mismatch in the training segments
    # [error, ...]: how it moves with the errors of the strength, the shared fit and the links.
    shifts: np.ndarray
    links: Wiring
    strength_error: float  # relative
    sums: list[Sums]  # of each group, in the training segments
    # For the report.
    fitted: dict[str, dict[str, float]]
    channels: list[dict[str, Any]]
    excerpt: dict[str, Any]
    innovation_variance: float

    def errors_of(self, fit: MismatchFit) -> np.ndarray:
        """[error, parameter, node] for a fit of the whole record, which knows more."""
        units, chosen = self.tuning.observability.units, self.tuning.chosen
        before = float(np.linalg.norm(self.values / units[chosen, None]))
        share = np.linalg.norm(fit.values / units[fit.chosen, None]) / max(before, 1e-300)
        share = 1.0 if self.links.joint else share
        errors = np.zeros((len(self.shifts), len(units), self.values.shape[1]))
        errors[:, chosen] = share * self.shifts
        return errors[:, fit.chosen]


def are_real(channels: Channels) -> bool:
    return bool(max(abs(channels.gain).max(), abs(channels.offset).max()) > SETTINGS.real_channels)


def find_systematics(recording: Recording, tuning: Tuning, batch: Batch) -> Systematics | None:
    """By one more pass, with each error in turn. None if next to nothing can be used."""
    shared, guess, kalman = tuning.shared, tuning.setup.guess, tuning.kalman
    errors = shared.errors(are_real(tuning.setup.channels))
    nudged = [
        tuning.stronger(),
        *(shared.guess_at(shared.position + NUDGE * x, guess) for x in errors),
    ]
    if tuning.is_lost or not (trained := tuning.solved(batch, nudged, with_state=True)):
        return None
    values = kalman.to_nodes(trained.values).swapaxes(0, 1).copy()
    # The strength was fitted with the shared errors in place, and took up a part of each.
    taken_up, possible = shared_errors(trained, tuning.strength_error)
    values[2:] = (values[2:] - taken_up[:, None, None] * values[1]) * possible[:, None, None]
    values[1] *= tuning.strength_error
    error = guess.strength * float(np.linalg.norm([tuning.strength_error, *taken_up * possible]))
    fitted, links = shared.describe(guess), _links(trained, tuning)
    name = "coupling strength" if "strength" in fitted else "strength"
    fitted[name] = fitted_value(guess.strength, error, shared.start.guess.strength)
    squares = sum(float((each[:, :, 0] ** 2).sum()) for each in trained.residuals)
    freedom = np.count_nonzero(trained.trace.groups[0].weight) * (kalman.network.nodes - 1)
    return Systematics(
        tuning=tuning,
        values=links.joint.values if links.joint else values[0],
        shifts=np.concatenate([values[1:], links.shifts]),
        links=links,
        strength_error=error / guess.strength,
        sums=trained.sums,
        fitted=fitted,
        channels=_channels(trained, recording),
        excerpt=_excerpt(trained),
        innovation_variance=float(squares / freedom),
    )


def _links(trained: TrainingPass, tuning: Tuning) -> Wiring:
    found = CouplingErrors(trained, tuning.chosen, tuning.observability)
    weights = trained.kalman.network.weights
    joint, fit = tuning.fit_links(trained, True, found)
    shifts = [0 * joint.values if joint else found.real_shift(found.beside_strength(0 * weights))]
    if fit:
        # With what is left of the way, unless the stated links were kept.
        shifts += [*fit.shifts, fit.shift * (not tuning.keeps_links(fit))]
    is_open = np.isinf(tuning.link_tolerance)
    stated = weights if is_open else tuning.stated
    is_complete = np.count_nonzero(stated) == len(stated) * (len(stated) - 1)
    if joint and fit and (is_open or is_complete):  # it has tried every link, and is finer
        errors = found.beside_strength(laplacian_of(fit.weights - stated), alone=True)
    else:
        errors = found.beside_strength(laplacian_of(weights - stated))
    likely, certain = (found.largest(errors, each) for each in (0.0, found.crossed))
    return Wiring(fit, np.array(shifts), likely, certain, joint)


def _channels(trained: TrainingPass, recording: Recording) -> list[dict[str, Any]]:
    """With each channel's noise, which its weight in the mean tells."""
    setup, guess, batch = trained.setup, trained.setup.guess, trained.batch
    variance = guess.noise.measured[DEVIATION] / guess.weights / (1 / guess.weights).mean(axis=0)
    noise = np.sqrt(variance) / abs(guess.factor * setup.channels.spread)
    channels = replace(setup.channels, noise=noise)
    if not setup.terms:
        return channels.describe(recording.names, recording.variables)
    return trained.channel_fit().describe(channels, recording, batch.row + batch.size / 2)


def _excerpt(trained: TrainingPass) -> dict[str, Any]:
    """Of the segment in which most was used."""
    layout, segment = trained.kalman.layout, int(trained.is_used.sum(axis=1).argmax())
    size, j = trained.batch.size[segment], layout.observed
    corrected = split(trained.block.values[:size, :, j, segment], layout.period[j])[1]
    if trained.setup.terms:
        left = trained.term_coefficients - (trained.taken.coefficients if trained.taken else 0)
        corrected = corrected - trained.channel_errors(left, segment)[:size, j]
    return excerpt_of(
        trained.batch.block.values[:size, :, j, segment],
        corrected,
        trained.kalman.to_nodes(trained.residuals[segment, :size, j, 0]),
        row=trained.batch.row[segment],
        cycle=layout.cycle,
        period=layout.period[j],
    )
