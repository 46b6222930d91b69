"""The turns that leave the least deviation, given how well their effects are known.

With d the deviations and E the trimmers' effects, they make |d + E θ|² + Σₖ εₖ² |Eₖ θₖ|² least. The
second term is what the effects' own relative errors ε add, and keeps trimmers that act alike from
being turned far against each other.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from syncburst.response.remainder import Remainder

EFFECT_ERROR = 0.04  # at least: a model is rough, the coupling is not exact, and no turn is linear
LEAST_GAIN = 0.05  # of the sync error; no prediction is better than that


class Trimmers(NamedTuple):
    names: Sequence[str]
    errors: np.ndarray  # of their effects, relative, beyond EFFECT_ERROR
    reach: np.ndarray  # the largest turns for which their effects are trusted


class Turns(NamedTuple):
    values: np.ndarray  # [trimmer, node]
    covariance: np.ndarray  # [trimmer, node, node]
    modes: list[np.ndarray]  # the values [trimmer, mode], in each eigenspace
    share: float  # of the sync error that is expected to be left
    error: float  # of that share
    floor: float  # the share that no turn of these trimmers removes
    held_back: np.ndarray  # [trimmer]

    @property
    def is_worth_it(self) -> bool:
        return 1 - self.share > self.error


class _Solution(NamedTuple):
    """Of one eigenspace. The sums of squares are in the remainder's own unit."""

    turns: np.ndarray  # [trimmer, mode]
    covariance: np.ndarray  # [trimmer, mode, mode]
    free: np.ndarray  # the turns that nothing holds back
    by_effects: float  # what their errors add to the squares
    by_chance: float  # likewise, by the noise and the channels' errors


def find_turns(spaces: Sequence[Remainder], trimmers: Trimmers) -> Turns:
    errors = np.hypot(EFFECT_ERROR, trimmers.errors)
    restraint = np.zeros(len(errors))
    for _ in range(40):
        found = [_solve(each, errors, restraint) for each in spaces]
        values = _at_nodes(spaces, [each.turns for each in found])
        if not (is_far := abs(values).max(axis=1) > trimmers.reach).any():
            break
        restraint = np.where(is_far, np.maximum(1.6 * restraint, EFFECT_ERROR**2), restraint)
    pairs = list(zip(spaces, found, strict=True))
    before = max(sum(np.trace(each.covariance()) for each in spaces), 1e-300)
    fitted = max(sum(np.trace(each.covariance(own.turns)) for each, own in pairs), 0) / before
    floor = max(sum(np.trace(each.covariance(own.free)) for each, own in pairs), 0) / before
    by_effects = sum(each.unit * own.by_effects for each, own in pairs) / before
    by_chance = sum(each.unit * own.by_chance for each, own in pairs) / before
    # The fit takes chance for a gain, and the turn then adds as much again.
    share = math.sqrt(min(fitted + by_effects + 2 * by_chance, 1))
    error = 2 * math.sqrt(by_effects * fitted + by_chance * max(1 - fitted, 0)) / (1 + share)
    bases = [each.products.basis for each in spaces]
    covariance = sum(b @ own.covariance @ b.T for b, own in zip(bases, found, strict=True))
    covariance += (errors[:, None] * values)[:, :, None] * (errors[:, None] * values)[:, None]
    wanted = np.linalg.norm(_at_nodes(spaces, [each.free for each in found]), axis=1)
    return Turns(
        values=values,
        covariance=np.asarray(covariance),
        modes=[each.turns for each in found],
        share=share,
        error=math.hypot(error, LEAST_GAIN),
        floor=min(math.sqrt(floor), share),
        held_back=np.linalg.norm(values, axis=1) <= wanted / 2,
    )


def _at_nodes(spaces: Sequence[Remainder], modes: list[np.ndarray]) -> np.ndarray:
    return np.sum(
        [own @ each.products.basis.T for each, own in zip(spaces, modes, strict=True)], axis=0
    )


def _solve(space: Remainder, errors: np.ndarray, restraint: np.ndarray) -> _Solution:
    sums, trimmers, is_tied = space.of_turns, len(errors), space.ties is not None
    count, shape = len(sums.whole), (trimmers, space.products.basis.shape[1])
    errors, restraint = (each.repeat(count // trimmers)[:, None] for each in (errors, restraint))
    information, scores = np.hsplit(sums.total, [count])
    is_own = np.kron(np.eye(trimmers), np.ones((count // trimmers,) * 2))
    size = sums.whole * is_own + 1e-200 * np.eye(count)
    doubt = size * errors**2
    # To combinations whose whole effect is one, of which the channels leave these shares.
    root = np.linalg.inv(np.linalg.cholesky(sums.whole + doubt)).T
    seen, turn = np.linalg.eigh(root.T @ (information + doubt) @ root)
    to_effects = np.linalg.inv(root @ turn)
    # What an unknown gain hides is real all the same. A turn that is mostly hidden would add it.
    hidden = to_effects.T * (1 - seen) ** 2 @ to_effects
    curvature = information + doubt + hidden + size * restraint
    basis = np.linalg.inv(np.linalg.cholesky(curvature)).T  # in which the curvature is one
    wanted = -basis.T @ scores

    parts = sums.parts[space.products.weight > 0]
    pulls = basis.T @ (parts[..., count:] + parts[..., :count] @ basis @ wanted)
    pulls -= pulls.mean(axis=0)
    modes = min(wanted.shape[1], len(space.products.basis) - 1)
    chance = (pulls @ pulls.mT).sum(axis=0) + modes * basis.T @ sums.prior[:, :count] @ basis
    # Each combination goes only as far as it stands out from chance.
    squares, axes = np.linalg.eigh(wanted @ wanted.T)
    kept = np.maximum(1 - (axes * (chance @ axes)).sum(axis=0) / np.maximum(squares, 1e-300), 0)
    keep = axes * kept @ axes.T
    if is_tied:  # there is one pattern, and chance in every direction
        keep = np.eye(count) * max(1 - np.trace(chance) / max(squares.sum(), 1e-300), 0)
    turns = basis @ keep @ wanted
    left = max(float(np.trace(space.covariance(turns.reshape(shape)))), 0) / space.unit
    variance = (
        basis @ (chance + EFFECT_ERROR**2 * left * trimmers / count * np.eye(count)) @ basis.T
    )
    if not is_tied:
        variance = np.kron(variance / modes, np.eye(shape[1]))
    free = -np.linalg.solve(information + 1e-3 * doubt, scores)
    return _Solution(
        turns.reshape(shape),
        np.einsum("tatb->tab", variance.reshape(shape * 2)),
        free.reshape(shape),
        float(np.vdot(turns, doubt @ turns)),
        float(np.vdot(keep, chance)),
    )
