"""The Fisher information about the mismatch in one mode, along an exact orbit.

It is `filter`'s own regression, with its terms for the channels, on a record in which nothing
deviates. A mode enters only through its α, so two nodes stand for any network.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from syncburst.compiled.substeps import find_substeps
from syncburst.compiled.tangent import evolve, linearize
from syncburst.estimators.filter.group_fit import GroupFit, Observability
from syncburst.estimators.filter.network_filter import filter_for
from syncburst.estimators.filter.noise import LEAST
from syncburst.estimators.filter.observability import FINE_STEPS
from syncburst.estimators.filter.passes import Setup, totals_of
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.start import first_guess
from syncburst.estimators.filter.state import DEVIATION, MEAN
from syncburst.estimators.regression.sums import Sums
from syncburst.estimators.regression.terms import Terms
from syncburst.model.network import named_network
from syncburst.model.system import System
from syncburst.recordings.channels import Channels
from syncburst.recordings.known import with_limits
from syncburst.recordings.recording import Block, Recording
from syncburst.recordings.segments import spread_out
from syncburst.recordings.survey import survey_of
from syncburst.stability.orbits import Orbits

# A map's steps are cheap, and its information comes in rarer surges.
PIECES = {"flow": 16, "map": 32}
LONGEST_PIECE = 2**14
HIDDEN = 1e-4  # of a combination's effect: with less that is its own, it is not seen
KNOWN_MEAN = 1e-4  # of its spread: the noise with which the filter follows the exact orbit
RARELY = 0.01  # the share of the time for which a deviation may exceed its `reach`


@dataclass(frozen=True, kw_only=True)
class Instrument:
    variables: tuple[str, ...]
    noise: np.ndarray  # [variable]: its standard deviation, with the converter's rounding
    has_errors: bool  # whether the channels need their terms
    limits: Mapping[str, float | str]


class Reach(NamedTuple):
    """How far a mode deviates in the linear theory, over the signal's spread."""

    by_mismatch: np.ndarray  # [parameter], for a unit of each
    by_noise: float  # for a unit of the dynamical noise


class ExactOrbit:
    def __init__(
        self,
        system: System,
        orbits: Orbits,
        interval: float,
        instrument: Instrument,
        parameters: Sequence[str],
    ) -> None:
        self.system, self.interval, self.instrument = system, interval, instrument
        self.parameters, cycle = list(parameters), orbits.cycle / interval
        usual = max(SETTINGS.usual_samples, SETTINGS.usual_cycles * cycle)
        length, pieces = int(min(usual, LONGEST_PIECE)), PIECES["flow" if system.is_flow else "map"]
        starts = orbits.attractor[np.linspace(0, len(orbits.attractor) - 1, pieces).astype(int)]
        self.substeps = find_substeps(system, orbits.attractor, interval, 0.0)
        if system.is_flow:  # an integrator is rough at a kink, which would look like an effect
            self.substeps = max(self.substeps, int(FINE_STEPS / cycle / 4))
        self.path = evolve(system, starts, length, interval, self.substeps)[0]
        self.pool, self.spread = orbits.attractor, orbits.attractor.std(axis=0)
        recording = with_limits(self._recording(), instrument.limits)
        survey = survey_of(recording)
        self.kalman = filter_for(
            recording, system, named_network("all_to_all", 2), instrument.variables
        )
        self.chosen = [self.kalman.own.index(name) for name in parameters]
        self.terms = Terms(recording, survey) if instrument.has_errors else None
        self.channels = Channels.perfect(2, survey.channels.centre, survey.channels.spread)
        self.batch = spread_out(recording, length, pieces)
        nominal = abs(np.array(system.nominal)[self.kalman.columns])
        self.units = np.where(nominal > 0, nominal, 1.0)

    def _recording(self) -> Recording:
        system, variables = self.system, self.instrument.variables
        held = [system.variables.index(name) for name in variables]
        values = self.path[..., held].mT[:, None].repeat(2, axis=1)
        ones = np.ones(self.path.shape[:2])
        block = Block(values, ones > 0, self.interval * ones, ones)
        return Recording(
            names=("1", "2"),
            variables=variables,
            wrap=tuple(system.wrap[v] for v in held),
            observed=held.index(system.observed) if system.observed in held else 0,
            replicas=ones.shape[1],
            length=len(ones),
            read=lambda start, stop: Block(*(part[start:stop] for part in block)),
            is_flow=system.is_flow,
            time_step=self.interval,
        )

    def _substeps(self, alpha: float) -> int:
        return max(self.substeps, find_substeps(self.system, self.pool, self.interval, alpha))

    def information(self, alpha: float, noise: float) -> "Information":
        """With dynamical noise of this standard deviation, in an iteration or a unit of time."""
        kalman, layout, spread = self.kalman, self.kalman.layout, self.spread
        guess = first_guess(
            kalman,
            alpha / layout.alpha[1],
            self.interval,
            centre=self.pool.mean(axis=0),
            spread=spread,
        )
        dynamical, roughness, measured, _ = guess.noise
        dynamical[MEAN] = (KNOWN_MEAN * spread) ** 2 / self.interval
        dynamical[DEVIATION] = (noise**2 + (LEAST * spread) ** 2 / self.interval) * layout.deviates
        measured[MEAN] = (KNOWN_MEAN * spread[layout.recorded]) ** 2
        measured[DEVIATION] = self.instrument.noise**2 + (LEAST * spread[layout.recorded]) ** 2
        roughness[:] = 0
        guess = guess._replace(substeps=self._substeps(alpha))
        setup = Setup(kalman=kalman, guess=guess, channels=self.channels, terms=self.terms)
        totals = totals_of(setup, np.array([0, self.batch.size.sum()]), self.batch)
        return Information(self, setup, totals.sums[0], totals.rows)

    def reach(self, alpha: float) -> Reach:
        """From d′ = M d + b δμ + ε, without the Kalman filter."""
        (samples, pieces, dim), seen = self.path.shape, self.system.observed
        steps = linearize(
            self.system,
            self.path.reshape(-1, dim),
            alpha,
            self.interval,
            self._substeps(alpha),
            self.parameters,
        )[1].reshape(samples, pieces, dim, -1)
        kicks = np.random.default_rng(0).standard_normal((samples, pieces, dim, 1))
        kicks *= np.sqrt(self.interval) * self.kalman.layout.deviates[:, None]
        forcings = np.concatenate([steps[..., dim:], kicks], axis=-1)
        deviation = np.zeros(forcings.shape)
        with np.errstate(all="ignore"):
            for n in range(1, samples):
                deviation[n] = steps[n - 1, ..., :dim] @ deviation[n - 1] + forcings[n - 1]
        sizes = np.nan_to_num(abs(deviation[:, :, seen]), nan=1e100, posinf=1e100)
        reach = np.quantile(sizes, 1 - RARELY, axis=(0, 1)) / self.spread[seen]
        return Reach(reach[:-1], float(reach[-1]))


class Information:
    """The sums of that many `rows`."""

    def __init__(self, orbit: ExactOrbit, setup: Setup, sums: Sums, rows: int) -> None:
        self.orbit, self.setup, self.sums, self.rows = orbit, setup, sums, rows

    def fit(self, samples: float) -> GroupFit:
        """As from a record of this length. What the lab knows of its channels does not grow."""
        factor, own = samples / self.rows, self.sums
        sums = replace(own, parts=factor * own.parts, whole=factor * own.whole)
        observability = Observability(self.orbit.units, self.orbit.units, HIDDEN)
        return GroupFit(self.setup.informed([sums])[0], self.orbit.chosen, observability, 0, 0.0)
