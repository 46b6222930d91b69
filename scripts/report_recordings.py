"""Write the recordings' report."""

from syncburst.estimators.result import estimates_by_label
from syncburst.report.page import figures_in, write_page
from syncburst.report.recording import recording_section
from syncburst.study.job import job

with job(globals()) as (snakemake, settings):
    inputs, target = snakemake.input, settings["target_angle"]
    sections = [
        recording_section(name, estimates, target, figures_in(inputs.figures, f"{number}_"))
        for number, (name, estimates) in enumerate(estimates_by_label(inputs.estimates).items(), 1)
    ]
    write_page(snakemake.output[0], sections, settings["shown"])
