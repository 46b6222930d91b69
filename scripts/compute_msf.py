"""Compute the master stability function."""

from syncburst.io.storage import load, save
from syncburst.model.system import build_system
from syncburst.stability.msf import compute_msf
from syncburst.stability.orbits import Orbits
from syncburst.study.job import running

with running(globals(), may_fail=True) as job:
    msf = compute_msf(build_system(job.settings["system"]), load(Orbits, job.input.orbits))
    save(msf, job.output[0], settings=job.text)
