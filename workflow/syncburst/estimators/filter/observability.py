"""How much of a regressor is only the error of the nodes' mean.

Near bubbling the response to a parameter amplifies the errors of the mean's path. Where a channel's
error imitates the true response, those errors are all that is left, and would pass for information.
"""

import numpy as np

from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.state import MEAN
from syncburst.estimators.filter.training import TrainingPass
from syncburst.estimators.regression.algebra import projection


def least_share(trained: TrainingPass) -> float:
    """For `Observability.floor`: the filter's corrections of the mean over its whole motion."""
    trace, spread, is_used = trained.trace, trained.setup.guess.spread, trained.is_used[:, ::7]
    assert trace.mean
    moves = np.einsum("stj,stjv->stv", trace.mean.innovation[:, ::7, :, 0], trace.mean.gain[:, ::7])
    moves = moves[is_used] / spread * trained.kalman.layout.deviates
    motion = np.diff(trace.predicted, axis=1, append=0)[:, ::7][is_used] / spread
    share = (moves**2).sum() / max(np.minimum(motion**2, 4).sum(), 1e-300)
    return max(SETTINGS.observable * float(share), 1e-9)


def spurious_shares(first: TrainingPass) -> np.ndarray:
    """For `Observability.spurious`: what adding as much error again does to a solved pass."""
    setup, batch, rng = first.setup, first.batch, np.random.default_rng(0)
    guess, values, nodes = setup.guess, batch.block.values, first.kalman.network.nodes
    common = rng.standard_normal(values[:, 0].shape)
    common *= (np.sqrt(guess.noise.measured[MEAN]) / abs(guess.factor))[:, None]
    # The mean has its share of the hum and drift that the deviations show.
    for k, is_used in enumerate(first.is_used if setup.terms else ()):
        if is_used.any():
            errors = first.channel_errors(k)[is_used, :, k % nodes] / np.sqrt(nodes - 1)
            common[is_used, :, k] += errors - errors.mean(axis=0)
    noisier = batch.block._replace(values=values + common[:, None])
    second = TrainingPass(setup, batch._replace(block=noisier))
    is_used, shares = first.is_used & second.is_used, []
    for one, other in zip(first.regressions, second.regressions, strict=True):
        count, causes = len(one.sums.whole), len(one.sums.prior)
        mix = one.mix @ projection(one.sums.total, slice(count, causes))[:, :count]
        change = (one.whitened.times(mix) - other.whitened.times(mix))[is_used].reshape(-1, count)
        effect = np.sqrt(np.maximum(one.sums.whole.diagonal(), 1e-200))
        shares.append(np.nan_to_num(change.T @ change / np.outer(effect, effect)))
    return SETTINGS.observable * max(shares, key=np.trace)
