"""Choose the coupling strength and the sampling region."""

from syncburst.evaluation.truth import Truth
from syncburst.io.storage import load
from syncburst.planning.result import Plan
from syncburst.stability.msf import MasterStability
from syncburst.stability.orbits import Orbits
from syncburst.stages.experiments import window_of
from syncburst.study.job import running

with running(globals(), may_fail=True) as job:
    orbits, msf = load(Orbits, job.input.orbits), load(MasterStability, job.input.msf)
    best = Plan.load(job.input.plan[0]).best_strength if job.input.plan else None
    window_of(job.settings, load(Truth, job.input.truth), orbits, msf, best).save(job.output[0])
