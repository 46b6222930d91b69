"""Calibrate a recording, and take one pattern from each burst."""

from syncburst.analysis.estimating import find_bursts
from syncburst.io.storage import save
from syncburst.recordings.apparatus import describe
from syncburst.stages.measurements import takes_of
from syncburst.study.job import log, running

with running(globals()) as job:
    recording, apparatus = takes_of(job.settings["recording"], describe(job.settings["apparatus"]))[
        0
    ]
    bursts = find_bursts(recording, apparatus, job.settings["region"])
    log.info("%d usable bursts; %s.", len(bursts), bursts.counts)
    save(bursts, job.output[0], settings=job.text)
