"""The attractor's cells, between which a wrong model's answers differ."""

from typing import Any

from syncburst.compiled.arithmetic import compiled, where


@compiled
def cell_of(now: Any, then: Any) -> Any:
    """By the scaled signal now, and a quarter of a cycle ago."""
    level = where(now > -0.7, 3, 0) + where(now > 0.0, 3, 0) + where(now > 0.7, 3, 0)
    return level + where(then > -0.45, 1, 0) + where(then > 0.45, 1, 0)
