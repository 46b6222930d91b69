"""From some stretches to the regression of each mode on the forcings and the channels' terms."""

from collections.abc import Sequence

import numpy as np

from syncburst.estimators.learned.outliers import without_outliers
from syncburst.estimators.learned.rule import Rule
from syncburst.estimators.learned.stretches import Stretch, View, segments_of
from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.parts import Pieces, cut, cut_evenly
from syncburst.estimators.regression.priors import prior_for
from syncburst.estimators.regression.reading import Totals
from syncburst.estimators.regression.sums import Regression
from syncburst.estimators.regression.whitening import Filtered, whiten
from syncburst.recordings.segments import Batch


def stacked_terms(stretches: Sequence[Stretch]) -> np.ndarray:
    """[segment, sample, variable, term], with zeros after a short one."""
    longest = max((each.terms for each in stretches), key=len)
    terms = np.empty((len(stretches), *longest.shape))
    for own, stretch in zip(terms, stretches, strict=True):
        own[: len(stretch.terms)], own[len(stretch.terms) :] = stretch.terms, 0
    return terms


def regress(
    view: View, rule: Rule, stretches: Sequence[Stretch], filtered: Filtered, pieces: Pieces
) -> Regression:
    """`filtered` is the rule's run through these stretches."""
    lasting, local = view.terms.lasting, view.terms.local
    # The local terms would fit all of a segment that has so few samples.
    filtered.weight[np.count_nonzero(filtered.weight[..., 0], axis=1) < 4 * local] = 0
    whitened = whiten(filtered, stacked_terms(stretches), lasting)
    first_fit = np.array([each.errors[..., rule.modes] for each in stretches])
    known = [
        np.zeros((len(stretches), whitened.forcings, whitened.modes)),
        *(
            each.reshape(len(each), -1, whitened.modes)
            for each in np.split(first_fit, [lasting], 2)
        ),
    ]
    prior = prior_for(view.terms)
    local_prior = prior.local(view.terms.channels.spread / view.usual) if prior else None
    return Regression(whitened, pieces, known=np.hstack(known), local_prior=local_prior)


def undisturbed(view: View, rule: Rule, stretches: Sequence[Stretch]) -> list[Stretch]:
    """Without what this rule, and the forcings and terms that suit these stretches, leave over."""
    if not view.is_disturbed:
        return list(stretches)
    filtered = rule.run([rule.series(each) for each in stretches]).filtered
    pieces = cut_evenly(np.array([len(each.size) for each in stretches]), 1)
    regression = regress(view, rule, stretches, filtered, pieces)
    information, scores = np.hsplit(total := regression.sums.total, [len(total)])
    return without_outliers(stretches, regression.residuals(solve(information, scores)))


def totals_of(view: View, rules: list[Rule], edges: np.ndarray, batch: Batch) -> Totals:
    """`edges` are those of the record's parts. All rules have the same features."""
    # The first fit is put back later, so here it need only be good enough for the weights.
    stretches = [view.stretch(each, every=15) for each in segments_of(batch)]
    stretches = undisturbed(view, rules[0], stretches)
    features = [rules[0].features.of(each) for each in stretches]
    rows = view.stride * np.array([len(each.size) for each in stretches])
    sums, used, precision, pieces = [], [], [], cut(edges, batch.row, rows, view.stride)
    for rule in rules:
        filtered = rule.run(list(map(rule.series, stretches, features)), squares=True).filtered
        sums.append(regress(view, rule, stretches, filtered, pieces).sums)
        used.append(np.count_nonzero(filtered.weight[..., 0]))
        precision.append(np.einsum("stv,stv->v", filtered.weight, filtered.weight))
    counts = {"used": np.array(used), "precision": np.array(precision)}
    return Totals(int(batch.size.sum()), sums, counts)
