"""What a terminal is told while it waits."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE = 1.0  # seconds, within which nothing is shown

# Lines on long waits. Its level is that of a log, and only a terminal shows them besides.
notices = logging.getLogger("syncburst.progress")


@contextmanager
def progress_bar(
    label: str, wanted: bool, total: int | None = None, unit: str = " rows"
) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with each further amount. With no `total` it is only a clock."""
    if not wanted:
        yield lambda more: None
        return
    from tqdm import tqdm

    shape, is_over = None if total else "{desc}: {elapsed}", threading.Event()
    options = {"unit": unit, "unit_scale": True, "bar_format": shape, "miniters": 0}
    with tqdm(desc=label, total=total, delay=PATIENCE, leave=False, **options) as bar:

        def tick() -> None:
            while not is_over.wait(0.5):
                bar.update(0)

        (clock := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield bar.update
        finally:
            is_over.set()
            clock.join()
