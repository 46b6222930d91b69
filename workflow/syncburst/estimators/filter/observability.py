"""What the equations say can be seen, and how much of a regressor is only the mean's error.

Near bubbling the response to a parameter amplifies the errors of the mean's path. Where a channel's
error imitates the true response, those errors are all that is left, and would pass for information.
"""

import math
from dataclasses import replace

import numpy as np

from syncburst.compiled.tangent import evolve
from syncburst.estimators.filter.noise import noise_of_mean
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.state import DEVIATION
from syncburst.estimators.filter.training import TrainingPass
from syncburst.estimators.regression.sums import Sums
from syncburst.model.delays import stretched
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block
from syncburst.recordings.segments import Batch

PIECES, CYCLES, FEWEST_SAMPLES = 16, 60, 1024  # of the exact orbit
FINE_STEPS = 400  # of the integrator, in a cycle


def least_share(trained: TrainingPass) -> float:
    """For `Observability.floor`: the filter's corrections of the mean over its whole motion."""
    trace, spread, is_used = trained.trace, trained.setup.guess.spread, trained.is_used[:, ::7]
    assert trace.mean
    moves = np.einsum("stj,stjv->stv", trace.mean.innovation[:, ::7, :, 0], trace.mean.gain[:, ::7])
    moves = moves[is_used, : len(spread)] / spread * trained.kalman.layout.deviates
    motion = np.diff(trace.predicted, axis=1, append=0)[:, ::7][is_used] / spread
    share = (moves**2).sum() / max(np.minimum(motion**2, 4).sum(), 1e-300)
    return max(SETTINGS.observable * float(share), 1e-9)


def share_of_noise(trained: TrainingPass) -> float:
    """For `Observability.noisy`. Noise alone makes about half of the innovations' variance."""
    guess, mean = trained.setup.guess, trained.trace.mean
    assert mean
    noise = noise_of_mean(guess.noise.measured[DEVIATION], guess.weights)
    squares = (mean.innovation[:, ::7, :, 0][trained.is_used[:, ::7]] ** 2).mean(axis=0)
    return float(np.fmin(2 * (noise / (squares + 1e-300)).max(), 1))


def along_an_orbit(trained: TrainingPass) -> tuple[Sums, ...]:
    """For `Observability.exact`: the same regression on the fitted model's own, noiseless signal.

    It runs in short pieces from recorded states, so that it goes where the record does, even if the
    model would settle on a periodic orbit.
    """
    setup, kalman, guess = trained.setup, trained.kalman, trained.setup.guess
    states, cycle = trained.trace.predicted[trained.is_used], kalman.layout.cycle
    starts = states[np.linspace(0, len(states) - 1, PIECES).astype(int)]
    interval = float(np.median(trained.block.interval[1:]))
    # An integrator is rough at a kink, and that would look like an effect of its own.
    is_fine = kalman.system.is_flow and not kalman.system.taps  # whose past would be long
    substeps = max(guess.substeps, math.ceil(FINE_STEPS / cycle) * is_fine)
    fitted = dict(zip(kalman.system.parameters, guess.shared[:-1].tolist(), strict=True))
    samples = max(int(CYCLES * cycle), FEWEST_SAMPLES) + 3 * kalman.reach(interval)
    path = evolve(
        stretched(replace(kalman.system, parameters=fitted), guess.time_scale),
        starts,
        samples,
        guess.time_scale * interval,
        substeps,
        skip=4 * kalman.reach(interval),  # in which a constant past has lost its kink
    )[0]
    shown = ((path[..., kalman.layout.recorded] - guess.shift) / guess.factor).mT
    shown = np.where(abs(shown) < 1e100, shown, np.nan)[:, None].repeat(kalman.network.nodes, 1)
    ones = np.ones((samples, PIECES))
    block = Block(shown, np.arange(samples)[:, None] * ones > 0, interval * ones, ones)
    # It has no deviations, but must be weighted as the record is.
    energy = np.median(trained.trace.energy.reshape(trained.is_used.shape)[trained.is_used])
    noise = guess.noise._replace(dynamical=guess.noise.dynamical + energy * guess.noise.roughness)
    exact = replace(
        setup,
        guess=guess._replace(own=0 * guess.own, noise=noise, substeps=substeps),
        channels=Channels.perfect(len(guess.own), setup.channels.centre, setup.channels.spread),
    )
    batch = Batch(block, samples * np.arange(PIECES), np.full(PIECES, samples))
    return tuple(TrainingPass(exact, batch).sums)
