"""Watches a simulated experiment until it has shown enough bursts, or for a given time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from syncburst.bursts.cutting import Stretches
from syncburst.bursts.scanning import Scan
from syncburst.io.errors import InputError
from syncburst.simulation.checkpoint import Checkpoint
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.run import Run
from syncburst.simulation.state import DIVERGED, TRAPPED, USABLE
from syncburst.stability.ranges import describe
from syncburst.stability.window import Window

GRACE = 3  # bursts' worth of budget, so that bad luck at the start does not end a run


def simulate(
    experiment: Experiment,
    seed: int,
    bursts: int,
    *,
    names: tuple[str, ...] | None = None,
    samples: int | None = None,
    budget: float = 1e7,
    threshold: float | None = None,
    has_window: bool = True,
    progress: Callable[[int, int], None] | None = None,
    checkpoint: Checkpoint | None = None,
) -> Stretches:
    """The stretches around every onset up to the last of `bursts` usable ones.

    If the instrument hides most of them, the run ends when twice as many have really come.
    `budget` is the steps allowed for each. `progress` is told the bursts and the steps so far.
    A record of so many `samples` ends there, with whatever bursts it has.
    """
    run, system = Run(experiment, seed), experiment.system
    names = names or tuple(str(node + 1) for node in range(experiment.nodes))
    recording = run.of_length(names, samples) if samples else run.recording(names)
    is_watched = system.variables[system.observed] in recording.variables
    is_whole = recording.variables == system.state_variables
    region = experiment.region if is_watched else None
    scan = Scan(recording, region, is_whole, run.hold, threshold)
    if checkpoint and (arrays := checkpoint.load()):
        scan.restore(arrays)
        run.restore(arrays)
    due, last = bursts, None
    while last is None and scan.time < recording.length:
        scan.advance()
        steps, real = scan.time * recording.replicas, int(run.events[USABLE])
        if scan.found >= due and not samples:
            usable = np.flatnonzero(scan.usable())
            last = int(usable[bursts - 1]) + 1 if len(usable) >= bursts else None
            due = len(scan.onsets) + bursts - len(usable)
        if real >= 2 * bursts + 20 and not samples:
            break
        if steps > budget * (real + GRACE) and not samples:
            raise InputError(_too_rare(run.events, steps, experiment, has_window))
        if progress and last is None:
            progress(scan.found if samples else min(real, bursts - 1), steps)
        if checkpoint and checkpoint.is_due():
            checkpoint.save(scan.snapshot() | run.snapshot())
    stretches = scan.stretches(last, run.restarts_in(recording.replicas))
    resets = {"trapped": int(run.events[TRAPPED]), "diverged": int(run.events[DIVERGED])}
    return replace(stretches, counts=resets | stretches.counts, fingerprint=run.fingerprint())


def require_stable(window: Window) -> None:
    """A network that keeps parting would be restarted, and each parting taken for a burst."""
    if worst := [mode for mode in window.modes if mode.kind in ("unstable", "neutral")]:
        raise InputError(
            f"The network does not synchronize at strength {window.strength:g}: a mode has α = "
            f"{worst[0].alpha:.3g} and Ψ = {worst[0].exponent:+.2g}. Synchrony is stable where α "
            f"is {describe(window.stable)}."
        )


def _too_rare(events: np.ndarray, steps: int, experiment: Experiment, has_window: bool) -> str:
    usable, jumped, trapped, diverged = events
    if jumped > 3 * usable + 3:
        cure = f"{jumped} jumped over the region: widen 'sampling_region'."
    elif trapped + diverged > 3 * usable + 3:
        cure = "The network does not return to synchrony: move 'strength' into the stable range."
    elif experiment.coupling_factor != 1:
        cure = "The deviation levels off below the region: lower 'sampling_region'."
    elif not has_window:
        cure = (
            "This network has no bubbling window, so waiting will not help. Use 'protocol: "
            "blowout', or set 'samples' for 'filter' and 'learned', which need no bursts."
        )
    else:
        cure = (
            "Move 'strength' towards the edge of the stable range (or use 'auto'), lower "
            "'sampling_region', use 'protocol: blowout', or raise 'step_budget'. 'filter' and "
            "'learned' need no bursts: for them, set 'samples', as in 'samples: 1e6'."
        )
    count = f"Only {usable} usable burst{'s' * int(usable > 1)}" if usable else "No usable burst"
    return f"{count} came in {steps:.3g} steps. {cure}"
