"""Draw the plan, and write its page."""

from syncburst.config.sweep import where
from syncburst.figures.plan import draw_plan
from syncburst.figures.saving import save_figures
from syncburst.planning.result import Plan
from syncburst.report.page import Section, figures_in, pick, summary, write_page
from syncburst.report.plan import plan_section
from syncburst.stages.failures import failure_in
from syncburst.study.job import running

with running(globals()) as job:
    sections, plans = [], {}
    for k, (values, path) in enumerate(zip(job.settings["plans"], job.input.plans, strict=True), 1):
        name, title = (f"plan_{k}", where(values)) if values else ("plan", "Plan")
        if reason := failure_in(path):
            sections.append((name, Section(title, warnings=[reason])))
        else:
            plans[name] = Plan.load(path)
            sections.append((name, plan_section(plans[name], title)))
    with job.replacing_figures() as folder:
        save_figures(
            (draw_plan(x, name) for name, x in plans.items()), folder, job.settings["figures"]
        )
        figures = figures_in(folder)
        for name, section in sections:
            section.figures = pick(figures, name)
        write_page(folder / "report.html", [section for _, section in sections], {})
    job.record["summary"] = summary([section for _, section in sections])
