"""Settings for a process that is ours alone: a command's, or a job's."""

import atexit
import ctypes
import gc
import sys

from syncburst.io.errors import silence_readers

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # see mallopt(3)


def take_over_process() -> None:
    silence_readers()
    gc.set_threshold(100_000)  # imports make many objects, and little garbage
    atexit.register(gc.freeze)  # or the interpreter goes through them all before it ends
    keep_freed_memory()


def keep_freed_memory() -> None:
    """Each pass frees arrays that the next needs again. Fresh pages cost a fifth of the time."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, 2**25)
        mallopt(M_TRIM_THRESHOLD, 2**28)
        mallopt(M_ARENA_MAX, 1)
