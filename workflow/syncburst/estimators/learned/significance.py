"""Whether the parts of a record agree on a forcing, beyond what the channels could have made."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from syncburst.estimators.regression.algebra import complement

# Noise that is all in one mode must not make the others' rounding errors count as much.
EVEN_NOISE = 0.2


class Scores(NamedTuple):
    """Each part's evidence for forcings, in a basis in which the record's information is one."""

    parts: np.ndarray  # [part, forcing, mode]
    noise: np.ndarray  # [mode, mode]: the covariance of one forcing
    leak: np.ndarray  # [mode, mode]: a bound on the summed squares of false forcings

    def weight(self, caution: float = 0.0) -> np.ndarray:
        """A matrix that whitens the modes, and plays down those into which errors may leak."""
        even = (EVEN_NOISE * np.trace(self.noise) / len(self.noise) + 1e-100) * np.eye(
            len(self.noise)
        )
        covariance = self.noise + even + self.leak * max(self.parts.shape[1], 1) ** (caution - 1)
        values, vectors = np.linalg.eigh(covariance)
        return vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1]))

    def beside(self, shapes: np.ndarray, patterns: np.ndarray) -> "Scores":
        """What is at right angles both to `shapes` [forcing, way] and to `patterns` [mode, way]."""
        forcings, modes = complement(shapes), complement(patterns)
        noise, leak = (modes.T @ each @ modes for each in (self.noise, self.leak))
        return Scores(forcings.T @ self.parts @ modes, noise, leak)


def p_value(spaces: Sequence[Scores]) -> float:
    """Of the sum of products of different parts' scores, which only a lasting forcing makes large.

    With no forcing each part's score is as likely as its negative. The tail is that of a gamma
    variable with the first three cumulants of the sum under all such changes of sign.
    """
    products, allowed = np.zeros((len(spaces[0].parts),) * 2), 0.0
    for scores in spaces:
        weight = scores.weight(caution=0.5)
        flat = (scores.parts @ weight).reshape(len(products), -1)
        products += flat @ flat.T
        allowed += float(np.trace(weight.T @ scores.leak @ weight))
    np.fill_diagonal(products, 0.0)
    if not (spread := math.sqrt(2 * (products**2).sum())) > 0:
        return 1.0
    products /= spread
    skewness = max(8 * float(((products @ products) * products).sum()), 0.1)
    excess, shape = products.sum() - allowed / spread, 4 / skewness**2
    return float(gammaincc(shape, max(shape + excess * math.sqrt(shape), 0.0)))
