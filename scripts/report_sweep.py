"""Write a sweep's report."""

from pathlib import Path

from syncburst.report.page import figures_in, summary, write_page
from syncburst.report.sweep import sweep_sections
from syncburst.stages.outcome import load_points
from syncburst.study.job import running

with running(globals()) as job:
    points = load_points(job.settings["points"], job.input.grid, job.input.estimates)
    figures = figures_in(Path(job.input.captions).parent)
    sections = sweep_sections(points, job.settings["remarks"], figures)
    write_page(job.output[0], sections, job.settings["shown"])
    job.record["summary"] = summary(sections)
