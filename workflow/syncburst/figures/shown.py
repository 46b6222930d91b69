"""What figures and tables must show alike. The terminal uses it too, so it draws nothing."""

from math import hypot
from typing import NamedTuple

from syncburst.config.methods import METHODS
from syncburst.estimators.result import Estimate, ParameterEstimate, best_of


class ChannelError(NamedTuple):
    label: str
    unit: str = "%"
    factor: float = 100.0  # from an estimate's number to that unit
    is_signed: bool = False


CHANNEL_ERRORS = {
    "gain": ChannelError("gain", is_signed=True),
    "offset": ChannelError("offset", is_signed=True),
    "delay": ChannelError("delay", "samples", 1.0, is_signed=True),
    "bandwidth": ChannelError("bandwidth"),
    "ac_coupling": ChannelError("AC coupling"),
    "nonlinearity": ChannelError("nonlinearity"),
    "drift": ChannelError("drift"),
    "hum": ChannelError("hum"),
    "noise": ChannelError("noise"),
}
NEGLIGIBLE = 5e-6  # a smaller error of a channel is zero in the table's digits


def fitted_errors(estimate: Estimate) -> dict[str, ChannelError]:
    """The kinds of error that some channel has."""
    return {
        key: error
        for key, error in CHANNEL_ERRORS.items()
        if any(abs(channel.get(key, 0.0)) > NEGLIGIBLE for channel in estimate.channels)
    }


def is_calibrated(estimate: Estimate) -> bool:
    """Whether its values are in the units of the change in a reference take."""
    return "unremovable" in estimate.diagnostics


def leads_with_combinations(estimate: Estimate) -> bool:
    """Whether the record shows some parameters only together."""
    return any(len(each["weights"]) > 1 for each in estimate.combinations)


def product_of(weights: dict[str, float]) -> str:
    """The product whose relative change is the weighted sum of its factors'."""
    above, below = (
        [
            name if abs(w) == 1 else f"{name}^{abs(w):g}"
            for name, w in weights.items()
            if sign * w > 0
        ]
        for sign in (1, -1)
    )
    divisor = f"({'·'.join(below)})" if len(below) > 1 else "".join(below)
    return "/".join(filter(None, ["·".join(above) or "1", divisor]))


def shown_estimates(estimate: Estimate) -> list[ParameterEstimate]:
    """The parameters, or the combinations if they say more."""
    if not leads_with_combinations(estimate):
        return estimate.estimates
    return [
        ParameterEstimate(
            product_of(each["weights"]),
            *(each[key] for key in ("values", "stderr", "low", "high", "angle_error_deg")),
        )
        for each in estimate.combinations
    ]


def clearest(estimate: Estimate) -> ParameterEstimate:
    """Of several parameters, the first need not differ at all. Patterns come largest first."""
    if not estimate.absolute:
        return estimate.estimates[0]
    return max(
        shown_estimates(estimate), key=lambda p: hypot(*p.values) / (hypot(*p.stderr) or 1e-300)
    )


def leading(estimates: list[Estimate]) -> Estimate:
    """Of one recording's estimates. Whoever made a reference take wants the one that used it."""
    built_in = [each for each in estimates if each.method in METHODS]
    estimates = built_in or estimates
    calibrated = [each for each in estimates if is_calibrated(each)]
    answered = [each for each in estimates if each.estimates]
    return best_of(calibrated or answered or estimates)
