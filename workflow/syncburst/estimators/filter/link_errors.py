"""What the record says of the coupling: whether it is as the filter has it, and what that costs.

Where it is not, a deviation along one pattern forces the other modes as a change of strength forces
its own. So each pattern's effect is one more forcing in the regression. Its coefficients Δ
[pattern, mode] are the errors of the Laplacian, as shares of what it does to that pattern.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from syncburst.estimators.filter.group_fit import Observability, cross_share, roughness
from syncburst.estimators.filter.joint import LinkSums
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.state import BREAK
from syncburst.estimators.filter.training import TrainingPass
from syncburst.estimators.regression.algebra import finite, projection, solve
from syncburst.estimators.regression.sums import Sums
from syncburst.model.network import laplacian_of

PATTERNS = 4  # on a large network: of the largest deviations, and as many of the least
FLOOR = 1e-3  # of the mean eigenvalue
LEVEL = 1e-4  # at which an error of the coupling counts as certain
OUTWEIGHS = 6.0  # the model's roughness, by what the links explain; rough circuits reached 2.5
CHANCE = 2.5  # times its variance: the square of a shift that may be noise
CROSSED = 25.0  # times `cross_share`: a false error of the loudest pattern, as Chua circuits made
MOST_CROSSED = 0.06  # or op-amp circuits, whose parts differ most, could refute no network
NOISE_BIAS = 100.0  # times its variance: how far a wrong noise model may move a faint coefficient
ROOM = 3.0  # times a likely mismatch: what any parameter may explain before the links are blamed


class GroupErrors(NamedTuple):
    """Δ in one group of modes."""

    basis: np.ndarray  # [node, mode]
    information: np.ndarray  # [pattern, pattern]
    values: np.ndarray  # [pattern, mode]
    imitated: np.ndarray  # [chosen parameter, pattern]: what one of Δ adds to the mismatch
    rough: float  # the variance that the model's errors add, in units of the noise's
    scatter: float  # the variance among the record's parts, likewise


class CouplingErrors:
    """From a solved pass that has the mean."""

    def __init__(
        self, trained: TrainingPass, chosen: Sequence[int], observability: Observability
    ) -> None:
        self.kalman = kalman = trained.kalman
        self.bias = trained.echo_bias
        # With a little of all to all, so that no pattern is lost where a unit has no link.
        laplacian, nodes = kalman.network.laplacian, kalman.network.nodes
        stated = laplacian + FLOOR * np.trace(laplacian) / nodes * (np.eye(nodes) - 1 / nodes)
        deviation = kalman.to_nodes(trained.trace.state[:, :-1].swapaxes(2, 3))
        # [pattern, node]: each pattern is this times the deviations, and lies along `self.axes`.
        self.axes = _axes(deviation[trained.is_used[:, 1:], : kalman.dim] @ stated.T)
        self.patterns = self.axes @ stated
        count, own = len(kalman.own), trained.setup.guess.own[:, kalman.columns].std(axis=0)
        self.crossed = min(CROSSED * cross_share(own / observability.sizes), MOST_CROSSED)
        room = ROOM * SETTINGS.mismatch_prior * observability.units[:count]
        groups = _with_patterns(trained, deviation @ self.patterns.T)
        # Whatever the parameters are, and with those alone that are known to differ.
        self.groups = [self._errors(trained, g, each, room) for g, each in enumerate(groups)]
        room = np.where(np.isin(range(count), chosen), room, 1e-6 * room)
        self.named = [self._errors(trained, g, each, room) for g, each in enumerate(groups)]

    def _errors(self, trained: TrainingPass, g: int, sums: Sums, room: np.ndarray) -> GroupErrors:
        kalman, count, patterns = self.kalman, len(room), len(self.axes)
        plain = sums.without_terms.with_prior(np.append(room, np.full(patterns, np.inf)))
        mix = projection(plain.total, slice(count))
        information, score = np.hsplit(plain.total[count:] @ mix, [patterns])
        parts = mix[: count + patterns, :patterns].T @ plain.parts[plain.has_data] @ mix
        firm, fit, freedom = information + np.eye(patterns), trained.fits[g], kalman.freedom[g]
        left = parts[..., patterns:] - parts[..., :patterns] @ solve(firm, score)
        # The jackknife's, since a few bursts may hold most of what is known, and be fitted closely.
        left = firm @ solve(firm - parts[..., :patterns], left)
        left = (left - left.mean(axis=0)) * (1 - 1 / max(len(left), 1))
        basis = kalman.to_nodes(np.eye(kalman.modes[-1].stop))[kalman.modes[g]].T
        return GroupErrors(
            basis=basis - basis.mean(axis=0),
            information=information,
            values=solve(information, score),
            imitated=fit.answer @ fit.fit.basis.T @ plain.total[:count, count : count + patterns],
            rough=roughness(sums, freedom),
            scatter=float(np.vdot(left, solve(firm, left)) / (patterns * freedom)),
        )

    def of(self, change: np.ndarray) -> list[np.ndarray]:
        """Each group's Δ [..., pattern, mode] for a `change` [..., node, node] of the Laplacian."""
        in_patterns = change @ np.linalg.pinv(self.patterns)
        return [in_patterns.mT @ each.basis for each in self.groups]

    def shift(self, errors: list[np.ndarray]) -> np.ndarray:
        """[..., chosen parameter, node]: what such Δ add to the mismatch."""
        pairs = zip(self.groups, errors, strict=True)
        return np.sum([each.imitated @ own @ each.basis.T for each, own in pairs], axis=0)

    def link_sums(self, changes: np.ndarray) -> LinkSums:
        """For `changes` of the links, if the modes do not mix."""
        effects = self.of(laplacian_of(changes))
        information, score = np.zeros((len(changes),) * 2), np.zeros(len(changes))
        for group, own in zip(self.named, effects, strict=True):
            weighted = (group.information @ own).reshape(len(own), -1)
            weighted /= max(group.scatter, 1) + group.rough
            information += weighted @ own.reshape(len(own), -1).T
            score += weighted @ group.values.ravel()
        rough = max(x.rough for x in self.named)
        return LinkSums(information, score, self.shift(effects), rough, self.bias / (1 + rough))

    def beside_strength(self, change: np.ndarray, alone: bool = False) -> list[np.ndarray]:
        """A `change` of the Laplacian, `alone` or with Δ, less what one of strength would do."""
        errors = [
            x.values * (not alone) + own
            for x, own in zip(self.groups, self.of(change), strict=True)
        ]
        found = [(x, own, self.axes @ x.basis) for x, own in zip(self.groups, errors, strict=True)]
        common = sum(np.vdot(unit, x.information @ own) for x, own, unit in found)
        common /= sum(np.vdot(unit, x.information @ unit) for x, _, unit in found)
        return [own - common * unit for _, own, unit in found]

    def real_shift(self, errors: list[np.ndarray]) -> np.ndarray:
        """As `shift`, as far as it is beyond chance."""
        shift, variance = self.shift(errors), 0.0
        for each, freedom in zip(self.groups, self.kalman.freedom, strict=True):
            in_a_mode = (each.imitated.T * solve(each.information, each.imitated.T)).sum(axis=0)
            variance += in_a_mode * (1 + each.rough) * freedom
        real = 1 - CHANCE * variance / np.maximum((shift**2).sum(axis=1), 1e-300)
        return np.asarray(shift * np.sqrt(np.maximum(real, 0))[:, None])

    def largest(self, errors: list[np.ndarray], crossed: float) -> float:
        """Beyond chance. A rough model's errors pass for the links' in part, but then leave as much
        unexplained.

        Two mismatches together make a forcing that no parameter has. It is `crossed` of the loudest
        pattern's effect, and so a larger share of a quiet pattern's.
        """
        groups, freedom = self.groups, self.kalman.freedom
        pairs = zip(groups, errors, strict=True)
        explained = sum(np.vdot(own, each.information @ own) for each, own in pairs)
        if explained < OUTWEIGHS * np.dot([each.rough for each in groups], freedom):
            return 0.0
        unit, modes = np.eye(len(self.axes)), sum(freedom)
        variance = np.dot(freedom, [solve(each.information, unit).diagonal() for each in groups])
        chance = np.sqrt(variance * chdtri(modes, LEVEL / len(unit)) / modes)
        chance += (NOISE_BIAS + SETTINGS.refuted * self.bias) * variance / modes
        sizes = np.linalg.norm(np.hstack(errors), axis=1)
        loudness = np.sqrt(np.dot(freedom, [each.information.diagonal() for each in groups]))
        return max(float((sizes - chance - crossed * loudness.max() / loudness).max()), 0.0)


def _axes(pulls: np.ndarray) -> np.ndarray:
    """[pattern, node]: the principal axes of what the coupling does, from [sample, ..., node]."""
    nodes = pulls.shape[-1]
    flat = (pulls - pulls.mean(axis=-1, keepdims=True)).reshape(-1, nodes)
    products = flat.T @ flat
    axes = np.linalg.eigh(products - np.trace(products))[1].T[:0:-1]  # without the common one
    is_small = nodes <= SETTINGS.most_fitted_nodes
    return axes if is_small else np.vstack([axes[:PATTERNS], axes[-PATTERNS:]])


def _with_patterns(trained: TrainingPass, patterns: np.ndarray) -> list[Sums]:
    """Each group's sums, with the effects of `patterns` [segment, sample, variable, pattern]."""
    trace, kalman, setup, wider = trained.trace, trained.kalman, trained.setup, []
    assert trace.mean
    # A step starts from the sample before.
    patterns = np.pad(patterns, ((0, 0), (1, 0), (0, 0), (0, 0)))
    patterns[trace.status >= BREAK] = 0
    for group, eigenvalue in zip(trained.groups, kalman.network.eigenvalues, strict=True):
        of_coupling = (
            group.step[..., : kalman.size] - trace.mean.step[..., : kalman.size]
        ) / eigenvalue
        forcings = finite(of_coupling @ patterns)
        wider.append(group._replace(step=np.concatenate([group.step, forcings], axis=-1)))
    found = setup.regress(wider, trained.shapes, trained.cell, trained.pieces, trained.taken)
    return setup.informed([each.sums for each in found])
