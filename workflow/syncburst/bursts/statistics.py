"""How often bursts come, and the laws of their sizes and of the quiet times between them."""

from functools import cached_property
from typing import Any

import numpy as np

from syncburst.bursts.events import Events
from syncburst.bursts.laws import Law, excess_p_value, power_law

FLOORS = np.geomspace(0.05, 0.6, 12)  # of the threshold: from where a burst may have grown
CLEAR = 2**0.5  # times the threshold; nearer to it, noise decides which bursts count
SHORTEST = 3  # times an event's `hold`: a shorter quiet time may be a dip within one burst
SIZE_SPAN, QUIET_SPAN = 5.6, 16.0  # the least ratio of a range's ends
COLUMNS = (
    *("events", "threshold", "level", "rate", "rate_stderr"),
    *(f"size_{each}" for each in ("exponent", "exponent_stderr", "low", "high")),
    *(f"quiet_{each}" for each in ("exponent", "exponent_stderr", "low", "high")),
    "excess_p_value",
)


class Statistics:
    def __init__(self, events: Events) -> None:
        self.events = events

    @cached_property
    def sizes(self) -> Law | None:
        """Its exponent is γ in P(peak > x) ∝ x^−γ."""
        events = self.events
        level = events.threshold or np.inf
        limits = CLEAR * level, events.linear, SIZE_SPAN
        return _falling(power_law(events.peak, events.cut_short, *limits, FLOORS * level))

    @cached_property
    def quiet_times(self) -> Law | None:
        events = self.events
        # Spread over their last sample, since whole numbers would fill the bins unevenly.
        times = events.quiet_before + np.random.default_rng(0).random(len(events.peak))
        least = SHORTEST * max(events.hold, 1)
        return _falling(power_law(times, events.quiet_cut_short, least, np.inf, QUIET_SPAN))

    @cached_property
    def excess(self) -> float | None:
        law = self.sizes
        found = excess_p_value(self.events.peak, law.low, law.high) if law else np.nan
        return None if np.isnan(found) else found

    def rate(self, level: float) -> tuple[float, float]:
        """Of events that reach this level, in each sample outside them; and its error.

        Bursts come in clusters, so the error is from the scatter among stretches of the record.
        """
        events = self.events
        is_large = events.peak >= level
        outside = max(events.watched - int(events.duration[is_large].sum()), 1)
        parts = np.histogram(events.event_time[is_large], 16, (0, max(events.watched, 1)))[0]
        error = np.sqrt(max(parts.var(ddof=1) * len(parts), is_large.sum(), 1))
        return float(is_large.sum() / outside), float(error / outside)

    def row(self, level: float | None = None) -> dict[str, Any]:
        """By `COLUMNS`. The quiet times' exponent is that of their density."""
        threshold, quiet = self.events.threshold, self.quiet_times
        level = level or threshold
        found = (
            *(len(self.events.peak), threshold, level),
            *(self.rate(level) if level and threshold else (None, None)),
            *(self.sizes[:4] if self.sizes else [None] * 4),
            *(quiet._replace(exponent=1 + quiet.exponent)[:4] if quiet else [None] * 4),
            self.excess,
        )
        return dict(zip(COLUMNS, found, strict=True))


def _falling(law: Law | None) -> Law | None:
    """Below its mean, the density of any time is flat, which is no power law."""
    return law if law and law.exponent > 2 * law.stderr else None
