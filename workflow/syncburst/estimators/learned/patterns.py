"""The patterns in the forcings: how many there are, what they are, and how far to trust them."""

from typing import NamedTuple

import numpy as np

from syncburst.estimators.learned.forcing import Forcing
from syncburst.estimators.learned.settings import SETTINGS
from syncburst.estimators.learned.significance import p_value
from syncburst.estimators.regression.fit import Estimator, covariance_of, jackknife
from syncburst.estimators.result import SIGNIFICANCE

CLEAR = 3.0  # standard errors, by which an eigenspace must show its part of a pattern


class Patterns(NamedTuple):
    values: np.ndarray  # [way, node]
    covariance: np.ndarray  # [way, node, node]
    fit: Estimator  # the first pattern, from weights [..., part]
    unscaled: Estimator  # all of them with the whole record's shapes, so that a size can change


def ways_in(space: Forcing) -> int:
    """At least one: the verdict says whether that one is there."""
    matrix, scores = space.matrix, space.scores
    shapes = np.linalg.svd(matrix @ scores.weight(), full_matrices=False)[0]
    first = shapes[:, 0] @ matrix
    squared = (space.modes @ first) ** 2 @ space.modes * len(space.modes) ** 0.5
    size = float(first @ first) + 1e-200
    leak = SETTINGS.squared**2 * np.outer(
        squared, squared
    ) / size + SETTINGS.faint**2 * size * np.eye(len(first))
    scores = scores._replace(leak=scores.leak + leak)
    most = min(*matrix.shape, SETTINGS.most_ways)
    for ways in range(1, most):
        taken = shapes[:, :ways]
        if p_value([scores.beside(taken, matrix.T @ taken)]) >= SIGNIFICANCE:
            return ways
    return most


def clear_spaces(spaces: list[Forcing]) -> list[Forcing]:
    """The clearest first, then those whose part of a pattern can be set beside its part."""
    if len(spaces) > 1 and any(space.is_all_forced for space in spaces):
        return [max(spaces, key=lambda space: space.loudness)]
    best = max(spaces, key=lambda s: (ways_in(s), np.linalg.norm(s.matrix @ s.scores.weight(), 2)))
    spaces = [best, *(space for space in spaces if space is not best)]
    factoring = _Factoring(spaces, 1)
    values, shapes = factoring.of([space.matrix for space in spaces])
    sizes = [float(np.mean((values @ space.modes) ** 2)) for space in spaces]
    clear = [best]
    for k, space in enumerate(spaces[1:], 1):
        signal = max(sizes[k], sizes[0]) * (shapes[k] ** 2).sum()
        noise = np.diag(space.scores.noise).mean()
        if factoring.scale_errors[k] < SETTINGS.unknown_scale and signal > CLEAR**2 * noise:
            clear.append(space)
    return clear


def find_patterns(spaces: list[Forcing], ways: int) -> Patterns:
    """Patterns at right angles to each other, of which the first has a mean square of one."""
    factoring = _Factoring(spaces, ways)
    values, shapes = factoring.of([space.matrix for space in spaces])
    unit = float(np.sqrt(np.mean(values[0] ** 2))) + 1e-100
    patterns = values / unit
    squares = (patterns**2).sum(axis=1) + 1e-100

    def fit(weights: np.ndarray) -> np.ndarray:
        others = factoring.of([space.fit.of(weights) for space in spaces])[0]
        # Each at the pattern's own size, since only its direction is known.
        size = np.sqrt(squares / ((others**2).sum(axis=-1) + 1e-100))
        return others * np.where((others * values).sum(axis=-1) < 0, -size, size)[..., None]

    def outer_across(changes: np.ndarray) -> np.ndarray:
        changes = changes - patterns * ((changes * patterns).sum(axis=1) / squares)[:, None]
        return changes[:, :, None] * changes[:, None]

    covariance = covariance_of(jackknife(fit, spaces[0].fit.has_data))
    # No part's forcing is at right angles to another's, so each pattern has some of the next one.
    # Where several parts differ, others may too that act just like the first.
    nodes = patterns.shape[1]
    unseen = squares[1:, None, None] / nodes * (np.eye(nodes) - 1 / nodes)
    covariance[:-1] += SETTINGS.hidden**2 * (patterns[1:, :, None] * patterns[1:, None] + unseen)
    for space, shape, error in zip(spaces, shapes, factoring.scale_errors, strict=True):
        left = space.matrix - shape @ values @ space.modes
        false = space.modes @ unexplained_variance(space, left) @ space.modes.T
        if space.fit.prior_covariance.any():
            along = (shape * (space.fit.prior_covariance @ shape)).sum(axis=0)
            along /= unit**2 * (shape**2).sum(axis=0) ** 2 + 1e-100
            covariance += along[:, None, None] * (space.modes @ space.modes.T)
        covariance += false / (unit**2 * (shape**2).sum(axis=0) + 1e-100)[:, None, None]
        if space is not spaces[0]:
            own = patterns @ space.modes @ space.modes.T
            covariance += (error**2 + SETTINGS.other_rule**2) * outer_across(own)
    covariance += outer_across(np.tile(second_order(spaces[0], patterns[0]), (ways, 1)))

    def unscaled(weights: np.ndarray) -> np.ndarray:
        own = zip(spaces, shapes, strict=True)
        return np.sum([np.linalg.pinv(x) @ s.during(weights) @ s.modes.T for s, x in own], 0) / unit

    return Patterns(patterns, covariance, lambda weights: fit(weights)[..., 0, :], unscaled)


def second_order(space: Forcing, values: np.ndarray) -> np.ndarray:
    """The error that the mismatch's square may still cause."""
    squared = (values**2 - np.mean(values**2)) / (np.sqrt(np.mean(values**2)) + 1e-100)
    return np.clip(space.relative_deviation, *SETTINGS.second_order) * squared


def unexplained_variance(space: Forcing, left: np.ndarray) -> np.ndarray:
    """[mode, mode]: the variance of a false forcing, from what a fit `left` beyond the noise."""
    forcings, modes = left.shape
    # The innovations are not quite white, so their variance would understate the noise.
    errors = jackknife(space.fit.of, space.fit.has_data).reshape(-1, modes)
    beyond = left.T @ left - (1 + (modes / forcings) ** 0.5) ** 2 * errors.T @ errors
    values, vectors = np.linalg.eigh(beyond)
    values = np.maximum(values, 0)
    false = (vectors * (values + values.mean())) @ vectors.T  # some lies where nothing was left
    return np.asarray(SETTINGS.hidden**2 * false + SETTINGS.leaked**2 * space.scores.leak)


class _Factoring:
    """Forcings as shapes times patterns. The shapes are singular vectors of the first space."""

    def __init__(self, spaces: list[Forcing], ways: int) -> None:
        self.spaces, self.ways, self.weight = spaces, ways, spaces[0].scores.weight()
        self.scale_errors = [0.0]  # of each space's scale, beside the first one's
        self.carry = []  # from the first space's shapes to each other one's
        if len(spaces) > 1:
            shapes, sizes, _ = np.linalg.svd(spaces[0].matrix @ self.weight, full_matrices=False)
            gain, covariance = _as_function(spaces[0], shapes[:, 0], sizes[0])
            for space in spaces[1:]:
                self.carry.append(space.to_forcing @ gain)
                shape = self.carry[-1] @ shapes[:, 0]
                along = shape @ space.to_forcing / (shape @ shape + 1e-100)
                self.scale_errors.append(float(max(along @ covariance @ along, 0.0) ** 0.5))

    def of(self, matrices: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
        """Patterns [..., way, node], and each space's shapes [..., forcing, way]."""
        first = np.linalg.svd(matrices[0] @ self.weight, full_matrices=False)[0][..., : self.ways]
        shapes = [first, *(carry @ first for carry in self.carry)]
        values = first.mT @ matrices[0] @ self.spaces[0].modes.T
        for shape, matrix, space in zip(shapes[1:], matrices[1:], self.spaces[1:], strict=True):
            values += np.linalg.pinv(shape) @ matrix @ space.modes.T
        turn, sizes, directions = np.linalg.svd(values, full_matrices=False)
        signs = np.where(directions.max(axis=-1) < -directions.min(axis=-1), -1.0, 1.0)
        turn *= signs[..., None, :]
        return directions * (sizes * signs)[..., None], [shape @ turn for shape in shapes]


def _as_function(space: Forcing, shape: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that makes a shape a function of the state, and that function's covariance.

    Under each rule the channels' errors imitate other functions. What they hide of a shape in
    this space is taken to be as large as what they leave. `size` is in standard errors.
    """
    raw, seen = space.whole, space.to_forcing
    norms = np.einsum("fp,fg,gp->p", space.basis, raw, space.basis)
    prior = np.linalg.pinv(raw, rtol=1e-10, hermitian=True) * np.mean(shape**2 * norms)
    noise = np.eye(len(seen)) / (size**2 + 1e-100)
    gain = np.linalg.solve(seen @ prior @ seen.T + noise, seen @ prior).T
    return gain, prior - gain @ seen @ prior
