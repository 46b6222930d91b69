"""A short stretch of a record at each stage of its analysis, for a reader to check."""

import math
from typing import Any

import numpy as np

from syncburst.recordings.deviation import split

CYCLES, MOST_SAMPLES, MOST_VALUES = 20, 600, 6000


def excerpt_of(
    recorded: np.ndarray,
    corrected: np.ndarray,
    residuals: np.ndarray,
    *,
    row: int,
    cycle: float,
    period: float,
) -> dict[str, Any]:
    """From one variable of a segment that begins at `row`, each array [sample, node].

    `corrected` are the deviations less the channels' fitted errors, and `residuals` what the
    method leaves, over its standard deviation. They are NaN or zero where it uses no sample.
    """
    samples = int(min(max(CYCLES * cycle, 200), len(recorded)))
    step = -(-samples // MOST_SAMPLES)
    nodes = max(2, MOST_VALUES * step // samples)
    start = (len(recorded) - samples) // 2
    stages = {
        "signals": recorded,
        "before": split(recorded, period)[1],
        "after": corrected,
        "residuals": np.where(residuals == 0, np.nan, residuals),
    }
    return {"row": int(row + start), "step": step} | {
        name: [
            [float(f"{x:.5g}") if math.isfinite(x) else None for x in column]
            for column in values[start : start + samples : step, :nodes].T.tolist()
        ]
        for name, values in stages.items()
    }
