"""Independent pieces of work on all cores. No result depends on how many there are."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

MOST_THREADS = 4
_limit = [MOST_THREADS]

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    """Those that this process may use, which on a cluster are not all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_threads(count: int) -> None:
    _limit[0] = count


def threads() -> int:
    """One in any thread but the main one, since the cores are then in use."""
    return min(cores(), _limit[0]) if threading.current_thread() is threading.main_thread() else 1


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """For `work` that spends its time in compiled code."""
    items = list(items)
    if (count := min(threads(), len(items))) < 2:
        return [work(each) for each in items]
    with ThreadPoolExecutor(count) as pool:
        # Each with the caller's context, which holds NumPy's way with floating-point errors.
        futures = [pool.submit(copy_context().run, work, each) for each in items]
        try:
            return [each.result() for each in futures]
        finally:
            pool.shutdown(cancel_futures=True)


def shares_of(count: int) -> list[slice]:
    """So many things, in one share for each thread."""
    size = max(-(-count // threads()), 1)
    return [slice(first, first + size) for first in range(0, count, size)]
