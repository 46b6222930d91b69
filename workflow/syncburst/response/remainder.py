"""What is left of the deviations once the channels have their share, with any turns or with none.

No record tells a channel's gain from a unit's amplitude. Each shape is therefore shared between the
two in proportion to their variances: the channel's from its limit or its calibration, and the
unit's from the size of the deviations.
"""

from functools import cached_property

import numpy as np

from syncburst.estimators.regression.priors import FIRMEST
from syncburst.estimators.regression.sums import Sums
from syncburst.response.deviations import Deviations, Products

IN_ONE_SHAPE = 0.25  # of the deviations' variance: what a unit is expected to have in any one


class Remainder:
    """Mean squares are summed over the eigenspace's modes.

    Each response is a trimmer's effect on the mode that is turned. Or else there are `ties`
    [trimmer, mode that is turned, response, mode], by which a turn reaches all modes.
    """

    def __init__(
        self,
        deviations: Deviations,
        products: Products,
        ties: np.ndarray | None = None,
        share: float = IN_ONE_SHAPE,
    ) -> None:
        self.ties = ties
        self.products, basis, count = products, products.basis, products.responses
        self.noise = basis.T @ deviations.noise.covariance @ basis
        self.parts = parts = products.parts / max(products.weight.sum(), 1e-300)
        causes = parts.shape[1] - basis.shape[1]
        squares = np.trace(parts.sum(axis=0)[causes:, causes:])
        real = max(squares - np.trace(self.noise), 1e-4 * squares, 1e-100)
        self.unit = share * real / min(basis.shape[1], len(basis) - 1)
        rows = parts[:, :causes] / self.unit
        prior, (precision, pull) = (
            np.zeros(rows.shape[1:]),
            deviations.split.prior(self.unit / FIRMEST),
        )
        prior[count:, count:] = np.hstack([precision, pull @ basis])
        self.sums = Sums(
            parts=rows,
            cells=rows[:1],
            prior=prior,
            whole=rows[:, :count, :count].sum(axis=0),
            agreement=np.zeros((causes, causes)),
        )

    @cached_property
    def of_turns(self) -> Sums:
        """Of the trimmers; with ties, of each one's turn in each mode, and all modes together."""
        sums, count = self.sums.without_terms, self.products.responses
        if self.ties is None:
            return sums
        ties = self.ties.reshape(-1, *self.ties.shape[2:])

        def tied(rows: np.ndarray) -> np.ndarray:
            columns = np.concatenate([rows[:, :count] @ ties, rows[None, :, count:]])
            return np.tensordot(ties, columns, ((1, 2), (1, 2)))

        parts = np.array([*map(tied, sums.parts)])
        whole = np.tensordot(ties, sums.whole @ ties, ((1, 2), (1, 2)))
        return Sums(
            parts=parts, cells=parts[:1], prior=tied(sums.prior), whole=whole, agreement=0 * whole
        )

    def mix(self, turns: np.ndarray | None = None) -> np.ndarray:
        """[column, mode]: from the columns to the deviations after `turns` [trimmer, mode]."""
        modes = self.products.basis.shape[1]
        if turns is None:
            turns = np.zeros((self.products.responses, modes))
        elif self.ties is not None:
            turns = np.tensordot(turns, self.ties, 2)
        return np.vstack([-self.sums.coefficients(-turns), np.eye(modes)])

    def covariance(self, turns: np.ndarray | None = None) -> np.ndarray:
        """[mode, mode], less the instrument's noise."""
        mix = self.mix(turns)
        return np.asarray(mix.T @ self.parts.sum(axis=0) @ mix - self.noise)
