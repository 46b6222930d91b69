"""Find the periodic orbits that are embedded in the attractor."""

from syncburst.io.storage import save
from syncburst.model.system import build_system
from syncburst.stability.search import find_orbits
from syncburst.study.job import log, running

with running(globals(), may_fail=True) as job:
    system = build_system(job.settings["system"])
    orbits = find_orbits(system, job.settings["max_period"], job.settings["time_step"])
    log.info("Lyapunov exponent %.4f; orbits by period %s.", orbits.lyapunov, orbits.counts())
    save(orbits, job.output[0], settings=job.text)
