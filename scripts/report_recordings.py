"""Write the recordings' report."""

from pathlib import Path

from syncburst.bursts.events import Events
from syncburst.estimators.result import estimates_by_label
from syncburst.io.storage import load
from syncburst.report.page import figures_in, summary, write_page
from syncburst.report.recording import recording_section
from syncburst.report.trimming import trim_section
from syncburst.study.job import running
from syncburst.trimming.result import trims_by_name

with running(globals()) as job:
    target = job.settings["target_angle"]
    sections, trims = [], trims_by_name(job.input.turns)
    for number, (name, estimates) in enumerate(estimates_by_label(job.input.estimates).items(), 1):
        figures = figures_in(Path(job.input.captions).parent, f"{number}_")
        events = load(Events, job.input.bursts[number - 1])
        sections.append(recording_section(name, estimates, target, figures, events))
        if name in trims:
            sections[-1].parts.insert(0, trim_section("What to turn", trims[name], figures))
    write_page(job.output[0], sections, job.settings["shown"])
    job.record["summary"] = summary(sections)
