"""A recording's bursts, which another thread may still be looking for."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from syncburst.bursts.extraction import Bursts, extract_bursts
from syncburst.bursts.scanning import Scan


class Finding(NamedTuple):
    region: tuple[float, float]  # where they are sampled, which is known from the start
    wait: Callable[[], Bursts]


def found(bursts: Bursts) -> Finding:
    return Finding(bursts.region, lambda: bursts)


@contextmanager
def meanwhile(scan: Scan) -> Iterator[Finding]:
    """For a recording that two threads may read. Leaving ends the scan, as Ctrl-C must."""
    has_left = threading.Event()

    def check(_: int) -> None:
        if has_left.is_set():
            raise CancelledError

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(lambda: extract_bursts(scan.to_end(check)))
        try:
            yield Finding((scan.trigger.low, scan.trigger.high), future.result)
        finally:
            has_left.set()
