"""Estimate the mismatch in one recording by one method."""

from syncburst.analysis.request import analyse_takes, check_windows
from syncburst.bursts.extraction import Bursts
from syncburst.config.methods import METHODS, needs_bursts
from syncburst.estimators.result import save_estimates
from syncburst.io.errors import InputError
from syncburst.io.storage import load
from syncburst.recordings.apparatus import describe
from syncburst.stages.measurements import lab_config_of, references_of, takes_of
from syncburst.stages.own_methods import own_method
from syncburst.study.job import log, running

with running(globals()) as job:
    bursts, method = load(Bursts, job.input[0]), job.wildcards.method
    entry, options = job.settings["recording"], job.settings["options"]
    takes = takes_of(entry, describe(job.settings["apparatus"]))
    if job.settings["own_method"]:
        if len(takes) > 1:
            raise InputError(f"methods: '{method}' needs all units in one take. Leave it out.")
        estimate = own_method(method, job.settings, lab_config_of(job.settings))(
            takes[0].recording, bursts
        )
    else:
        references = references_of(entry, *takes[0]) if METHODS[method].takes_reference else []
        windows = None if needs_bursts(method) else entry["windows"]
        check_windows(windows, takes, method)
        estimate = analyse_takes(takes, method, bursts, references, windows=windows, **options)
    log.info("%s %s", estimate.verdict, " ".join(estimate.warnings))
    save_estimates({entry["name"]: estimate}, job.output[0], settings=job.settings)
