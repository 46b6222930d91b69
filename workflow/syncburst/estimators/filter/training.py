"""A pass over the training segments that keeps its residuals, for all that must be tuned."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from syncburst.estimators.filter.group_fit import GroupFit, Observability, roughness
from syncburst.estimators.filter.mixing import Mixed
from syncburst.estimators.filter.noise import MEASURED, Smoothed
from syncburst.estimators.filter.passes import CELLS, Setup, TakenOut
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.smoothing import Disturbances, smooth
from syncburst.estimators.filter.state import DEVIATION, JUMP, MEAN, OUTLIER, WAITING, Guess
from syncburst.estimators.regression.channel_fit import ChannelFit
from syncburst.estimators.regression.parts import cut_evenly
from syncburst.estimators.regression.sums import Regression, Sums
from syncburst.estimators.regression.whitening import whiten
from syncburst.model.delays import ORDER
from syncburst.recordings.channels import Channels
from syncburst.recordings.segments import Batch

NUDGE = 1e-6  # so small that hardly any sample changes its status
REFUSED = 0.01  # of the samples; more are not glitches, but the tail of a rough model's errors


class TrainingPass:
    """Each of `nudged` is a guess that differs by NUDGE of some change.

    What that change does to the innovations goes through the regression as further data, so that
    the arrays of residuals and values have one axis for these *kinds* of data, the innovations
    first. Only `for_errors` are the sums split by part and by cell.
    """

    def __init__(
        self,
        setup: Setup,
        batch: Batch,
        nudged: Sequence[Guess] = (),
        of_mean: bool = False,
        for_errors: bool = False,
    ) -> None:
        self.setup, self.batch, self.kalman, self.kinds = (
            setup,
            batch,
            setup.kalman,
            1 + len(nudged),
        )
        self.block, aliased = setup.corrected(batch)
        run, mixes = setup.kalman.run, setup.kalman.network.mixes_modes
        self.trace = trace = run(
            self.block, aliased, setup.guess, of_mean=of_mean or mixes, shifts=setup.shifts
        )
        self.shapes = setup.shapes(trace, slice(None))
        self.is_used = trace.groups[0].weight[..., setup.kalman.layout.observed] > 0
        self.mixed, self.groups = None, trace.groups
        if mixes:
            self.mixed = Mixed(self.kalman, setup.guess, trace, self.block.interval, aliased)
            self.groups = self.mixed.groups()
        kinds = [[each.innovation] for each in self.groups]
        for guess in nudged:
            others = run(self.block, aliased, guess, with_forcings=False).groups
            for own, plain, other in zip(kinds, trace.groups, others, strict=True):
                own.append(self.effect(plain.innovation, other.innovation) / NUDGE)
        groups = [
            each._replace(innovation=np.concatenate(own, axis=-1)) if nudged else each
            for each, own in zip(self.groups, kinds, strict=True)
        ]
        self.cell, self.taken = setup.cells(trace.signal), setup.taken_from(batch)
        self.pieces = cut_evenly(batch.size, SETTINGS.parts if for_errors else 1)
        cell = self.cell if for_errors else None
        self.regressions = setup.regress(groups, self.shapes, cell, self.pieces, self.taken)
        informed = setup.informed([each.sums for each in self.regressions])
        for regression, sums in zip(self.regressions, informed, strict=True):
            regression.sums = sums

    def effect(self, innovation: np.ndarray, nudged: np.ndarray) -> np.ndarray:
        """Of a small change. A large one comes from a sample whose status has changed."""
        change = innovation - nudged
        return np.where(abs(change) < 0.1 * np.sqrt(self._deviation_slack)[:, None], change, 0)

    @property
    def sums(self) -> list[Sums]:
        """Of the innovations alone, for each group."""
        return [
            each.sums.first_modes(each.whitened.modes // self.kinds) for each in self.regressions
        ]

    @cached_property
    def roughness(self) -> list[float]:
        """For each group."""
        return list(map(roughness, self.sums, self.kalman.freedom))

    @cached_property
    def echo_bias(self) -> float:
        """What a delay may add to one mode's score for a change of α by its own size.

        The estimates of a delay ago have errors, which are in that regressor and in the residual.
        """
        kalman, trace, j = self.kalman, self.trace, self.kalman.layout.observed
        if not kalman.system.taps or not trace.mean:
            return 0.0
        found, v = [], kalman.layout.recorded[j]
        free = trace.mean.step[..., v, kalman.dim : kalman.size : ORDER]
        for group in trace.groups:
            own = group.step[..., v, kalman.dim : kalman.size : ORDER]
            pull = abs(own - free).sum(axis=-1)
            passed = abs(own).sum(axis=-1) + pull * kalman.network.is_directed
            error = group.gain[..., j, v] * self.setup.guess.noise.measured[DEVIATION, j]
            found.append(np.nansum(pull * passed * error * group.weight[..., j] ** 2))
        return float(max(found))

    def solve(self, chosen: Sequence[int], observability: Observability) -> None:
        """Sets `values` [parameter, kind, mode] and `residuals` [segment, sample, ...]."""
        self.fits = [
            GroupFit(each.sums, chosen, observability, g, self.roughness[g])
            for g, each in enumerate(self.regressions)
        ]
        pairs = zip(self.regressions, self.fits, strict=True)
        self.values = self._joined([fit.values for fit in self.fits])
        self.residuals = self._joined([each.residuals(fit.coefficients) for each, fit in pairs])
        self.joint_terms: np.ndarray | None = None  # which are better where the modes mix

    def _joined(self, groups: Sequence[np.ndarray]) -> np.ndarray:
        parts = [a.reshape(*a.shape[:-1], self.kinds, a.shape[-1] // self.kinds) for a in groups]
        return np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]

    @cached_property
    def term_coefficients(self) -> np.ndarray:
        """[segment, recorded, term, node], as shares of the signal's spread."""
        pairs = zip(self.regressions, self.fits, strict=True)
        if (modes := self.joint_terms) is None:
            modes = self._joined([each.terms(fit.coefficients) for each, fit in pairs])[..., 0, :]
        unit = self.setup.guess.factor * self.setup.channels.spread
        return self.kalman.to_nodes(modes) / unit[:, None, None]

    def channel_fit(self) -> ChannelFit:
        assert self.setup.terms and self.shapes is not None
        return ChannelFit(self.setup.terms, self.shapes, self.is_used, self.term_coefficients)

    def channel_errors(self, coefficients: np.ndarray, some: slice | int) -> np.ndarray:
        """[..., sample, recorded, node] in the channels' units, for `some` segments."""
        assert self.shapes is not None
        shares = self.shapes[some].swapaxes(-2, -3) @ coefficients[some]
        return shares.swapaxes(-2, -3) * self.setup.channels.spread[:, None]

    def left_by(self, channels: Channels) -> TakenOut:
        """What the terms found, less what these `channels` undo beyond this pass's."""
        terms, before, left = self.setup.terms, self.setup.channels, self.term_coefficients.copy()
        assert terms
        for name, k in terms.named.items():
            left[:, :, k] -= (getattr(channels, name) - getattr(before, name)).T
        # A segment's own terms say nothing of samples that were not used.
        is_fitted = self.is_used | (self.trace.status == WAITING)
        errors = np.where(is_fitted[..., None, None], self.channel_errors(left, np.s_[:]), 0)
        return TakenOut(self.batch, terms, left, errors.transpose(1, 3, 2, 0))

    def slack(self) -> np.ndarray:
        """[MEAN or DEVIATION, recorded]: enough for all but a few of the innovations to pass."""
        assert self.trace.mean
        return np.array([self._slack([self.trace.mean.innovation], MEAN), self._deviation_slack])

    def is_tight(self) -> np.ndarray:
        """[MEAN or DEVIATION, 1]: whether the slack refused more samples than glitches would be."""
        refused = [[np.count_nonzero(self.trace.status == kind)] for kind in (JUMP, OUTLIER)]
        return np.array(refused) > REFUSED * np.count_nonzero(self.is_used)

    @cached_property
    def _deviation_slack(self) -> np.ndarray:
        return self._slack([each.innovation for each in self.trace.groups], DEVIATION)

    def _slack(self, innovations: list[np.ndarray], kind: int) -> np.ndarray:
        every, before = max(1, self.is_used.size // 4096) | 1, self.setup.guess.noise.slack[kind]
        some = np.concatenate([e[:, ::every][self.is_used[:, ::every]] for e in innovations], -1)
        if not len(some):
            return 100 * before
        median, tail = np.quantile((some**2).mean(axis=-1), [0.5, 1 - REFUSED], axis=0)
        return np.asarray(np.maximum(2.2 * median, tail / 6))

    def regress_mean(self) -> Regression:
        """On the shared parameters, the time scale, and the channels' common offset and gain."""
        trace, guess, recorded = self.trace, self.setup.guess, self.kalman.layout.recorded
        assert trace.mean
        slow = self.setup.terms.slow if self.setup.terms else []
        shapes = np.empty((*trace.signal.shape, 2 + len(slow)))
        shapes[..., 0] = guess.spread[recorded]
        # The predicted signal, since the measured one shares its noise with the innovation.
        shapes[..., 1] = trace.predicted[..., recorded] - guess.centre[recorded]
        if self.shapes is not None:
            shapes[..., 2:] = self.shapes[..., slow]
        pieces = cut_evenly(self.batch.size, 1)
        return Regression(whiten(trace.mean, shapes, 2), pieces, cell=self.cell, cells=CELLS)

    def smoothed(self, mean_residuals: np.ndarray) -> Smoothed:
        kalman, trace, recorded = self.kalman, self.trace, self.kalman.layout.recorded
        assert trace.mean
        squares, noises, excess = np.zeros((2, 3, 2, kalman.dim)), [], []
        for g, (found, freedom) in enumerate(self._disturbances(mean_residuals)):
            own, modes = np.zeros((2, 3, kalman.dim)), found.measurement_noise.shape[-1]
            own[:, 0] = found.of_dynamical(np.ones(self.is_used.shape))
            own[:, 1] = found.of_dynamical(trace.energy)
            own[:, MEASURED, recorded] = found.of_measured()
            own[1] *= freedom / modes  # the nodes' deviations sum to zero
            squares[:, :, DEVIATION if g else MEAN] += own
            if g and kalman.layout.has_hidden:
                excess.append(found.by_block(freedom / modes))
            noises.append(found.measurement_noise.reshape(-1, modes))
        nodes = kalman.to_nodes(np.hstack(noises[1:]) if len(noises) > 2 else noises[1])
        products = np.full((4, kalman.network.nodes, len(recorded)), float(self.is_used.sum()))
        for j in range(len(recorded)):
            mean, own = noises[0].ravel()[j :: len(recorded)], nodes[j :: len(recorded)]
            products[1, :, j], products[2, :, j] = mean @ mean, mean @ own
            products[3, :, j] = np.einsum("tn,tn->n", own, own)
        return Smoothed(squares, products, np.sum(excess, axis=0) if excess else np.zeros(0))

    def _disturbances(self, mean_residuals: np.ndarray) -> Iterator[tuple[Disturbances, int]]:
        """Of the mean and then of each group, with how many of its modes are free."""
        kalman, early = self.kalman, 0.5 * self.kalman.system.is_flow
        assert self.trace.mean
        yield smooth(self.trace.mean, mean_residuals, early), 1
        if self.mixed:
            yield self.mixed.smooth(self.residuals[..., 0, :], early), sum(kalman.freedom)
            return
        for group, modes, freedom in zip(self.groups, kalman.modes, kalman.freedom, strict=True):
            yield smooth(group, self.residuals[..., 0, modes], early), freedom
