"""A deviation's response to each parameter, along the recorded mean: ρ ← M ρ + b."""

from collections.abc import Sequence

import numpy as np

from syncburst.estimators.evidence import Model
from syncburst.estimators.filter.mixing import rule_of, step_of
from syncburst.estimators.filter.network_filter import filter_for
from syncburst.estimators.filter.schedule import train_roughly
from syncburst.estimators.filter.state import DEVIATION
from syncburst.estimators.regression.whitening import Filtered, uncorrected
from syncburst.model.network import Network
from syncburst.recordings.segments import Batch
from syncburst.response.deviations import Columns, Deviations

PROBES = 8  # random forcings, whose responses show how far noise is amplified
USUAL = 10.0  # times the median of that, up to which a sample has its full weight
UNKNOWN = 0.25  # of the signal's spread: the deviation after a fresh start


def open_loop(
    filtered: Filtered,
    observed: int,
    kicks: np.ndarray,
    unit: np.ndarray,
    noise: float,
    mixing: tuple[np.ndarray, np.ndarray] | None = None,
) -> Columns:
    """The responses of a filter's rule when nothing corrects them, as shares of the spread.

    `unit` [variable] is that spread in the rule's units, and `kicks` is the noise's size in a step.
    Near bubbling, a few bursts would outweigh all the rest. So where noise is amplified beyond the
    usual, and beyond the instrument's variance `noise`, a sample counts by one over its variance.

    With `mixing`, which is a trace's polynomial and a Laplacian, there is a response for each row
    of that. Only the first is forced.
    """
    (_, samples, dim, _), size = filtered.step.shape, filtered.gain.shape[3]
    is_used = filtered.weight[..., observed] > 0
    sizes = np.where(is_used[..., None], kicks, UNKNOWN * unit)[..., None]
    probes = sizes * np.random.default_rng(0).standard_normal((samples, dim, PROBES))
    step = np.concatenate([np.where(is_used[..., None, None], filtered.step, 0), probes], axis=3)
    place, echo = filtered.recorded[observed], filtered.echo
    if mixing:
        polynomial, laplacian = np.where(is_used[..., None, None, None], mixing[0], 0), mixing[1]
        forced = step_of(polynomial[..., size:], laplacian)[..., : polynomial.shape[-1] - size]
        kicked = np.kron(np.eye(len(laplacian), 1), probes)
        step = np.concatenate([rule_of(polynomial, laplacian, size), forced, kicked], axis=3)
        size, echo = size * len(laplacian), echo.of_modes(len(laplacian), dim)
    rows = uncorrected(step, size, *range(place, step.shape[2], dim), echo=echo) / unit[place]
    is_used &= (abs(rows) < 1e100).all(axis=(2, 3))
    rows[~is_used] = 0
    variance = (rows[..., -PROBES:] ** 2).mean(axis=3).sum(axis=2)
    level = max(USUAL * np.median(variance[is_used]) if is_used.any() else 0, noise, 1e-100)
    responses = rows[..., :-PROBES].reshape(*is_used.shape, -1)
    return Columns(responses, is_used / np.maximum(variance / level, 1))


def polynomials_of(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal Qₖ that span all functions of it, from Q₀ = 1, and H with matrix Qₖ = Σ Hⱼₖ Qⱼ.

    It is Arnoldi's iteration, which needs no eigenvectors.
    """
    found = np.eye(size := len(matrix))[None]
    while len(found) < size:
        new = whole = matrix @ found[-1]
        for _ in range(2):  # once leaves rounding errors, which grow
            new = new - np.tensordot(np.tensordot(found, new, 2) / size, found, 1)
        if np.linalg.norm(new) < 1e-6 * np.linalg.norm(whole):
            break
        found = np.concatenate([found, [new * size**0.5 / np.linalg.norm(new)]])
    return found, np.einsum("jab,kab->jk", found, matrix @ found) / size


class ModelResponses:
    """From the equations, once their shared parameters have been fitted to the mean.

    Where the modes mix, a response is a function of the Laplacian, Σ ρₖ Qₖ, with columns ρₖ.
    """

    def __init__(
        self, deviations: Deviations, model: Model, network: Network, trimmers: Sequence[str]
    ) -> None:
        recording = deviations.recording
        self.kalman = kalman = filter_for(recording, model.system, network, recording.variables)
        self.bases = [space.basis for space in network.eigenspaces]
        self.width, self.polynomials = 2 * kalman.trace_width, None
        if network.mixes_modes:
            self.bases = [basis := network.transverse]
            self.polynomials, self.laplacian = polynomials_of(basis.T @ network.laplacian @ basis)
            self.width += 3 * (len(self.laplacian) * kalman.size + len(kalman.own)) ** 2
        self.tuning = train_roughly(recording, model, kalman, trimmers or kalman.own[:1])
        self.reach = kalman.reach(self.tuning.interval)
        self.noise = float(deviations.noise.covariance.diagonal().mean())
        self.spread = deviations.survey.channels.spread[0]

    @property
    def units(self) -> np.ndarray:
        """[parameter]: the size of each, or for one that is zero a size that would matter."""
        return self.tuning.shared.start.units[: len(self.kalman.own)]

    def effects(self, names: Sequence[str]) -> np.ndarray:
        """[response, trimmer]. A rough model's parameter changes by the same share as the part."""
        kalman, guess = self.kalman, self.tuning.setup.guess
        chosen, parts = (
            [kalman.own.index(name) for name in names],
            self.tuning.shared.describe(guess),
        )
        own, part = (
            guess.shared[np.take(kalman.columns, chosen)],
            [parts[name]["value"] for name in names],
        )
        ratio = np.divide(own, part, out=np.ones(len(names)), where=own * part > 0)
        return np.asarray(np.eye(len(kalman.own))[:, chosen] * ratio)

    def __call__(self, batch: Batch) -> list[Columns]:
        setup, layout = self.tuning.setup, self.kalman.layout
        guess, j = setup.guess, layout.observed
        trace = self.kalman.run(
            *setup.corrected(batch), guess, of_mean=self.polynomials is not None
        )
        kicks = np.sqrt(guess.noise.dynamical[DEVIATION] * self.tuning.interval)
        unit = guess.spread * layout.deviates
        unit[layout.recorded[j]] = guess.factor[j] * self.spread
        if not trace.mean:
            return [open_loop(each, j, kicks, unit, self.noise) for each in trace.groups]
        mixing = trace.polynomial, self.laplacian
        return [open_loop(trace.groups[0], j, kicks, unit, self.noise, mixing)]
