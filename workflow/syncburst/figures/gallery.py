"""Which figures a study and a recording get."""

from collections.abc import Callable, Iterator
from functools import partial

from syncburst.bursts.extraction import Bursts
from syncburst.config.methods import needs_bursts
from syncburst.estimators.result import Estimate
from syncburst.evaluation.outcome import Outcome
from syncburst.evaluation.scoring import centred
from syncburst.figures.accuracy import draw_accuracy, draw_convergence
from syncburst.figures.burst_statistics import draw_statistics
from syncburst.figures.bursts import draw_burst, draw_pattern
from syncburst.figures.channels import draw_channels
from syncburst.figures.course import draw_course, draw_quarters
from syncburst.figures.estimate import draw_estimate
from syncburst.figures.excerpt import draw_residuals, draw_signals
from syncburst.figures.network import draw_network
from syncburst.figures.plan import draw_plan
from syncburst.figures.shown import leading
from syncburst.figures.stability import draw_stability
from syncburst.figures.style import Drawing
from syncburst.model.network import Network
from syncburst.planning.result import Plan
from syncburst.stability.msf import MasterStability


def study_figures(
    outcome: Outcome, msf: MasterStability, period: float = 0.0, plan: Plan | None = None
) -> Iterator[Drawing]:
    """`period` is that of the observed variable, if it wraps."""
    network, ratio, calmest = outcome.network, outcome.featured_ratio, outcome.ratios[0]
    featured, quiet = (f" at noise ratio {each:g}" for each in (ratio, calmest))
    first = [outcome.estimates(ratio, method)[0] for method in outcome.answered(ratio)]
    if first:
        truth = {name: centred(true) for name, true in outcome.mismatch.items()}
        yield draw_estimate(first[-1], truth, f"{featured}, in the first experiment")
    if any(trial.estimate.estimates for trial in outcome.trials):
        yield draw_accuracy(outcome)
    if convergence := draw_convergence(outcome):
        yield convergence
    if plan:
        yield draw_plan(plan)
    yield draw_stability(msf, outcome.window)
    bursts = outcome.bursts[calmest]
    pattern = partial(draw_pattern, truth=outcome.truth, names=network.names)
    if len(bursts):
        yield draw_burst(bursts, quiet, period)
        yield pattern("single_pattern", "one burst", quiet, bursts.pattern[0])
    if first and needs_bursts(method := first[0].method):
        seed, typical = outcome.median_trial(ratio, method)
        count = len(outcome.scores(ratio, method))
        where = f"{featured}, averaged by {method}"
        where += f", in the median experiment of {count} (seed {seed})"
        yield pattern(
            "average_pattern", f"{typical.bursts} bursts", where, typical.estimates[0].values
        )
    sets, law = (
        {f"ratio {at:g}": of for at, of in outcome.bursts.items()},
        outcome.window.size_exponent,
    )
    if statistics := draw_statistics(sets, law[0] if law else None):
        yield statistics
    if first:
        yield draw_network(network, first[-1], featured)
        yield from _checks(first[-1])


def recording_figures(
    bursts: Bursts, estimates: list[Estimate], network_for: Callable[[int], Network]
) -> Iterator[Drawing]:
    best = leading(estimates)
    if best.estimates:
        yield draw_estimate(best)
        yield draw_network(network_for(best.nodes), best)
    yield from _checks(best)
    if len(bursts):
        yield draw_burst(bursts)
    if statistics := draw_statistics({"": bursts}):
        yield statistics


def _checks(estimate: Estimate) -> Iterator[Drawing]:
    """Those for which the method has left what they show."""
    of_excerpt = [draw_signals, draw_residuals] if estimate.excerpt else []
    for draw in draw_course, draw_quarters, *of_excerpt, draw_channels:
        if drawing := draw(estimate):
            yield drawing
