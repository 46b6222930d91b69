"""The Fisher information about the mismatch in one mode, along an exact orbit.

It is `filter`'s own regression, with its terms for the channels, on a record in which nothing
deviates. A mode enters only through its α, so two nodes stand for any network.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from syncburst.compiled.substeps import find_substeps
from syncburst.compiled.tangent import SETTLING_DELAYS, evolve
from syncburst.estimators.filter.group_fit import GroupFit, Observability, distortion
from syncburst.estimators.filter.network_filter import filter_for
from syncburst.estimators.filter.noise import LEAST
from syncburst.estimators.filter.observability import FINE_STEPS
from syncburst.estimators.filter.passes import Setup, totals_of
from syncburst.estimators.filter.settings import GATES, SETTINGS
from syncburst.estimators.filter.start import first_guess
from syncburst.estimators.filter.state import DEVIATION, MEAN
from syncburst.estimators.regression.sums import Sums
from syncburst.estimators.regression.terms import Terms
from syncburst.estimators.regression.whitening import uncorrected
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
# The share of the time for which a deviation may be nonlinear: on a curve, and at its best point.
SOMETIMES, RARELY = 0.08, 0.01


@dataclass(frozen=True, kw_only=True)
class Instrument:
    variables: tuple[str, ...]
    noise: np.ndarray  # [variable]: its standard deviation, with the converter's rounding
    has_errors: bool  # whether the channels need their terms
    limits: Mapping[str, float | str]


class ExactOrbit:
    def __init__(
        self,
        system: System,
        orbits: Orbits,
        interval: float,
        instrument: Instrument,
        parameters: Sequence[str],
        stride: int | None = None,
    ) -> None:
        self.system, self.interval, self.instrument = system, interval, instrument
        self.parameters, cycle = list(parameters), orbits.cycle / interval
        usual = max(SETTINGS.usual_samples, SETTINGS.usual_cycles * cycle)
        lag = int(system.memory / interval)
        length, pieces = (
            max(int(min(usual, LONGEST_PIECE)), 10 * lag),
            PIECES["flow" if system.is_flow else "map"],
        )
        starts = orbits.attractor[np.linspace(0, len(orbits.attractor) - 1, pieces).astype(int)]
        self.substeps = find_substeps(system, orbits.attractor, interval, 0.0)
        if system.is_flow:  # an integrator is rough at a kink, which would look like an effect
            self.substeps = max(self.substeps, int(FINE_STEPS / cycle / 4))
        self.path = evolve(
            system, starts, length, interval, self.substeps, skip=SETTLING_DELAYS * lag
        )[0]
        self.pool, self.spread = orbits.attractor, orbits.attractor.std(axis=0)
        recording = with_limits(self._recording(), instrument.limits)
        survey = survey_of(recording)
        self.kalman = filter_for(
            recording, system, named_network("all_to_all", 2), instrument.variables
        )
        self.chosen = [self.kalman.own.index(name) for name in parameters]
        self.terms = Terms(recording, survey, stride=stride) if instrument.has_errors else None
        self.channels = Channels.perfect(2, survey.channels.centre, survey.channels.spread)
        self.batch = spread_out(recording, length, pieces)
        nominal = abs(self.kalman.nominal[self.kalman.columns])
        self.responses = cache(self._responses)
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
            replicas=self.path.shape[1],
            length=len(ones),
            read=lambda start, stop: Block(*(part[start:stop] for part in block)),
            is_flow=system.is_flow,
            time_step=self.interval,
        )

    def _substeps(self, alpha: float) -> int:
        return max(self.substeps, find_substeps(self.system, self.pool, self.interval, alpha))

    def information(self, alpha: float, mismatch: np.ndarray, noise: float) -> "Information":
        """With these standard deviations of the parameters and of the dynamical noise.

        A surge beyond the linear range is a gap, as it is to `filter`. Without noise such surges
        would else hold nearly all of the information.
        """
        is_apart = self.responses(alpha) ** 2 @ np.append(mismatch, noise) ** 2 > GATES.linear**2
        values = np.where(is_apart[:, None, None], np.nan, self.batch.block.values)
        batch = self.batch._replace(block=self.batch.block._replace(values=values))
        setup = self._setup(alpha, noise)
        totals = totals_of(setup, np.array([0, batch.size.sum()]), batch)
        return Information(
            self, setup, totals.sums[0], totals.rows, mismatch / self.units[self.chosen]
        )

    def _setup(self, alpha: float, noise: float) -> Setup:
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
        return Setup(kalman=kalman, guess=guess, channels=self.channels, terms=self.terms)

    def reach(self, alpha: float) -> np.ndarray:
        """The deviation that is exceeded [SOMETIMES or RARELY, cause], over the signal's spread."""
        return np.quantile(self.responses(alpha), [1 - SOMETIMES, 1 - RARELY], axis=(0, 1))

    def _responses(self, alpha: float) -> np.ndarray:
        """|d| [sample, piece, cause] in d′ = M d + b δμ + ε, for a unit of each δμ and of ε."""
        (samples, pieces, dim), seen, size = self.path.shape, self.system.observed, self.kalman.size
        run = self.kalman.run(self.batch.block, None, self._setup(alpha, 0.0).guess).groups[0]
        steps = run.step.take([*range(size), *np.add(size, self.chosen)], axis=-1)
        kicks = np.random.default_rng(0).standard_normal((pieces, samples, dim, 1))
        kicks *= np.sqrt(self.interval) * self.kalman.layout.deviates[:, None]
        rows = uncorrected(np.concatenate([steps, kicks], axis=-1), size, seen, echo=run.echo)
        return np.fmin(abs(rows[:, :, 0].swapaxes(0, 1)) / self.spread[seen], 1e100)


class Information:
    """The sums of that many `rows`, where each parameter's mismatch is that of its `shares`."""

    def __init__(
        self, orbit: ExactOrbit, setup: Setup, sums: Sums, rows: int, shares: np.ndarray
    ) -> None:
        self.shares = shares
        self.orbit, self.setup, self.sums, self.rows = orbit, setup, sums, rows

    def fit(self, samples: float) -> GroupFit:
        """As from a record of this length. What the lab knows of its channels does not grow."""
        factor, own = samples / self.rows, self.sums
        sums = replace(own, parts=factor * own.parts, whole=factor * own.whole)
        units = self.orbit.units
        observability = Observability(units, units, HIDDEN, distorted=distortion(self.shares))
        return GroupFit(self.setup.informed([sums])[0], self.orbit.chosen, observability, 0, 0.0)
