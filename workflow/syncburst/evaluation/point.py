"""The results at one point of a study, beside their truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from syncburst.evaluation.scoring import Score, Trial, score, unanswered
from syncburst.model.network import Network
from syncburst.stability.window import Window


@dataclass(frozen=True, kw_only=True)
class PointResult:
    """Without a `window`, the point could not run, and has no network and no true values."""

    values: dict[str, float | str]  # of the swept keys
    is_tuned: bool  # whether the strength was left to the pilots
    window: Window | None
    network: Network | None
    mismatch: dict[str, list[float]]
    trials: list[Trial]

    @property
    def alpha(self) -> float | None:
        """Of the slowest mode."""
        return float(f"{self.window.modes[0].alpha:.10g}") if self.window else None

    @cached_property
    def scores(self) -> list[Score]:
        """With a row for each estimate that gave no answer."""
        return [each._replace(alpha=self.alpha) for each in self._scores()]

    def _scores(self) -> Iterator[Score]:
        for trial in self.trials:
            if self.network and trial.estimate.estimates:
                yield from score([trial], self.mismatch, self.network)
            else:
                yield unanswered(trial, next(iter(self.mismatch)))

    @cached_property
    def steps_apart(self) -> dict[tuple[float, int], int]:
        """Of each experiment, by its ratio and seed."""
        counts = (
            (ratio, seed, each.diagnostics.get("counts")) for ratio, seed, each in self.trials
        )
        return {(ratio, seed): own.get("apart", 0) for ratio, seed, own in counts if own}
