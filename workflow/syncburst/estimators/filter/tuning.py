"""Fits everything but the last digits of the mismatch, in rounds over the training segments."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from syncburst.estimators.filter.coupling import fit_strength, strength_sums, unbiased
from syncburst.estimators.filter.group_fit import Observability, distortion
from syncburst.estimators.filter.joint import JointFit, fit_jointly
from syncburst.estimators.filter.link_errors import CouplingErrors
from syncburst.estimators.filter.links import LinkFit, Links
from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.noise import LEAST, NoiseSearch
from syncburst.estimators.filter.observability import along_an_orbit, least_share, share_of_noise
from syncburst.estimators.filter.passes import Setup
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.shared import SharedFit, Start
from syncburst.estimators.filter.solution import with_others
from syncburst.estimators.filter.state import DEVIATION, MEAN, Guess
from syncburst.estimators.filter.training import NUDGE, TrainingPass
from syncburst.estimators.regression.fit import wald
from syncburst.recordings.channels import Channels
from syncburst.recordings.segments import Batch
from syncburst.recordings.survey import NEGLIGIBLE_DELAY

FEWEST_SAMPLES = 200
# After the coupling has settled. Noises that act alike trade places for many more, to no effect.
SPARE_ROUNDS = 1
NEAR = 0.3  # a step of the shared fit, in its priors, after which the deviations are worth fitting
SETTLED_LINKS = 0.5  # a step of them, in their errors
INTERPOLATED = 1e-3  # of an effect: what a delay that lies between the samples may distort
NEGLIGIBLE_BEND = 1e-4  # it changes a deviation's size by about as much


class Tuning:
    """Its `setup` gets better in each round. `named` are the parameters that the config names."""

    def __init__(
        self, setup: Setup, start: Start, named: list[int], interval: float, link_tolerance: float
    ) -> None:
        self.setup, self.named, self.chosen = setup, named, named
        self.stated, self.interval = setup.kalman.network.weights, interval
        nodes = self.kalman.network.nodes
        self.link_tolerance = link_tolerance if 2 < nodes <= SETTINGS.most_fitted_nodes else 0.0
        self.shared = SharedFit(self.kalman, start)
        self.noise = NoiseSearch(self.kalman.layout, interval, setup.channels.resolution)
        self.observability = Observability(start.mismatch_units, start.units, 1e-9)
        self.strength_error, self.rounds, self.used = SETTINGS.strength_prior, 0, 0
        self._least_slack = (LEAST * start.guess.spread[self.kalman.layout.recorded]) ** 2
        self._last_step = 0 * self.stated  # of the links
        self.is_near = self.is_tuned = self.is_lost = self.needs_all = False

    @property
    def kalman(self) -> NetworkFilter:
        return self.setup.kalman

    def solved(
        self,
        batch: Batch,
        nudged: Sequence[Guess] = (),
        of_mean: bool = False,
        others: bool = False,
        with_state: bool = False,
    ) -> TrainingPass | None:
        """None if next to nothing can be used. `others` tests the parameters that are not named."""
        is_rewired = len(self.observability.exact) not in (0, len(self.kalman.modes))
        has_mean, for_errors = of_mean or with_state or is_rewired, bool(nudged) or others
        trained = TrainingPass(self.setup, batch, nudged, has_mean, for_errors)
        if trained.is_used.sum() < FEWEST_SAMPLES:
            return None
        if is_rewired:
            self.observability = self.observability._replace(exact=along_an_orbit(trained))
        if of_mean:
            own = self.setup.guess.own[:, self.kalman.columns].std(axis=0)
            distorted = distortion(own / self.observability.sizes)
            distorted = max(distorted, INTERPOLATED * bool(self.kalman.system.taps))
            self.observability = self.observability._replace(
                floor=least_share(trained), noisy=share_of_noise(trained), distorted=distorted
            )
        guessed = self.observability.for_a_guess()
        genuine = guessed._replace(exact=self.observability.exact)
        if others:
            fit = with_others(self.kalman, trained.sums, self.named, genuine)[0]
            self.chosen = fit.chosen
            if trained.mixed and self.chosen != self.named:
                trained.solve(self.chosen, guessed)
                self.chosen = self._confirmed(trained)
            self.needs_all = self.chosen != self.named and fit.refutes(self.named)
        trained.solve(self.chosen, guessed if of_mean else genuine)
        return trained

    def _confirmed(self, trained: TrainingPass) -> list[int]:
        """Of the chosen. The usual regression's errors, or the links', can pass for a parameter."""
        joint, links = self.fit_links(trained, True)
        assert joint
        values = joint.values + (links.shift if links else 0)
        errors = np.concatenate([joint.errors, links.shifts]) if links else joint.errors
        return [
            k
            for row, k in enumerate(self.chosen)
            if k in self.named
            or wald(values[row], errors[:, row], SETTINGS.parts) < SETTINGS.another_differs
        ]

    def stronger(self) -> Guess:
        return self.setup.guess._replace(strength=self.setup.guess.strength * (1 + NUDGE))

    def settle(
        self, batch: Batch, rounds: int, *, with_others: bool = False, until_near: bool = False
    ) -> None:
        """Rounds until nothing moves.

        Wrong noise levels would pass for a wrong strength, and that for a mismatch in another
        parameter, so each waits for the one before.
        """
        is_due, is_settled, spare = True, False, SPARE_ROUNDS
        knows_noise = False  # of this batch, as it is filtered now
        self._last_step = 0 * self.stated
        # The last setup that followed the record, in case a step goes too far.
        sound: tuple[Setup, np.ndarray] | None = None
        for left in range(rounds, 0, -1):
            # Links that nobody stated move with all else.
            are_due = self.is_tuned and (is_due or math.isinf(self.link_tolerance))
            nudged = [self.stronger()] * (are_due and not self.kalman.network.mixes_modes)
            tests = with_others and ((is_settled and not is_due) or left <= 3)
            if not (trained := self.solved(batch, nudged, of_mean=True, others=tests)):
                self.is_lost = not sound
                break
            sound = (self.setup, self.shared.position) if self.is_tuned else None
            self.rounds, self.used = self.rounds + 1, int(trained.is_used.sum())
            joint, links = self.fit_links(trained, are_due) if self.is_near else (None, None)
            # Hum in the estimated deviations would pass for wrong links, and so would wrong noise.
            is_refuted = bool(links and links.is_needed)
            if (joint or is_refuted) and self.setup.terms and not trained.taken:
                self.setup = replace(self.setup, taken_out=trained.left_by(self.setup.channels))
                knows_noise = False
                continue
            if is_refuted and not knows_noise and self.kalman.network.weights is self.stated:
                are_due, links = False, None
            knows_noise = True
            values = joint.values if joint else self.kalman.to_nodes(trained.values[:, 0])
            if links := links and self._step_of(links):
                values = values + links.share * links.shift
            model_stays, rest_stays = self._improve(trained, values)
            if are_due:
                is_due = not self._improve_coupling(trained, joint, links)
            spare -= not is_due
            is_settled = model_stays and (rest_stays or spare < 0)
            if (until_near and self.is_near) or (
                is_settled and not is_due and tests == with_others
            ):
                return
        if sound:  # it has not settled, so the last step is as likely to harm as to help
            self.setup, self.shared.position = sound

    def _step_of(self, links: LinkFit) -> LinkFit | None:
        if self.keeps_links(links):
            return None
        last, self._last_step = self._last_step, links.weights - self.kalman.network.weights
        went_too_far = np.vdot(self._last_step, last) < 0
        return links._replace(share=links.share / 2) if went_too_far else links

    def _improve_coupling(
        self, trained: TrainingPass, joint: JointFit | None, links: LinkFit | None
    ) -> bool:
        """Whether it has settled. Where any pair may be linked, the links have the strength too."""
        stays = math.isinf(self.link_tolerance) or self._improve_strength(trained, joint)
        if links:
            self._move_links(links)
        return stays and not (links and links.step > SETTLED_LINKS)

    def _improve(self, trained: TrainingPass, mismatch: np.ndarray) -> tuple[bool, bool]:
        """The shared fit and the noise; once those are near, the mismatch and the channels too.

        It returns whether the first has settled, and whether all the others have.
        """
        of_mean, guess = trained.regress_mean(), self.setup.guess
        best, step, shared_stays = self.shared.improve(of_mean.sums, self.observability.floor)
        smoothed = trained.smoothed(of_mean.residuals(best))
        noise, noise_stays = self.noise.improve(guess, smoothed)
        noise = noise._replace(slack=self._next_slack(trained))
        weights, weights_stay = guess.weights, True
        if self.is_tuned:
            weights, weights_stay = self.noise.weights(weights, smoothed.products)
        guess = self.shared.guess_at(self.shared.position, guess)
        self.setup = replace(self.setup, guess=guess._replace(noise=noise, weights=weights))
        mismatch_stays = self.is_near and self._improve_mismatch(trained, mismatch)
        self.is_near = self.is_near or step < NEAR or shared_stays or self.rounds >= 8
        self.is_tuned = self.is_near and (self.is_tuned or noise_stays or self.rounds >= 10)
        return shared_stays, noise_stays and mismatch_stays and weights_stay

    def _next_slack(self, trained: TrainingPass) -> np.ndarray:
        """Refused samples hide their size, so a slack that refused many is not tried again."""
        guess = self.setup.guess
        least = np.maximum(self._least_slack, 4 * guess.noise.slack * trained.is_tight())
        if self.is_tuned:
            self._least_slack = least
        return np.asarray(np.maximum(trained.slack(), least))

    def _improve_mismatch(self, trained: TrainingPass, values: np.ndarray) -> bool:
        kalman, before = self.kalman, self.setup.guess.own
        self.setup = self.setup.with_mismatch(self.chosen, values, self.observability.units)
        if self.setup.terms:
            channels = _to_undo(trained)
            taken = (
                trained.left_by(channels) if kalman.network.mixes_modes or trained.taken else None
            )
            self.setup = replace(self.setup, channels=channels, taken_out=taken)
        columns, after = np.array(kalman.columns)[self.chosen], self.setup.guess.own
        moved, size = ((each[:, columns] ** 2).sum(axis=0) for each in (after - before, after))
        variance = np.array(kalman.freedom) @ [fit.covariance.diagonal() for fit in trained.fits]
        return bool((moved <= variance + 0.02**2 * size).all())

    def _improve_strength(self, trained: TrainingPass, joint: JointFit | None) -> bool:
        guess = self.setup.guess
        so_far = np.log(guess.strength / self.shared.start.guess.strength)
        sums = (joint.links.score[-1], joint.links.information[-1, -1]) if joint else None
        score, information = sums or strength_sums(trained)
        kept = unbiased(information, trained.echo_bias * sum(self.kalman.freedom))
        step, error = fit_strength(kept * score, kept * information, so_far)
        guess = guess._replace(strength=guess.strength * float(np.exp(step)))
        self.setup = replace(self.setup, guess=guess)
        error = math.hypot(error, SETTINGS.strength_bias * self.observability.floor)
        self.strength_error = float(np.hypot(error, step))  # in case the rounds run out
        return abs(step) < max(error / 2, 1e-4)

    def fit_links(
        self, trained: TrainingPass, are_due: bool, alone: CouplingErrors | None = None
    ) -> tuple[JointFit | None, LinkFit | None]:
        """The joint fit if the modes mix, and that of the links if they `are_due` and can be."""
        network, links = trained.kalman.network, None
        if are_due and self.link_tolerance:
            links = Links(self.stated, network.weights, self.link_tolerance)
        if network.mixes_modes:
            changes = links.changes if links else network.weights[None]
            joint = fit_jointly(trained, self.chosen, changes, self.observability, bool(alone))
            trained.joint_terms = joint.terms
            return joint, links.fit(joint.links) if links else None
        if not links:
            return None, None
        alone = alone or CouplingErrors(trained, self.chosen, self.observability)
        return None, links.fit(alone.link_sums(links.changes))

    def keeps_links(self, fit: LinkFit) -> bool:
        """The stated ones stay until the record speaks against them, since fitted ones scatter."""
        is_stated = self.kalman.network.weights is self.stated and self.link_tolerance < math.inf
        return is_stated and not fit.is_needed

    def _move_links(self, fit: LinkFit) -> None:
        weights, guess, share = self.kalman.network.weights, self.setup.guess, fit.share
        self.setup = replace(
            self.setup,
            kalman=self.kalman.with_links((1 - share) * weights + share * fit.weights),
            guess=guess._replace(strength=guess.strength * fit.factor**share),
        )
        if math.isinf(self.link_tolerance):
            self.strength_error = SETTINGS.strength_bias * self.observability.floor

    def keep_given_strength(self) -> None:
        """Unless the record refutes it: near bubbling, the size takes ten times its error.

        A fit that rests on little information is easily swayed by the noise model's errors, and
        more so if a deviation decays within a few samples. It may then be biased by as much as it
        differs from the given value.
        """
        given, guess = self.shared.start.guess.strength, self.setup.guess
        decay = given * self.kalman.layout.alpha.max() * self.interval * self.kalman.system.is_flow
        weak = min(SETTINGS.weak_bias * self.strength_error**2, SETTINGS.strength_prior)
        change = abs(math.log(guess.strength / given))
        if change < SETTINGS.refuted * math.hypot(self.strength_error, weak):
            self.setup = replace(self.setup, guess=guess._replace(strength=given))
        bias = math.hypot(weak, SETTINGS.coarse_bias * min(decay, 1.5) ** 2)
        self.strength_error = math.hypot(self.strength_error, min(bias, change))

    def misfit(self) -> float:
        """How far the mean strays from the model in a cycle, beyond the noise, over its spread."""
        if self.is_lost:
            return np.inf
        guess, layout = self.setup.guess, self.kalman.layout
        own = guess.noise.dynamical[DEVIATION] / self.kalman.network.nodes
        excess = np.maximum(guess.noise.dynamical[MEAN] - 2 * own, 0) / guess.spread**2
        # A fit can shrink the signal to where the model is linear, and its errors along with it.
        shown = abs(guess.factor) * self.setup.channels.spread / guess.spread[layout.recorded]
        return float(np.sqrt(excess.max() * layout.cycle * self.interval) / min(shown.min(), 1))


def _to_undo(trained: TrainingPass) -> Channels:
    """What is too small to change the deviations is left to the terms, which is quicker."""
    before = trained.setup.channels
    channels = trained.channel_fit().added_to(before)
    if not (abs(channels.gain) < 1).all() or not (abs(channels.delay - before.delay) < 1).all():
        return before  # the model ran away in this round
    is_late = abs(channels.delay).max() > NEGLIGIBLE_DELAY or before.delay.any()
    is_bent = np.hypot(channels.square, channels.cube).max() > NEGLIGIBLE_BEND
    return replace(
        channels,
        delay=channels.delay * is_late * (trained.kalman.layout.period == 0),
        square=channels.square * is_bent,
        cube=channels.cube * is_bent,
    )
