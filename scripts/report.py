"""Write the study's report."""

from pathlib import Path

from syncburst.report.page import figures_in, summary, write_page
from syncburst.report.study import study_sections
from syncburst.stages.outcome import load_outcome
from syncburst.study.job import running

with running(globals()) as job:
    outcome = load_outcome(job.input)
    figures = figures_in(Path(job.input.captions).parent)
    sections = study_sections(outcome, job.settings["shown"], figures)
    write_page(job.output[0], sections, job.settings["shown"])
    job.record["summary"] = summary(sections)
