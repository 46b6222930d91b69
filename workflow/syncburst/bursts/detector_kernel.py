"""The detector's compiled loop. A missing sample neither triggers nor disturbs."""

import numpy as np

from syncburst.bursts.detector import APART, CALM_NEEDED, MISSING, Detection
from syncburst.compiled.arithmetic import entry
from syncburst.compiled.generated import NODES, PERIOD
from syncburst.compiled.size_kernel import find_size


@entry
def detect(
    values: np.ndarray,
    detection: Detection,
    state: np.ndarray,
    scratch: np.ndarray,
    onsets: np.ndarray,
) -> int:
    samples, nodes, dim, replicas = values.shape
    line, observed, period, low, high, rearm, dwell = detection
    needed, apart, size, others = state[CALM_NEEDED], state[APART], scratch[3], scratch[4]
    count = 0
    for t in range(samples):
        find_size(values[t], observed, PERIOD if NODES else period, line, scratch, size)
        # The size shows a missing value of its own variable, and `others` one of the rest.
        for r in range(replicas if dim > 1 else 0):
            others[r] = 0.0
        for v in range(dim):
            for i in range(nodes if v != observed else 0):
                for r in range(replicas):
                    others[r] += 0.0 * values[t, i, v, r]
        alerts = 0
        for r in range(replicas):
            is_armed = needed[r] <= 0.0
            needed[r] = dwell if (size[r] >= rearm) & (not is_armed) else needed[r] - 1.0
            apart[r] += 1.0 if size[r] > high else 0.0
            alerts += not abs(size[r] + others[r]) < (low if is_armed else np.inf)
        for r in range(replicas if alerts else 0):
            state[MISSING, r] += not abs(size[r] + others[r]) < np.inf
            if needed[r] <= 0.0 and size[r] >= low:
                needed[r], onsets[count, 0], onsets[count, 1] = dwell, t, r
                count += 1
    return count
