"""The mismatch, the links and the channels in one regression, for a network whose modes mix.

The usual regression follows each cause within one mode, and its steps may then overshoot without
end. Here all modes are one state.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from syncburst.estimators.filter.group_fit import Observability, roughness
from syncburst.estimators.filter.mixing import powers_of, step_of
from syncburst.estimators.filter.passes import CELLS, known_of
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.training import TrainingPass
from syncburst.estimators.regression.algebra import finite, solve
from syncburst.estimators.regression.parts import cut_evenly
from syncburst.estimators.regression.sums import Regression, Sums
from syncburst.estimators.regression.whitening import whiten
from syncburst.io.threads import side_by_side
from syncburst.model.network import laplacian_of

LEAST_SHARE = 1e-4  # of an effect's square: its own part must outweigh this regression's errors
DOUBTED = 30  # times that, where separate modes show a parameter not at all
PARTS = 4  # of a segment
MOST_EFFECTS = 2**25  # values of one segment; where there are more, its end is left out


class LinkSums(NamedTuple):
    """What a record says of some changes of the links, whatever the mismatch is."""

    information: np.ndarray  # [change, change]
    score: np.ndarray
    imitated: np.ndarray  # [change, chosen parameter, node]: what each adds to the mismatch
    rough: float  # the variance that the model's errors add, in units of the noise's
    bias: float  # that the score of a link may have, for a change as large as a unit's links


class JointFit(NamedTuple):
    """With the filter's own links."""

    values: np.ndarray  # [chosen parameter, node]
    errors: np.ndarray  # [error, ...]: independent, each of one standard deviation
    terms: np.ndarray  # [segment, recorded, term, mode]
    links: LinkSums


def fit_jointly(
    trained: TrainingPass,
    chosen: Sequence[int],
    changes: np.ndarray,
    observability: Observability,
    is_last: bool,
) -> JointFit:
    """From a solved pass that has the mean. `changes` [change, target, source] are of the links.

    Only the last fit measures the model's roughness, which takes most of its time.
    """
    assert trained.mixed
    kalman, group = trained.kalman, trained.mixed.group
    modes, count = len(group), len(group) * len(chosen)
    cells = CELLS if is_last else 1
    regressions = side_by_side(
        lambda s: _regression(trained, s, group, chosen, changes, cells),
        range(len(trained.is_used)),
    )
    parts = np.concatenate([each.sums.parts for each in regressions])
    sums = replace(reduce(add, (each.sums for each in regressions)), parts=parts)
    sums = _informed(sums, trained, group, chosen)
    # The usual regression knows which combinations of several parameters no record can show.
    seen = (
        block_diag(*(trained.fits[g].answer for g in group)) if len(chosen) > 1 else np.eye(modes)
    )
    floor = max(observability.floor, LEAST_SHARE)
    is_doubted = any(fit.blind.size for fit in trained.fits)
    seen, unseen = _split(seen, sums, DOUBTED * floor if is_doubted else floor)
    unseen *= SETTINGS.mismatch_prior / np.linalg.norm(
        unseen / np.tile(observability.units[list(chosen)], modes)[:, None], axis=0
    )
    basis, known = block_diag(seen, np.eye(len(changes))), seen.shape[1]
    products, parts = (
        basis.T @ each @ block_diag(basis, 1)
        for each in (sums.without_terms.total, sums.without_terms.parts)
    )
    rough = max(roughness(sums, 1), _scatter(products, parts, known) - 1)
    products /= 1 + rough
    own = products[:known, :known] + 1e-9 * np.eye(known)
    best = solve(own, products[:known, known:])
    rest = products[known:, known:] - products[known:, :known] @ best

    def at_nodes(columns: np.ndarray) -> np.ndarray:
        return kalman.to_nodes(columns.T.reshape(-1, modes, len(chosen)).mT)

    forcings = np.zeros((len(sums.whole), 1))
    forcings[:count] = seen @ best[:, -1:]
    terms = np.concatenate([each.terms(sums.coefficients(forcings)) for each in regressions])
    terms = terms.reshape(len(terms), modes, len(kalman.layout.recorded), terms.shape[2])
    values, vectors = np.linalg.eigh(own)
    moves = at_nodes(seen @ best)
    errors = at_nodes(np.hstack([seen @ vectors / np.sqrt(abs(values)), unseen]))
    return JointFit(
        moves[-1],
        errors,
        np.moveaxis(terms, 1, -1),
        LinkSums(rest[:, :-1], rest[:, -1], moves[:-1], rough, trained.echo_bias / (1 + rough)),
    )


def _split(patterns: np.ndarray, sums: Sums, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """Those of whose effect the channels leave more than the `floor`, and the others.

    A channel's error at a unit that drives no other reaches no other, and so imitates more.
    """
    own = np.s_[: len(patterns), : len(patterns)]
    whole, left = (patterns.T @ x[own] @ patterns for x in (sums.whole, sums.without_terms.total))
    sizes, axes = np.linalg.eigh(whole)
    axes /= np.sqrt(np.maximum(sizes, 1e-14 * sizes.max(initial=1)))
    shares, turn = np.linalg.eigh(axes.T @ left @ axes)
    found = patterns @ axes @ turn
    return found[:, shares > floor] / np.sqrt(shares[shares > floor]), found[:, shares <= floor]


def _scatter(products: np.ndarray, parts: np.ndarray, free: int) -> float:
    """The variance among the record's parts, over that which the noise would make.

    All but the first `free` unknowns are in units of their priors.
    """
    firm = products[:, :-1] + np.diag(np.where(np.arange(len(products)) < free, 1e-9, 1))
    pulls = parts[..., -1] - parts[..., :-1] @ solve(firm, products[:, -1])
    pulls -= pulls.mean(axis=0)
    return float(
        np.vdot(pulls.T, solve(firm, pulls.T)) / max(np.trace(solve(firm, products[:, :-1])), 1)
    )


def _regression(
    trained: TrainingPass,
    s: int,
    group: np.ndarray,
    chosen: Sequence[int],
    changes: np.ndarray,
    cells: int,
) -> Regression:
    """Of one segment. The forcings are [mode, chosen parameter] and then the changes."""
    setup, kalman, shapes = trained.setup, trained.kalman, trained.shapes
    plain, modes = trained.regressions[0].whitened, len(group)
    columns = modes * (len(chosen) + plain.lasting + plain.local) + len(changes)
    samples = min(trained.batch.size[s], MOST_EFFECTS // (columns * modes * plain.padded.shape[2]))
    assert trained.mixed
    filtered = trained.mixed.filtered(s, _forcings(trained, s, chosen, changes))
    whitened = whiten(
        filtered.some(np.s_[:, :samples]),
        None if shapes is None else np.tile(shapes[s : s + 1, :samples], (modes, 1)),
        setup.terms.lasting if setup.terms else 0,
    )
    own = kalman.to_modes(setup.guess.own[:, np.take(kalman.columns, chosen)].T)
    terms = np.moveaxis(setup.in_modes(trained.taken)[s], -1, 0) if trained.taken else None
    known = known_of(
        whitened,
        own.T.reshape(-1, 1),
        None if terms is None else terms.reshape(1, -1, terms.shape[-1], 1),
    )
    local = setup.local_prior()
    found = Regression(
        whitened,
        cut_evenly(np.array([samples]), PARTS),
        cell=np.ascontiguousarray(trained.cell[s : s + 1, :samples]),
        cells=cells,
        known=known,
        local_prior=None if local is None else np.tile(local, modes),
    )
    found.whitened = whitened._replace(padded=whitened.padded[:, :0].copy())  # to free the rows
    return found


def _forcings(
    trained: TrainingPass, s: int, chosen: Sequence[int], changes: np.ndarray
) -> np.ndarray:
    """[sample, (mode, variable), forcing] in one segment."""
    kalman, mixed, polynomial = trained.kalman, trained.mixed, trained.trace.polynomial[s]
    assert mixed
    of_state, of_chosen = (
        polynomial[..., : kalman.size],
        polynomial[..., np.add(kalman.size, chosen)],
    )
    own = kalman.to_modes(trained.setup.guess.own[:, np.take(kalman.columns, chosen)].T)
    before = np.roll(trained.trace.state[s], 1, axis=0)  # a step starts from the sample before
    pulls = of_state[:, 1:] @ before.mT[:, None] + of_chosen[:, 1:] @ own
    # [power, change, mode, mode]: what each change does to the Laplacian's powers.
    powers = powers_of(mixed.laplacian, pulls.shape[1])[:, None]
    first = mixed.basis @ laplacian_of(changes) @ mixed.basis.T
    moved = [(powers[: k + 1] @ first @ powers[k::-1]).sum(axis=0) for k in range(len(powers))]
    linked = np.tensordot(pulls, moved, ((1, 3), (0, 3))).transpose(0, 3, 1, 2)
    forced = step_of(of_chosen, mixed.laplacian)
    linked = finite(linked.reshape(*forced.shape[:2], len(changes)))
    return np.dstack([forced, linked])


def _informed(sums: Sums, trained: TrainingPass, group: np.ndarray, chosen: Sequence[int]) -> Sums:
    """With what the usual regression knows beforehand of each mode."""
    plain, prior = trained.regressions[0].whitened, sums.prior.copy()
    own = [*chosen, *range(plain.forcings, plain.forcings + plain.lasting)]
    for m, g in enumerate(group):
        given = trained.regressions[g].sums.prior
        terms = len(sums.whole) + m * plain.lasting + np.arange(plain.lasting)
        places = np.append(m * len(chosen) + np.arange(len(chosen)), terms)
        prior[np.ix_(places, places)] = given[np.ix_(own, own)]
        prior[places, -1] = given[own, len(given) + m - trained.kalman.modes[g].start]
    return replace(sums, prior=prior)
