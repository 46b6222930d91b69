"""Fits everything but the last digits of the mismatch, in rounds over a few of the segments."""

from dataclasses import replace

import numpy as np

from syncburst.estimators.filter.coupling import STRENGTH, fit_strength
from syncburst.estimators.filter.inference import with_others
from syncburst.estimators.filter.instrument import ChannelFit
from syncburst.estimators.filter.look import NUDGE, Look
from syncburst.estimators.filter.noise import LEAST, NoiseSearch
from syncburst.estimators.filter.passes import Setting, with_own
from syncburst.estimators.filter.shared import SharedFit, Start
from syncburst.estimators.filter.solution import Sight
from syncburst.estimators.filter.state import DEVIATION, MEAN, Guess
from syncburst.recordings.segments import Batch

FEWEST_SAMPLES = 200
NEAR = 0.3  # a step of the shared fit, in its priors, after which the deviations are worth fitting
COARSEST = 0.03  # a guess whose error is a larger share of the parameter is worse than none
MOST = 0.15  # of a parameter: the largest mismatch about which the filter is linearized
# On the share of the mean's motion that is the filter's corrections, to give `Sight.floor`.
MARGIN = 4.0
BLURRED = 5.0  # on `Sight.floor`: a noisy mean biases the strength by 4 to 12 times that
REFUTED = 2.5  # standard errors


class Tuning:
    def __init__(self, setting: Setting, start: Start, named: list[int], interval: float) -> None:
        self.setting, self.named, self.chosen = setting, named, named
        self.follower, self.interval = setting.follower, interval
        self.shared = SharedFit(self.follower, start)
        self.noise = NoiseSearch(self.follower.layout, interval, setting.channels.resolution)
        self.sight = Sight(start.units, 1e-9)
        self.strength_error, self.rounds, self.used = STRENGTH, 0, 0
        self._strength_step = 0.0
        self.is_near = self.is_tuned = self.is_lost = False

    def look(
        self, batch: Batch, nudged: list[Guess], of_mean: bool = True, others: bool = False
    ) -> Look | None:
        """Solved; None if next to nothing can be used."""
        look = Look(self.setting, batch, nudged, of_mean)
        if look.is_used.sum() < FEWEST_SAMPLES:
            return None
        self.sight = self.sight._replace(floor=max(MARGIN * corrections(look), 1e-9))
        sight = self.sight._replace(coarsest=COARSEST)
        if others:
            self.chosen = with_others(self.follower, look.sums, self.named, sight)[0].chosen
        look.solve(self.chosen, sight)
        return look

    def stronger(self) -> Guess:
        return self.setting.guess._replace(strength=self.setting.guess.strength * (1 + NUDGE))

    def settle(
        self, batch: Batch, rounds: int, *, with_others: bool = False, until_near: bool = False
    ) -> None:
        """Rounds until nothing moves. `with_others` tests the parameters that are not named.

        Wrong noise levels would pass for a wrong strength, and that for a mismatch in another
        parameter, so each waits for the one before.
        """
        is_due, is_settled, self._strength_step = True, False, 0.0
        for left in range(rounds, 0, -1):
            nudged = [self.stronger()] * (self.is_tuned and is_due)
            tests = with_others and ((is_settled and not is_due) or left <= 3)
            if not (look := self.look(batch, nudged, others=tests)):
                self.is_lost = True
                return
            self.rounds, self.used = self.rounds + 1, int(look.is_used.sum())
            if left <= 3:  # no time would be left to take a long step back
                self.noise.stride[:] = 0.5
            is_settled = self._improve(look)
            if nudged:
                is_due = not self._improve_strength(look)
            if until_near and self.is_near:
                return
            if is_settled and not is_due and tests == with_others:
                return

    def _improve(self, look: Look) -> bool:
        sums, rows = look.regress_mean()
        best, step, shared_stays = self.shared.improve(sums, self.sight.floor)
        found, expected, products = look.smooth(rows.residuals(best)[0])
        guess = self.setting.guess
        noise, noise_stays = self.noise.improve(guess, found, expected)
        # Until the shared fit is near, its next step leaves errors that the residuals do not show.
        if step > NEAR:
            noise.dynamical[MEAN] = np.maximum(noise.dynamical, guess.noise.dynamical / 4)[MEAN]
        slack = np.maximum(look.slack, (LEAST * guess.spread[self.follower.layout.held]) ** 2)
        guess = self.shared.guess_at(self.shared.position, guess)
        guess = guess._replace(noise=noise._replace(slack=slack))
        channels, own_stays, weights_stay = self.setting.channels, False, False
        if self.is_near:
            weights, weights_stay = guess.weights, True
            if self.is_tuned:
                weights, weights_stay = self.noise.weights(weights, products)
            most = MOST * self.sight.units[self.chosen, None]
            values = np.clip(self.follower.to_nodes(look.values[:, 0]), -most, most)
            before, guess = guess.own, with_own(guess, self.follower, self.chosen, values)
            guess = guess._replace(weights=weights)
            moved = ((guess.own - before) ** 2).sum(axis=0)[self.follower.columns][self.chosen]
            variance = np.array(self.follower.freedom[1:]) @ [
                solution.covariance.diagonal() for solution in look.solutions
            ]
            own_stays = bool((moved <= variance + 0.02**2 * (values**2).sum(axis=1)).all())
            channels = ChannelFit(look).to_undo() if self.setting.terms else channels
        self.is_near = self.is_near or step < NEAR or shared_stays or self.rounds >= 8
        self.is_tuned = self.is_near and (self.is_tuned or noise_stays or self.rounds >= 10)
        self.setting = replace(self.setting, guess=guess, channels=channels)
        return shared_stays and noise_stays and own_stays and weights_stay

    def _improve_strength(self, look: Look) -> bool:
        guess = self.setting.guess
        step, self.strength_error = fit_strength(
            look, np.log(guess.strength / self.shared.start.guess.strength)
        )
        # The noise levels follow a wrong strength and hide part of its error, so steps fall short.
        shrinks = step / self._strength_step if self._strength_step else 0.0
        self._strength_step = step
        taken = np.clip(step / (1 - np.clip(shrinks, 0, 0.6)), -0.3, 0.3)
        guess = guess._replace(strength=guess.strength * float(np.exp(taken)))
        self.setting = replace(self.setting, guess=guess)
        self.strength_error = float(np.hypot(self.strength_error, BLURRED * self.sight.floor))
        is_settled = abs(step) < max(self.strength_error / 2, 1e-4)
        self.strength_error = float(np.hypot(self.strength_error, step))  # if the rounds run out
        return is_settled

    def keep_given_strength(self) -> None:
        """Unless the record refutes it: near bubbling, the size takes ten times its error."""
        given, guess = self.shared.start.guess.strength, self.setting.guess
        if abs(np.log(guess.strength / given)) < REFUTED * self.strength_error:
            self.setting = replace(self.setting, guess=guess._replace(strength=given))

    def misfit(self) -> float:
        """How far the mean strays from the model in a cycle, beyond the noise, over its spread."""
        if self.is_lost:
            return np.inf
        guess, layout = self.setting.guess, self.follower.layout
        own = guess.noise.dynamical[DEVIATION] / self.follower.network.nodes
        excess = np.maximum(guess.noise.dynamical[MEAN] - 2 * own, 0) / guess.spread**2
        return float(np.sqrt(excess.max() * layout.cycle * self.interval))


def corrections(look: Look) -> float:
    """The filter's corrections of the mean over its whole motion, as a ratio of mean squares."""
    trace, layout, spread = look.trace, look.follower.layout, look.setting.guess.spread
    moves = np.einsum("stj,stjv->stv", trace.innovation[:, ::7, :, 0], trace.gain[:, ::7, 0])
    moves = moves[look.is_used[:, ::7]] / spread * layout.parted
    motion = np.diff(trace.predicted, axis=1, append=0)[:, ::7][look.is_used[:, ::7]] / spread
    return float((moves**2).sum() / max(np.minimum(motion**2, 4).sum(), 1e-300))
