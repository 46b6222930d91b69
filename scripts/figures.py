"""Draw the study's figures."""

from syncburst.figures.gallery import study_figures
from syncburst.figures.saving import save_figures
from syncburst.io.storage import load
from syncburst.model.system import build_system
from syncburst.planning.result import Plan
from syncburst.stability.msf import MasterStability
from syncburst.stages.outcome import load_outcome
from syncburst.study.job import running

with running(globals()) as job:
    outcome = load_outcome(job.input)
    system, plan = build_system(job.settings["system"]), next(map(Plan.load, job.input.plan), None)
    msf = load(MasterStability, job.input.msf)
    figures = study_figures(outcome, msf, system.wrap[system.observed], plan)
    with job.replacing_figures() as folder:
        save_figures(figures, folder, job.settings["figures"], job.threads)
