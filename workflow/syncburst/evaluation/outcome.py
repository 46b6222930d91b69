"""A simulated study's results beside its truth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from syncburst.bursts.extraction import Bursts
from syncburst.config.methods import METHODS
from syncburst.estimators.result import Estimate
from syncburst.evaluation.scoring import Score, Trial, centred, score
from syncburst.model.network import Network
from syncburst.stability.window import Window

PAPER_RATIO = 1.678


@dataclass(frozen=True)
class Outcome:
    window: Window
    network: Network
    mismatch: dict[str, list[float]]
    bursts: dict[float, Bursts]  # of the first seed, by rising ratio
    trials: list[Trial]

    @property
    def ratios(self) -> list[float]:
        return list(self.bursts)

    @property
    def featured_ratio(self) -> float:
        return min(self.ratios, key=lambda ratio: abs(ratio - PAPER_RATIO))

    @property
    def methods(self) -> list[str]:
        """The built-in ones from the weakest, and then the user's."""
        return list(dict.fromkeys(trial.estimate.method for trial in self.trials))

    def answered(self, ratio: float) -> list[str]:
        """The built-in methods that gave an estimate, the best last; or else the user's."""
        found = [method for method in self.methods if self.estimates(ratio, method)]
        return [method for method in found if method in METHODS] or found

    def median_trial(self, ratio: float, method: str) -> tuple[int, Estimate]:
        """The seed whose error is the median, or the next larger, and its estimate."""
        scores = sorted(self.scores(ratio, method), key=lambda each: each.whole_angle_deg)
        seed = scores[len(scores) // 2].seed
        found = (each for *at, each in self.trials if (*at, each.method) == (ratio, seed, method))
        return seed, next(found)

    @property
    def parameter(self) -> str:
        return next(iter(self.mismatch))

    @property
    def truth(self) -> np.ndarray:
        return centred(self.mismatch[self.parameter])

    @cached_property
    def _scores(self) -> list[Score]:
        return list(score(self.trials, self.mismatch, self.network))

    def scores(self, ratio: float, method: str, parameter: str | None = None) -> list[Score]:
        wanted = (ratio, method, parameter or self.parameter)
        return [
            each for each in self._scores if (each.ratio, each.method, each.parameter) == wanted
        ]

    def estimates(self, ratio: float, method: str) -> list[Estimate]:
        """One for each seed that gave an answer."""
        found = (each for at, _, each in self.trials if (at, each.method) == (ratio, method))
        return [each for each in found if each.estimates]
