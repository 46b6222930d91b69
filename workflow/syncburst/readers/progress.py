"""A progress bar for files that take long to read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from syncburst.io.progress import progress_bar


@contextmanager
def reading(total: int, wanted: bool) -> Iterator[Callable[[int], object]]:
    """Give a function to call with the number of bytes done so far."""
    with progress_bar("Reading", wanted, total, "B") as advance:
        shown = 0

        def tell(done: int) -> None:
            nonlocal shown
            advance(done - shown)
            shown = done

        yield tell
