"""Checksums of users' files. Snakemake's own stop at 1 MB."""

import hashlib
from contextlib import suppress
from pathlib import Path

from syncburst.atomic import replacing
from syncburst.errors import InputError


def file_digest(path: Path, key: str, memo: Path) -> str:
    """Remembered in the folder `memo` for as long as the file is untouched."""
    if not path.is_file():
        raise InputError(f"{key}: there is no file {path}. Check the path.")
    status = path.stat()
    state = repr((path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    note = memo / hashlib.sha256(state.encode()).hexdigest()[:32]
    with suppress(OSError):
        return note.read_text()
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{key}: {path} cannot be read ({error.strerror}).") from None
    with suppress(OSError), replacing(note) as temporary:
        temporary.write_text(digest)
    return digest
