"""Estimate the mismatch in one recording by one method."""

from syncburst.bursts.extraction import Bursts
from syncburst.config.methods import METHODS
from syncburst.estimators.result import save_estimates
from syncburst.recordings.apparatus import describe
from syncburst.storage import load
from syncburst.study.job import job, log
from syncburst.study.measurements import lab_config_of, recording_of, reference_of
from syncburst.study.own_methods import own_method
from syncburst.trimming.stepped import analyse_with_reference

with job(globals()) as (snakemake, settings):
    bursts, method = load(Bursts, snakemake.input[0]), snakemake.wildcards.method
    entry, apparatus = settings["recording"], describe(settings["apparatus"])
    recording = recording_of(entry, apparatus)
    if settings["own_method"]:
        estimate = own_method(method, settings, lab_config_of(settings))(recording, bursts)
    else:
        is_used = METHODS[method].takes_reference
        reference = reference_of(entry, recording, apparatus) if is_used else None
        estimate = analyse_with_reference(
            recording, apparatus, method, bursts, reference, **settings["options"]
        )
    log.info("%s %s", estimate.verdict, " ".join(estimate.warnings))
    save_estimates({entry["name"]: estimate}, snakemake.output[0], settings=settings)
