"""An extended Kalman filter for the whole network, with the mismatch as regression unknowns.

It follows the nodes' mean and their deviations from any of their variables, fits a rough model and
the channels' errors on the way, and gives sign, size and errors in the parameters' own units.
"""

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.filter.conclusion import conclude, refusal
from syncburst.estimators.filter.follower import Follower
from syncburst.estimators.filter.look import Look
from syncburst.estimators.filter.passes import Setting
from syncburst.estimators.filter.pilot import conclude_pilot, tune
from syncburst.estimators.filter.solution import Sight
from syncburst.estimators.filter.start import first_guess
from syncburst.estimators.filter.sweep import sweep
from syncburst.estimators.result import Estimate
from syncburst.model.network import named_network
from syncburst.model.system import System
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block
from syncburst.recordings.segments import Batch, spread_out
from syncburst.recordings.survey import survey_of
from syncburst.recordings.terms import compile_terms

LIMIT = 0.25  # of the signal's spread; beyond it the Jacobian at the mean is too far from a node's
REPLICAS = 32  # segments in the pilot, and the fewest that a record is cut into
# A segment's length. Shorter ones lose more to locking on, and longer ones follow drift less well.
SHORTEST_CYCLES, USUAL_CYCLES, USUAL_SAMPLES, MOST_SAMPLES = 80, 200, 4096, 2**15
PILOT_SAMPLES = 2**17
VALUES = 2**24  # held at once, by the pilot or by a thread


def estimate(evidence: Evidence) -> Estimate:
    assert evidence.model
    recording, survey = evidence.recording, survey_of(evidence.recording)
    spread = survey.channels.spread[recording.observed]
    follower = Follower(
        evidence.model.system,
        evidence.network,
        recording.variables,
        observed=recording.observed,
        limit=max(LIMIT, min(evidence.finding.region[0] / spread, 1), 2 * survey.quiet / spread),
        quiet=survey.quiet / spread,
        cycle=min(survey.cycle, 1.5 * survey.swing),
    )
    cycle = follower.layout.cycle
    length = min(max(USUAL_SAMPLES, USUAL_CYCLES * cycle), recording.steps / REPLICAS)
    length = int(min(max(length, SHORTEST_CYCLES * cycle, 512), MOST_SAMPLES)) + 1
    # A row has about 25 terms for each variable, and the pilot keeps every group's.
    rows = len(follower.groups) * 25 * len(recording.variables) ** 2 + 8 * recording.width
    replicas = min(
        VALUES // (length * (follower.trace_width + rows)), PILOT_SAMPLES // (length - 1)
    )
    with np.errstate(all="ignore"):  # a wrong model runs away, which the kernels catch
        batch = spread_out(recording, length, int(np.clip(replicas, 2, REPLICAS)))
        tuning, batch = tune(evidence, survey, follower, batch)
        pilot = None if tuning.is_lost else conclude_pilot(evidence, tuning, batch)
        if not pilot:
            return refusal(evidence, tuning, batch)
        # The segments between two moves of the guess, of which a short record needs more.
        most = REPLICAS * (1 + (recording.steps > 8 * REPLICAS * length))
        replicas = int(np.clip(VALUES // (length * follower.trace_width), 1, most))
        return conclude(evidence, pilot, *sweep(evidence, tuning, length, replicas))


def warm_up(system: System) -> None:
    """Compiles the kernels, by a look at a few samples of nothing."""
    network, dim = named_network("all_to_all", 2), len(system.variables)
    follower = Follower(system, network, system.variables, observed=0, limit=1, quiet=1, cycle=1)
    ones, steps = np.ones(dim), np.ones((8, 1))
    guess = first_guess(follower, 1.0, 1.0, centre=ones, spread=ones.copy())
    channels = Channels.perfect(2, ones, ones)
    setting = Setting(follower=follower, guess=guess, channels=channels, terms=None)
    block = Block(np.ones((8, 2, dim, 1)), steps < 0, steps, steps)
    with np.errstate(all="ignore"):
        look = Look(setting, Batch(block, np.array([0]), np.array([8])))
        look.solve([0], Sight(np.ones(len(follower.parameters)), 1.0))
        look.smooth(np.zeros((1, 8, dim, 1)))
    compile_terms()
