"""What a reader must be told about an estimate, each with its likely cause and its cure."""

from collections.abc import Mapping, Sequence

import numpy as np

from syncburst.estimators.assumptions import CONFLICT
from syncburst.estimators.evidence import Evidence
from syncburst.estimators.filter.group_fit import MIXED
from syncburst.estimators.filter.low_pass import CONSTANTS
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.solution import MismatchFit
from syncburst.estimators.filter.state import APART, JUMP, OUTLIER, UNSEEN, USED
from syncburst.estimators.filter.systematics import Systematics
from syncburst.estimators.regression.algebra import solve
from syncburst.estimators.regression.misfit import is_refuted
from syncburst.estimators.result import ParameterEstimate
from syncburst.estimators.wiring import network_refuted, network_unknown
from syncburst.io.caveats import Caveat
from syncburst.io.errors import in_words
from syncburst.model.system import OUTPUT

CHECK = "Check the system, its 'parameters', which variables were recorded, and the unit of time."
CHECK_THE_MODEL = f"{CHECK} 'learned' needs no model."
NO_WIRING_FITS = Caveat(
    "no_wiring_fits",
    "No wiring explains how the deviations grow. Check the model's 'coupling', that no channel is "
    "inverted, and that every unit is recorded.",
)
ALIKE = 0.9999  # the squared correlation of two effects
CURES = {
    "gain or offset": "Give 'channel_limits' or a --calibration, or record another variable",
    "nonlinearity": "Use less of the input range, record another variable, or couple more weakly",
    "delay or bandwidth": "Use --simultaneous if the channels are, or else a --calibration",
    "AC coupling": "Use DC coupling and record another variable, or couple more weakly",
}


def measures(systematics: Systematics, counts: np.ndarray) -> dict[str, float]:
    tuning, strength = systematics.tuning, systematics.tuning.setup.guess.strength
    judged = counts[[USED, JUMP, OUTLIER]].sum()
    return {
        "drift": tuning.misfit(),
        "slope": float(abs(strength / tuning.shared.start.guess.strength - 1)),
        "network": systematics.links.certain,
        "outliers": float(counts[[JUMP, OUTLIER]].sum() / judged),
        "innovation_variance": systematics.innovation_variance,
    }


def misfit_warning(found: dict[str, float]) -> Caveat | None:
    """For a model that is really wrong. A rough one only widens the intervals."""
    if found["drift"] > SETTINGS.misfit:
        reason = f"even when fitted, it strays by {found['drift']:.0%} of the signal in each cycle"
    elif found["outliers"] > SETTINGS.outliers:
        reason = (
            f"it fails to predict {found['outliers']:.0%} of the samples, unless they are glitches"
        )
    else:
        return None
    return Caveat(
        "model_misfit",
        f"The model does not fit: {reason}. The errors are widened to the size of the estimate. "
        f"{CHECK_THE_MODEL}",
    )


def warnings(
    fit: MismatchFit,
    simultaneous: MismatchFit | None,
    systematics: Systematics,
    others: dict[int, float],
    estimates: Sequence[ParameterEstimate],
) -> list[Caveat]:
    names, found = [fit.kalman.own[k] for k in fit.chosen], []
    terms = systematics.tuning.setup.terms
    is_limited = bool(terms and terms.recording.limits.keys() & {"gain", "nonlinearity"})
    for k, p_value in others.items():
        name, size = fit.kalman.own[k], fit.values[fit.chosen.index(k)].std()
        found.append(_unnamed(name, size, max(p_value, 1e-9), is_limited))
    if any(map(is_refuted, fit.sums, fit.kalman.freedom)):
        found.append(CONFLICT)
    is_blind = _blind(fit, names, systematics, found)
    if simultaneous and len(names) > 1:
        found.append(_lag_hidden(fit, simultaneous, names))
    for k, each in enumerate(estimates):
        kind, inflation = _imitator(fit, k, systematics)
        if (
            not is_blind[k]
            and inflation > SETTINGS.imitated
            and each.angle_error_deg > SETTINGS.wide
        ):
            found.append(
                Caveat(
                    "like_a_channel",
                    f"A mismatch in {names[k]} looks much like a channel's {kind}, which makes its "
                    f"interval {np.sqrt(inflation):.0f} times as wide. {CURES[kind]}.",
                )
            )
    for name, entry in systematics.fitted.items():
        value, nominal = entry["value"], entry["nominal"]
        is_given = nominal and not name.startswith("gain of ") and name not in CONSTANTS
        if is_given and abs(value / nominal - 1) > SETTINGS.far:
            found.append(
                Caveat(
                    "far_from_nominal",
                    f"The fit puts {name} at {value:.4g}, far from the config's {nominal:.4g}. If "
                    "that cannot be, the model lacks something, and the mismatch's size may be "
                    "off.",
                )
            )
    return found


def _unnamed(name: str, size: float, p_value: float, is_limited: bool) -> Caveat:
    or_limits = " Or the record speaks against 'channel_limits': check those." * is_limited
    if name == OUTPUT:
        return Caveat(
            "outputs_differ",
            f"The units' coupling outputs differ, by about {100 * size:.2g}% (p = {p_value:.1g}), "
            "or something that acts like them does. They were fitted too. Check the buffers that "
            f"feed the links.{or_limits}",
        )
    return Caveat(
        "unnamed_parameter",
        f"The units also differ in {name}, by about {size:.2g} (p = {p_value:.1g}), or in "
        f"something that acts like it. It was fitted too. Use 'mismatch: all' to see every "
        f"parameter's values.{or_limits}",
    )


def wiring(systematics: Systematics, evidence: Evidence) -> Caveat | None:
    """On another network the strength is fitted to the loudest mode, which hides much."""
    tuning, is_stated = systematics.tuning, evidence.network_is_known
    ratio = tuning.setup.guess.strength / tuning.shared.start.guess.strength
    is_far = abs(np.log(ratio)) > np.log(SETTINGS.wrong_strength) + 2 * tuning.strength_error
    if tuning.kalman.network.nodes < 3:
        return None
    if np.isinf(evidence.link_tolerance):
        return NO_WIRING_FITS if systematics.links.certain > SETTINGS.wrong_links else None
    # A guess is given up sooner than the lab's word.
    error = systematics.links.certain if is_stated else systematics.links.likely
    if error > (0 if is_far else evidence.link_tolerance + SETTINGS.wrong_links):
        return network_refuted(is_stated)
    if is_far and not is_stated:
        return network_unknown(f"the coupling acts as if it had {ratio:.2g} times the 'strength'")
    return None


def tolerances_refuted(exceeded: Mapping[str, float]) -> Caveat:
    parts = [f"in {name} is {times:.0f} times" for name, times in exceeded.items()]
    return Caveat(
        "tolerance_refuted",
        f"The record refutes the 'tolerances': the mismatch {in_words(parts)} what they allow, so "
        "they were not used. Check them and those parts, and that each channel shows the right "
        "unit.",
    )


def _blind(
    fit: MismatchFit, names: list[str], systematics: Systematics, found: list[Caveat]
) -> np.ndarray:
    """Which parameters are in a combination that is not seen. Adds the warnings to `found`."""
    blind = np.hstack([group.blind for group in fit.groups])
    is_blind = np.linalg.norm(blind, axis=1) > MIXED
    overlap, left = abs(blind @ blind.T) > MIXED / 3, set(np.flatnonzero(is_blind).tolist())
    alone: dict[str, list[str]] = {}  # by the kind of error that imitates them
    while left:
        together = {min(left)}
        while more := {k for k in left - together if overlap[k, list(together)].any()}:
            together |= more
        left -= together
        listed = [names[k] for k in sorted(together)]
        if len(listed) > 1:
            found.append(
                Caveat(
                    "inseparable",
                    f"The data cannot separate {in_words(listed)}: they act alike, and only "
                    "combinations of them are seen. Name fewer in 'mismatch', or record more "
                    "variables.",
                )
            )
            continue
        kind, inflation = _imitator(fit, min(together), systematics)
        alone.setdefault(kind if inflation > SETTINGS.imitated else "", []).append(listed[0])
    for kind, listed in alone.items():
        cause = "has too little effect on the recorded variables. Record another"
        if kind:
            cause = f"cannot be told from a channel's {kind}. {CURES[kind]}"
        code = "hidden_by_delay" if kind == "delay or bandwidth" else "hidden_parameter"
        text = f"A mismatch in {in_words(listed, 'or')} {cause}. Its interval says nothing."
        found.append(Caveat(code, text))
    return is_blind


def _lag_hidden(fit: MismatchFit, simultaneous: MismatchFit, names: list[str]) -> Caveat:
    sizes = np.linalg.norm(fit.unseen_part(simultaneous.values), axis=1) / fit.groups[0].units
    most = [name for name, size in zip(names, sizes, strict=True) if size >= sizes.max() / 2]
    return Caveat(
        "hidden_by_delay",
        f"A unit that is a little fast, here mostly by {in_words(most, 'or')}, cannot be told "
        f"from a channel's delay, and that part is left out. {CURES['delay or bandwidth']}.",
    )


def assumes(evidence: Evidence, fit: MismatchFit) -> list[str]:
    assert evidence.model
    found = ["The parts are within their 'tolerances'."] * bool(evidence.model.tolerances)
    found += _like_outputs(fit)
    is_blind = np.linalg.norm(np.hstack([group.blind for group in fit.groups]), axis=1) > MIXED
    names = {fit.kalman.own[k] for k in np.array(fit.chosen)[is_blind]}
    if names - evidence.model.tolerances.keys():
        found.append(
            "Where the record cannot show it, a parameter without a tolerance differs by about "
            f"{SETTINGS.mismatch_prior:.0%}."
        )
    return found


def _like_outputs(fit: MismatchFit) -> list[str]:
    output, names = fit.kalman.own.index(OUTPUT), []
    for k in set(fit.chosen) - {output}:
        pairs = [each.whole[np.ix_([k, output], [k, output])] for each in fit.sums]
        if all(x[0, 1] ** 2 > ALIKE * x[0, 0] * x[1, 1] for x in pairs):
            names.append(fit.kalman.own[k])
    return [
        f"The units' coupling outputs act exactly as {name} does, so its values are of the two "
        f"together. They are its own if the outputs are equal, and turning it cancels both."
        for name in sorted(names)
    ]


def _imitator(fit: MismatchFit, k: int, systematics: Systematics) -> tuple[str, float]:
    """The kind of channel error that inflates a parameter's variance most, and by what all do."""
    terms, inflations = systematics.tuning.setup.terms, {"gain or offset": 1.0}
    if not terms:
        return "gain or offset", 1.0
    sums, column = fit.sums[0], fit.chosen[k]
    total, count = sums.total, len(sums.whole)
    kinds = np.array(terms.kinds * len(fit.kalman.layout.recorded))

    def left(chosen: np.ndarray) -> float:
        rows = count + np.flatnonzero(chosen)
        cross = total[rows, column : column + 1]
        imitated = (cross * solve(total[np.ix_(rows, rows)], cross)).sum()
        return max(
            float(total[column, column] - imitated), 1e-12 * sums.whole[column, column], 1e-300
        )

    inflations["gain or offset"] = sums.whole[column, column] / left(kinds == "")
    inflations |= {
        kind: left(kinds == "") / left(kinds == kind) for kind in {*terms.kinds} - {*inflations}
    }
    return max(sorted(inflations), key=inflations.__getitem__), sums.whole[column, column] / left(
        kinds != ""
    )


def notes(systematics: Systematics, counts: np.ndarray) -> list[str]:
    tuning, found = systematics.tuning, []
    share = counts / counts.sum()
    causes = {APART: "the units were too far apart", UNSEEN: "the state could not be seen"}
    unused = [f" In {share[k]:.0%} {cause}." for k, cause in causes.items() if share[k] > 0.005]
    found.append(f"{share[USED]:.0%} of the samples were used.{''.join(unused)}")
    if not tuning.setup.terms:
        found.append(
            "The channels show no errors of their own, not even of gain or offset, so they were "
            "taken as perfect. A real instrument would allow less accuracy."
        )
    if tuning.kalman.is_filtered:
        found.append(
            "All channels seem to pass through a low-pass filter near the signal's band, which was "
            "fitted too. Without one, the size would be surer."
        )
    for name, each in systematics.fitted.items():
        if name.startswith("gain of ") and abs(each["value"] - 1) > SETTINGS.far:
            found.append(
                f"The channels show {each['value']:.3g} times the model's {name[8:]}. The values "
                "are in the model's units."
            )
    return found
