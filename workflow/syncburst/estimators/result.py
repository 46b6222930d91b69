"""The one result type of all methods, and its JSON form."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from syncburst.io.caveats import Caveat, Warned
from syncburst.io.storage import load_json, save_json
from syncburst.model.network import Network

SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class ParameterEstimate:
    """One parameter's mismatch about its mean, for each node."""

    parameter: str
    values: list[float]
    stderr: list[float]
    low: list[float]  # of the 95% interval
    high: list[float]
    angle_error_deg: float  # the root-mean-square error of the pattern's direction


@dataclass(frozen=True)
class Estimate(Warned):
    """What a method found. `estimates` is empty if the recording allows no answer.

    `status` is one of: ok, model_misfit, needs_network, not_synchronized, no_bursts,
    too_few_bursts, too_few_channels, too_short, not_applicable; and in a sweep, not_run.
    An estimate that is not `signed` may have the opposite sign; one that is not `absolute` gives
    proportions alone. What a method of the user's does not state, such as its errors, is NaN.
    """

    method: str
    names: list[str]
    bursts: int
    steps: int
    p_value: float = 1.0
    signed: bool = False
    absolute: bool = False
    estimates: list[ParameterEstimate] = field(default_factory=list)
    status: str = "ok"
    bias: str | None = None
    warnings: list[Caveat] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    visible_eigenvalues: list[float] | None = None  # None if every mode is seen
    hidden_modes: int = 0
    diagnostics: dict[str, Any] = field(default_factory=dict)
    ways: int | None = None  # in how many independent ways the units differ
    fitted: dict[str, dict[str, float]] = field(default_factory=dict)  # value, stderr and nominal
    channels: list[dict[str, Any]] = field(default_factory=list)  # each one's errors
    # The units' deviations over the signal, as root mean squares, less the instrument's part.
    sync_error: float | None = None
    sync_error_range: list[float] | None = None  # what it can be, for all possible channels
    assumes: list[str] = field(default_factory=list)  # what the result takes on trust
    # `weights` by parameter, and by node the `values`, `stderr`, `low` and `high` of the weighted
    # sum of the mismatches over their nominal values.
    combinations: list[dict[str, Any]] = field(default_factory=list)
    # `source`, `target`, and as strength times weight the `stated`, the `value` and its `stderr`.
    links: list[dict[str, Any]] = field(default_factory=list)
    drifts: list[str] = field(default_factory=list)  # the units that change during the record
    # If windows were asked for: each one's `start` and `end` rows, and its `estimates`.
    course: list[dict[str, Any]] = field(default_factory=list)
    excerpt: dict[str, Any] = field(default_factory=dict, repr=False)  # only for the report

    @property
    def nodes(self) -> int:
        return len(self.names)

    @property
    def detected(self) -> bool:
        return self.p_value < SIGNIFICANCE

    @property
    def verdict(self) -> str:
        if self.status == "model_misfit":
            return "No verdict: the model does not fit the recording."
        if self.status != "ok":
            return f"{self._detection + ' ' * self.detected}No estimate. {self.warnings[0]}"
        if math.isnan(self.p_value):
            return "No verdict: the method makes no test."
        if self.detected:
            return self._detection
        if self.absolute and self.p_value == 1:  # there was nothing to test
            return "Cannot tell: this recording would not show such a mismatch."
        if self.nodes - self.hidden_modes == 2 and not self.signed and self.ways is None:
            return "Cannot tell: every burst has the same shape here, with a mismatch or without."
        return f"No mismatch detected (p = {self.p_value:.2g}): the values may be noise alone."

    @property
    def _detection(self) -> str:
        # No test is that accurate so far out in its tail.
        level = "< 1e-9" if self.p_value < 1e-9 else f"= {self.p_value:.2g}"
        return f"Mismatch detected (p {level})." * self.detected

    def withheld(self, status: str, reason: Caveat) -> "Estimate":
        """With the verdict and the channels, but nothing that rests on the values."""
        kept = "p_value", "channels", "sync_error", "sync_error_range", "excerpt"
        return Estimate(
            *(self.method, self.names, self.bursts, self.steps),
            status=status,
            warnings=[reason],
            **{key: getattr(self, key) for key in kept},
        )

    def to_dict(self) -> dict[str, Any]:
        derived = {"nodes": self.nodes, "detected": self.detected, "verdict": self.verdict}
        fields = super().to_dict()
        if math.isnan(self.p_value) or any(math.isnan(x.angle_error_deg) for x in self.estimates):
            fields |= {key: _replaced(fields[key], None) for key in ("p_value", "estimates")}
        return fields | derived


def network_of(links: list[dict[str, Any]], names: list[str]) -> Network:
    weights = np.zeros((len(names),) * 2)
    for link in links:
        weights[names.index(link["target"]), names.index(link["source"])] = link["value"]
    return Network(tuple(names), weights)


def _replaced(value: Any, missing: float | None) -> Any:
    """JSON has null for NaN."""
    if isinstance(value, dict):
        return {key: _replaced(each, missing) for key, each in value.items()}
    if isinstance(value, list):
        return [_replaced(each, missing) for each in value]
    return missing if value is None or value != value else value


def parameter_estimate(
    name: str, values: np.ndarray, stderr: np.ndarray, quantile: float, angle: float
) -> ParameterEstimate:
    bounds = (values - quantile * stderr).tolist(), (values + quantile * stderr).tolist()
    return ParameterEstimate(name, values.tolist(), stderr.tolist(), *bounds, float(angle))


def save_estimates(estimates: dict[str, Estimate], path: str | Path, **about: Any) -> None:
    """Write estimates under their labels, which are seeds or the names of recordings."""
    results = {
        label: each.to_dict() | {"excerpt": each.excerpt} for label, each in estimates.items()
    }
    save_json({"about": about, "results": results}, path)


def load_estimates(path: str | Path) -> tuple[dict[str, Estimate], dict[str, Any]]:
    content, loaded = load_json(path), {}
    for label, entry in content["results"].items():
        entry |= {key: _replaced(entry[key], math.nan) for key in ("p_value", "estimates")}
        entry["estimates"] = [ParameterEstimate(**each) for each in entry["estimates"]]
        loaded[label] = Estimate.from_dict(entry)
    return loaded, content["about"]


ESTIMATE_COLUMNS = ("method", "parameter", "node", "value", "stderr", "low", "high", "p_value")


def estimate_rows(estimate: Estimate) -> list[tuple[Any, ...]]:
    return [
        (estimate.method, each.parameter, *numbers, estimate.p_value)
        for each in estimate.estimates
        for numbers in zip(
            estimate.names, each.values, each.stderr, each.low, each.high, strict=True
        )
    ]


def estimates_by_label(paths: Iterable[str]) -> dict[str, list[Estimate]]:
    grouped: dict[str, list[Estimate]] = {}
    for path in paths:
        for label, estimate in load_estimates(path)[0].items():
            grouped.setdefault(label, []).append(estimate)
    return grouped


def best_of(estimates: list[Estimate]) -> Estimate:
    """Of one recording's estimates, listed from the weakest method, the last that holds."""
    return next((each for each in reversed(estimates) if each.status == "ok"), estimates[0])
