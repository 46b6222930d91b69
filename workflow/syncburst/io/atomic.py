"""Writing a file so that it is either whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL = f".*.{'[0-9a-f]' * 8}.partial"  # the pattern of every `partial_name`


def partial_name(name: str) -> str:
    return f".{name}.{os.urandom(4).hex()}.partial"


@contextmanager
def replacing(target: str | Path, is_durable: bool = True) -> Iterator[Path]:
    """Yields a path beside `target`, which takes its place if the block ends without an error.

    A reader that holds the old file open keeps it. A file that `is_durable` outlasts a power cut.
    """
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(partial_name(target.name))
    try:
        yield temporary
        if is_durable:
            with temporary.open("rb") as handle:
                os.fsync(handle.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
