"""The trimmers' effects along a take, from a model or from reference takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from syncburst.config.changes import has_unit_steps
from syncburst.estimators.evidence import Model, Reference
from syncburst.estimators.filter.checks import CHECK
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.io.caveats import Caveat
from syncburst.model.network import Network, named_network
from syncburst.recordings.recording import Recording
from syncburst.response.by_model import ModelResponses
from syncburst.response.by_references import (
    Step,
    UnitSteps,
    clear_responses,
    effect_of,
    responses_in,
)
from syncburst.response.deviations import Deviations, Products, Responses
from syncburst.response.history import LAGS, LONG_LAGS
from syncburst.response.remainder import Remainder
from syncburst.response.turns import Trimmers

REACH = 0.3  # of a parameter: the largest turn in one round
STEPS = 5.0  # likewise, of the step in a reference take
FAINT = 0.25  # of a step's effect: an error that is worth a warning
UNSEEN = 0.4  # the relative error of an effect from which a step does not show
DROWNED = 2.0  # likewise with a step in each unit, where it is a ratio of squares
STRAY = 1.2  # likewise, a change in the other units that refutes what was said of the step


class Effects(NamedTuple):
    """Of the trimmers along one take."""

    trimmers: Trimmers
    responses: Responses
    coefficients: list[np.ndarray]  # [response, trimmer], in each eigenspace
    products: list[Products]  # of the responses
    warnings: list[Caveat]
    refutation: str = ""  # of what the user said was changed in a reference take
    # Where a turn in one mode reaches others: as `Remainder` has them. The coefficients then only
    # span the effects.
    ties: np.ndarray | None = None
    steps: Sequence[UnitSteps] = ()  # from which those came

    def only(self, names: Sequence[str]) -> "Effects":
        chosen = [self.trimmers.names.index(name) for name in names]
        trimmers = Trimmers(names, self.trimmers.errors[chosen], self.trimmers.reach[chosen])
        if self.ties is not None:
            return self._replace(trimmers=trimmers, ties=self.ties[chosen])
        return self._replace(
            trimmers=trimmers, coefficients=[c[:, chosen] for c in self.coefficients]
        )

    def remainders(self, deviations: Deviations) -> list[Remainder]:
        pairs = zip(self.products, self.coefficients, strict=True)
        return [Remainder(deviations, each.of_effects(own), self.ties) for each, own in pairs]


def by_model(
    deviations: Deviations, network: Network, names: Sequence[str], model: Model
) -> Effects | Caveat:
    responses = ModelResponses(deviations, model, network, names)
    if not responses.tuning.misfit() < SETTINGS.misfit:
        return Caveat(
            "model_misfit",
            f"The model cannot follow the recording. {CHECK} Reference takes need no model.",
        )
    own = responses.kalman.system.own_parameters
    reach = REACH * responses.units[[own.index(name) for name in names or own]]
    trimmers = Trimmers(list(names or own), np.zeros(len(reach)), reach)
    effects, products = responses.effects(trimmers.names), deviations.products(responses)
    if (polynomials := responses.polynomials) is None:
        return Effects(trimmers, responses, [effects] * len(products), products, [])
    coefficients = np.kron(np.eye(len(polynomials)), effects)
    ties = np.einsum("tu,kms->tskum", np.eye(len(reach)), polynomials)
    ties = ties.reshape(*ties.shape[:2], -1, ties.shape[-1])
    return Effects(trimmers, responses, [coefficients], products, [], ties=ties)


def by_references(
    deviations: Deviations,
    network: Network,
    names: Sequence[str],
    references: Sequence[Reference],
    before: Recording | None = None,
) -> Effects | None:
    """Each reference is of the trimmer of that name. One with several needs no network."""
    if by_unit := has_unit_steps(names):
        network = named_network("all_to_all", network.nodes)  # whose one eigenspace is all modes
    first = Deviations(before) if before else deviations
    steps = [Step(Deviations(each.recording), each.unit, each.amount) for each in references]
    takes = [first, *(each.take for each in steps), deviations]
    if not (responses := responses_in(takes, network, LONG_LAGS if by_unit else LAGS)):
        return None
    start, *turned = (
        take.products(own, first.survey.channels)
        for take, own in zip(takes[:-1], responses, strict=False)
    )
    if not all(np.count_nonzero(each.weight) > 1 for take in (start, *turned) for each in take):
        return None
    products = deviations.products(responses[-1]) if before else start
    if by_unit:
        return _by_unit(
            names, steps, [each[0] for each in (start, *turned)], responses[-1], products
        )
    found = [effect_of(step, start, after) for step, after in zip(steps, turned, strict=True)]
    warnings, refutations, units = [], [], first.recording.names
    for name, step, effect in zip(names, steps, found, strict=True):
        if effect.error > FAINT:
            warnings.append(_faint_step(name, effect.error))
        if effect.instead is not None:
            refutations.append(_wrong_unit(name, units[step.unit], units[effect.instead]))
        elif effect.stray > STRAY and effect.stray > 2 * effect.error:
            refutations.append(_stray_step(name, units[step.unit]))
    # What is little more than noise may by chance resemble the deviations, and must not be used.
    errors = np.array([np.hypot(e.error, e.stray) if e.error < UNSEEN else 1e3 for e in found])
    trimmers = Trimmers(list(names), errors, STEPS * np.abs([each.amount for each in steps]))
    coefficients = [
        np.column_stack(own) for own in zip(*(e.coefficients for e in found), strict=True)
    ]
    refutation = next(iter(refutations), "")
    return Effects(trimmers, responses[-1], coefficients, products, warnings, refutation)


def _by_unit(
    names: Sequence[str],
    steps: Sequence[Step],
    takes: Sequence[Products],
    responses: Responses,
    products: list[Products],
) -> Effects:
    clear = clear_responses(takes[0])
    takes = [each.of_effects(clear) for each in takes]
    own = {name: [k for k, each in enumerate(names) if each == name] for name in names}
    found = [
        UnitSteps([steps[k] for k in chosen], [takes[0], *(takes[k + 1] for k in chosen)])
        for chosen in own.values()
    ]
    errors = np.array([each.error for each in found])
    reach = STEPS * np.array([max(abs(steps[k].amount) for k in each) for each in own.values()])
    trimmers = Trimmers([*own], np.where(errors < DROWNED, errors, 1e3), reach)
    warnings = [_faint_steps(name) for name, x in zip(own, errors, strict=True) if x > FAINT]
    ties = np.array([each.ties for each in found])
    span = np.linalg.qr(np.moveaxis(ties, 2, 0).reshape(ties.shape[2], -1))[0]
    return Effects(
        trimmers, responses, [clear @ span], products, warnings, ties=span.T @ ties, steps=found
    )


def _faint_steps(trimmer: str) -> Caveat:
    return Caveat(
        "faint_step",
        f"In the reference takes, the steps of {trimmer} hardly stand out from the noise. Make "
        "larger ones or record for longer, and check that each take has another unit changed.",
    )


def _faint_step(trimmer: str, error: float) -> Caveat:
    if error >= UNSEEN:
        return Caveat(
            "faint_step",
            f"The step of {trimmer} does not show in its reference take. Make a larger one.",
        )
    return Caveat(
        "faint_step",
        f"The reference take gives the effect of {trimmer} only to {error:.0%}. Make a larger "
        "step, or record for longer.",
    )


def _wrong_unit(trimmer: str, stated: str, found: str) -> str:
    return (
        f"changed: in the reference take of {trimmer} it is {found} that changed, and not "
        f"{stated}. Correct --changed, or check which unit is on which channel."
    )


def _stray_step(trimmer: str, unit: str) -> str:
    return (
        f"changed: in the reference take of {trimmer}, the other units changed more than {unit}. "
        "Turn one unit only, and with --before name the take from which that step was made."
    )
