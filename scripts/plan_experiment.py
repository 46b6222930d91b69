"""Find the error to expect at each stable coupling."""

from syncburst.evaluation.truth import Truth
from syncburst.io.storage import load
from syncburst.stability.msf import MasterStability
from syncburst.stability.orbits import Orbits
from syncburst.stages.plans import plan_of
from syncburst.study.job import running

with running(globals(), may_fail=True) as job:
    orbits, msf = load(Orbits, job.input.orbits), load(MasterStability, job.input.msf)
    plan_of(job.settings, load(Truth, job.input.truth), orbits, msf).save(job.output[0])
