"""Find the turns that would match one recording's units."""

from syncburst.recordings.apparatus import describe
from syncburst.stages.measurements import trim_of
from syncburst.study.job import log, running
from syncburst.trimming.result import save_result

with running(globals()) as job:
    trim = trim_of(job.settings["recording"], describe(job.settings["apparatus"]))
    log.info("%s %s", trim.status, " ".join(trim.warnings))
    save_result(trim, job.output[0], name=job.settings["recording"]["name"], settings=job.settings)
