"""What a plan finds, and its JSON form."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from syncburst.io.caveats import Caveat, Warned
from syncburst.io.storage import load_json, save_json

PLAN_COLUMNS = ("ratio", "strength", "alpha", "angle_deg", "scatter_deg")


class Error(NamedTuple):
    """One of a plan's two errors, and the keys of a curve that hold it."""

    name: str
    angle: str
    samples: str


WHOLE = Error("error", "angle_deg", "samples_for_target")
SCATTER = Error("scatter", "scatter_deg", "samples_for_scatter")


def at(curve: dict[str, Any], key: str, strength: float | None = None) -> float:
    """A curve's value at that strength, or else at its best."""
    return float(curve[key][curve["strength"].index(strength or curve["best_strength"])])


@dataclass(frozen=True, kw_only=True)
class Plan(Warned):
    """The error that `filter` is expected to make in `parameter`, from a record of `samples`.

    Each of `curves` has a noise `ratio`; the lists `alpha`, `strength` and `angle_deg`; and the
    `best_strength` of those that `is_safe` marks as nearly always linear,
    with its `best_angle_deg`, `samples_for_target` and `time_for_target`. `scatter_deg` and
    `samples_for_scatter` leave out what cannot be seen.
    """

    parameter: str
    samples: int
    target_angle: float
    sampling_interval: float
    best_strength: float  # for all ratios together
    curves: list[dict[str, Any]]
    blind: list[dict[str, dict[str, float]]]  # the `weights` of each combination that is not seen
    assumes: list[str]
    warnings: list[Caveat]

    def rows(self) -> list[tuple[float, ...]]:
        return [
            (each["ratio"], *numbers)
            for each in self.curves
            for numbers in zip(*(each[key] for key in PLAN_COLUMNS[1:]), strict=True)
        ]

    def save(self, path: str | Path) -> None:
        save_json(self.to_dict(), path, indent=2)

    @classmethod
    def load(cls, path: str | Path) -> "Plan":
        return cls.from_dict(load_json(path))


def shown_error(plan: Plan) -> Error:
    """Where most of the whole error cannot be seen, it hardly changes with the coupling."""
    curves = (each for each in plan.curves if each["strength"])
    is_mostly_unseen = any(at(x, WHOLE.angle) > 2 * at(x, SCATTER.angle) for x in curves)
    return SCATTER if is_mostly_unseen else WHOLE
