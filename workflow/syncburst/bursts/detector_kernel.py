"""The detector's compiled loop. A missing sample neither triggers nor disturbs."""

import numpy as np

from syncburst.bursts.detector import APART, CALM_NEEDED, MISSING, RECENT, Detection, Log
from syncburst.bursts.events import BEGIN, FIELDS, GAP, IS_CUT, LAST, PEAK, QUIET, QUIET_IS_CUT
from syncburst.compiled.arithmetic import compiled, entry, larger
from syncburst.compiled.generated import NODES, PERIOD
from syncburst.compiled.size_kernel import find_size


@compiled
def follow_events(
    sizes: np.ndarray, joined: np.ndarray, start: int, r: int, detection: Detection, log: Log
) -> None:
    """Through one replica's `sizes` from time `start`. An event is noted when the next begins."""
    now, hold = log.latest[r], detection.hold
    for k in range(len(sizes)):
        t, size = start + k, sizes[k, r]
        if not (joined[k, r] and size < np.inf):
            now[IS_CUT], now[GAP] = 1.0 if t - now[LAST] <= hold else now[IS_CUT], t
        if detection.threshold <= size < np.inf:
            if t - now[LAST] > hold:
                for field in range(FIELDS):
                    log.rows[log.filled[0], field] = now[field]
                log.rows[log.filled[0], FIELDS] = r
                log.filled[0] += 1
                now[QUIET], now[QUIET_IS_CUT] = (
                    t - 1 - max(now[LAST], now[GAP]),
                    now[GAP] > now[LAST],
                )
                now[BEGIN], now[PEAK], now[IS_CUT] = t, size, t - now[GAP] <= hold
            now[LAST], now[PEAK] = t, max(now[PEAK], size)


@entry
def detect(
    values: np.ndarray,
    joined: np.ndarray,
    is_whole: bool,
    start: int,
    detection: Detection,
    state: np.ndarray,
    scratch: np.ndarray,
    onsets: np.ndarray,
    log: Log,
) -> int:
    """`is_whole` says that all is `joined`."""
    samples, nodes, dim, replicas = values.shape
    line, observed, period, low, high, rearm, dwell, threshold, _ = detection
    needed, apart, top, others = state[CALM_NEEDED], state[APART], scratch[3], scratch[4]
    sizes = scratch[5:]
    count = 0
    for t in range(samples):
        k = t % RECENT
        size = sizes[k]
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
            top[r] = larger(size[r], top[r]) + 0.0 * size[r]  # which keeps a NaN
            alerts += not abs(size[r] + others[r]) < (low if is_armed else np.inf)
        for r in range(replicas if alerts else 0):
            state[MISSING, r] += not abs(size[r] + others[r]) < np.inf
            if needed[r] <= 0.0 and size[r] >= low:
                needed[r], onsets[count, 0], onsets[count, 1] = dwell, t, r
                count += 1
        # Most replicas have been quiet, and need no second look.
        for r in range(replicas if k == RECENT - 1 or t == samples - 1 else 0):
            if not (top[r] < threshold and is_whole):
                follow_events(sizes[: k + 1], joined[t - k :], start + t - k, r, detection, log)
            top[r] = 0.0
    return count
