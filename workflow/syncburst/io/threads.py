"""Independent pieces of work on all cores. No result depends on how many there are."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from itertools import islice
from typing import TypeVar

MOST_THREADS, AT_ONCE = 4, 16
_limit, _helping, _counting = [MOST_THREADS], [0], threading.Lock()

Item = TypeVar("Item")
Result = TypeVar("Result")


def limit_threads(count: int) -> None:
    _limit[0] = count


def threads() -> int:
    """On a cluster, a process may not use all cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _limit[0])


@contextmanager
def _idle_cores(wanted: int) -> Iterator[int]:
    with _counting:
        taken = max(min(wanted, threads() - 1 - _helping[0]), 0)
        _helping[0] += taken
    try:
        yield taken
    finally:
        with _counting:
            _helping[0] -= taken


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """For `work` that spends its time in compiled code. An item is made when its turn comes."""
    with _idle_cores(len(items) - 1 if isinstance(items, Sized) else MOST_THREADS) as helpers:
        if not helpers:
            return [work(each) for each in items]
        numbered, turn, is_over = enumerate(items), threading.Lock(), threading.Event()
        found: dict[int, Result] = {}

        def take_turns() -> None:
            try:
                while not is_over.is_set():
                    with turn:
                        if not (pair := next(numbered, None)):
                            return
                    found[pair[0]] = work(pair[1])
            finally:
                is_over.set()

        with ThreadPoolExecutor(helpers) as pool:
            # Each with the caller's context, which holds NumPy's way with floating-point errors.
            others = [pool.submit(copy_context().run, take_turns) for _ in range(helpers)]
            take_turns()
            for each in others:
                each.result()
    return [found[k] for k in range(len(found))]


def in_order(work: Callable[[Item], Result], items: Iterator[Item]) -> Iterator[Result]:
    """Side by side, with only a few results held at a time."""
    while found := side_by_side(work, islice(items, AT_ONCE)):
        yield from found


def shares_of(count: int) -> list[slice]:
    """So many things, in one share for each core that is idle."""
    size = max(-(-count // max(threads() - _helping[0], 1)), 1)
    return [slice(first, first + size) for first in range(0, count, size)]
