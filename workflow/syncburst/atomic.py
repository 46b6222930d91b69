"""Writing a file so that it is either whole or absent."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(target: str | Path) -> Iterator[Path]:
    """Yields a path beside `target`, which takes its place if the block ends without an error.

    A reader that holds the old file open keeps it.
    """
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{os.urandom(4).hex()}.partial")
    try:
        yield temporary
        if temporary.is_file():
            with temporary.open("rb") as handle:
                os.fsync(handle.fileno())
        elif target.is_dir():
            shutil.rmtree(target)
        temporary.replace(target)
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary)
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing_all(folder: Path) -> Iterator[Path]:
    """Yields an empty folder, whose contents move into `folder` once they are all written."""
    new = folder / f".{os.urandom(4).hex()}.partial"
    new.mkdir(parents=True)
    try:
        yield new
        for each in list(new.iterdir()):
            if (folder / each.name).is_dir():
                (folder / each.name).rename(new / f".{each.name}")
            each.replace(folder / each.name)
    finally:
        shutil.rmtree(new)
