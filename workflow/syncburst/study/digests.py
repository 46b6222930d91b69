"""Checksums of users' files. Snakemake's own stop at 1 MB."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from syncburst.io.atomic import replacing
from syncburst.io.errors import InputError
from syncburst.io.ledger import sha256

SCRATCH = Path(".snakemake/syncburst")
QUICK_BYTES = 2**20  # below this, hashing a file costs no more than remembering the hash


class ChangedFileError(InputError):
    """It says nothing about the settings, so it is never kept as a point's result."""


def _state(path: Path) -> list[int] | None:
    """No write, renaming or new link leaves all of it as it was."""
    try:
        both = path.stat(), path.lstat()
    except OSError:
        return None
    return [x for s in both for x in (s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns)]


def _checksum(path: Path) -> str:
    """Remembered for as long as the file is untouched."""
    if path.stat().st_size < QUICK_BYTES:
        return sha256(path)
    state = repr((path.resolve(), before := _state(path)))
    note = SCRATCH / hashlib.sha256(state.encode()).hexdigest()[:32]
    with suppress(OSError):
        return note.read_text()
    digest = sha256(path)
    if _state(path) == before:
        with suppress(OSError), replacing(note) as temporary:
            temporary.write_text(digest)
    return digest


def file_digest(path: Path, key: str) -> str:
    """Of the file that the config names under `key`."""
    if not path.is_file():
        raise InputError(f"{key}: there is no file {path}. Check the path.")
    try:
        return _checksum(path)
    except OSError as error:
        raise InputError(f"{key}: {path} cannot be read ({error.strerror}).") from None


@contextmanager
def unchanged(digests: Mapping[str, str]) -> Iterator[None]:
    """That the files have these checksums from the block's start to its end, however it ends."""

    def require(holds: bool, path: str) -> None:
        if not holds:
            raise ChangedFileError(
                f"{path} has changed since the run began. Leave it as it is, and run again."
            )

    states = {path: _state(Path(path)) for path in digests}
    for path, digest in digests.items():
        require(states[path] is not None and file_digest(Path(path), "input") == digest, path)
    try:
        yield
    finally:
        for path, state in states.items():
            require(_state(Path(path)) == state, path)
