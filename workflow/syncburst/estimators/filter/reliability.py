"""How much of a regressor is the error of the nodes' mean, measured by adding as much again.

Near bubbling the response to a parameter amplifies the errors of the mean's path. Where a channel's
error imitates the true response, those errors are all that is left, and would pass for information.
"""

import numpy as np

from syncburst.estimators.filter.look import Look
from syncburst.estimators.filter.solution import own_effects
from syncburst.estimators.filter.state import MEAN

MARGIN = 4.0  # a combination is seen if less than about a quarter of its own effect is such error


def spurious_shares(first: Look) -> np.ndarray:
    """[parameter, parameter], for `Sight.spurious`, from a solved look."""
    setting, batch, rng = first.setting, first.batch, np.random.default_rng(0)
    guess, values, nodes = setting.guess, batch.block.values, first.follower.network.nodes
    common = rng.standard_normal(values[:, 0].shape)
    common *= (np.sqrt(guess.noise.measured[MEAN]) / abs(guess.factor))[:, None]
    # The mean has its share of the hum and drift that the deviations show.
    for replica, size in enumerate(batch.size if setting.terms else ()):
        errors = first.channel_errors(replica)[..., replica % nodes] / np.sqrt(nodes - 1)
        if (is_used := first.is_used[replica, :size]).any():
            common[:size, :, replica][is_used] += errors[is_used] - errors[is_used].mean(axis=0)
    noisier = batch.block._replace(values=values + common[:, None])
    second = Look(setting, batch._replace(block=noisier), of_mean=False)
    is_used, shares = first.is_used & second.is_used, []
    for sums, one, other in zip(first.sums, first.rows, second.rows, strict=True):
        own = own_effects(sums).T
        mix = one.projection[..., : len(own)] @ own
        change = (one.mixed(mix) - other.mixed(mix))[is_used].reshape(-1, len(sums.whole))
        squares = change.T @ change
        effect = np.sqrt(np.maximum(sums.whole.diagonal(), 1e-200))
        shares.append(np.nan_to_num(squares / np.outer(effect, effect)))
    return MARGIN * max(shares, key=np.trace)
