"""Run one experiment, from its checkpoint if there is one, and find its bursts."""

from syncburst.bursts.extraction import extract_bursts
from syncburst.evaluation.truth import Truth
from syncburst.io.storage import load, save
from syncburst.simulation.checkpoint import Checkpoint
from syncburst.stability.orbits import Orbits
from syncburst.stability.window import Window
from syncburst.stages.experiments import experiment_of
from syncburst.stages.observation import require_stable, simulate
from syncburst.study.job import log, progress_lines, running

with running(globals(), may_fail=True) as job:
    ratio, seed, settings = float(job.wildcards.ratio), int(job.wildcards.seed), job.settings
    truth, window = load(Truth, job.input.truth), Window.load(job.input.window)
    if job.is_swept or settings["samples"]:
        require_stable(window)
    checkpoint = Checkpoint.beside(job.output.stretches, repr(job.record))
    tell = progress_lines(f"Ratio {ratio:g}, seed {seed}")
    stretches = simulate(
        experiment_of(settings, truth, window, load(Orbits, job.input.orbits), ratio),
        seed,
        settings["bursts"] or 0,
        names=truth.names,
        samples=settings["samples"],
        budget=job.step_budget,
        threshold=settings["burst_threshold"],
        has_window=bool(window.bubbling),
        progress=lambda bursts, steps: tell(f"{bursts} bursts in {steps:.3g} steps"),
        checkpoint=checkpoint,
    )
    about = {"settings": job.text, "seed": seed, "noise_ratio": ratio}
    save(stretches, job.output.stretches, **about)
    bursts = extract_bursts(stretches)
    save(bursts, job.output.bursts, **about)
    log.info("%d usable bursts in %.3g steps; %s.", len(bursts), stretches.steps, bursts.counts)
    checkpoint.remove()
