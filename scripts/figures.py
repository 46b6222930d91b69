"""Draw the study's figures."""

from syncburst.figures.gallery import study_figures
from syncburst.figures.saving import save_figures
from syncburst.stability.msf import MasterStability
from syncburst.storage import load
from syncburst.study.fork_server import CAN_FORK
from syncburst.study.job import job
from syncburst.study.outcome import load_outcome

with job(globals()) as (snakemake, settings):
    inputs = snakemake.input
    outcome = load_outcome(settings, inputs.window, inputs.bursts, inputs.estimates)
    figures = study_figures(outcome, load(MasterStability, inputs.msf))
    save_figures(figures, snakemake.output[0], snakemake.threads if CAN_FORK else 1)
