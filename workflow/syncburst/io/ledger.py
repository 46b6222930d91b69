"""Writing among a user's files. A ledger lists what we wrote, and only that is ever replaced.

It has the form of `sha256sum`'s output. A file that has been edited since is the user's.
"""

import hashlib
import json
import mmap
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from syncburst.io.atomic import partial_name, replacing
from syncburst.io.errors import InputError, in_words

CAPTIONS = "captions.json"
FIGURE_FORMATS = ("png", "csv", "pdf", "svg")
MOST_NAMED = 6  # files in a message
# In each kind of file that any release has written: a version, a table's header, or the plotter.
_STAMP = re.compile(
    rb"format[-_]version|Matplotlib|method,parameter|panel,series|trimmer,node|sync_error,stderr"
    rb"|ratio,alpha|events,threshold"
)


class Ledger:
    """Of what one `writer`, a study or a command, has put in `folder` and below."""

    def __init__(self, folder: Path, writer: str) -> None:
        self.folder, self.writer = folder, writer
        self.path = folder / f"written_by_{writer}.sha256"

    def entries(self) -> set[tuple[str, str]]:
        """Names with checksums. While files are being replaced, a name has two."""
        text = self.path.read_text("utf-8", "replace") if self.path.is_file() else ""
        return {
            (name, digest)
            for digest, name in re.findall(r"^([0-9a-f]{64})  ([^/\n].*)$", text, re.MULTILINE)
            if ".." not in Path(name).parts
        }

    def intact(self) -> set[Path]:
        """The files that are still as they were written."""
        listed = ((self.folder / name, digest) for name, digest in self.entries())
        return {path for path, digest in listed if path.is_file() and sha256(path) == digest}

    def add(self, paths: Iterable[Path]) -> None:
        """Takes over the files of a release that kept no ledger."""
        if added := _entries_of(paths, self.folder):
            self._write(self.entries() | added)

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """Yields an empty folder. Once it is filled, its files take the place of the old ones."""
        staging = self.folder / partial_name(self.writer)
        staging.mkdir(parents=True)
        try:
            yield staging
            new = _entries_of((each for each in staging.rglob("*") if each.is_file()), staging)
            targets, old = {self.folder / name: name for name, _ in sorted(new)}, self.intact()
            require_room([path for path in targets if path not in old])
            self._write(self.entries() | new)  # first, so that a kill leaves no file unlisted
            for path, name in targets.items():
                with replacing(path) as temporary:  # its folder may be a link to another disk
                    shutil.move(staging / name, temporary)
            for path in old - targets.keys():
                path.unlink()
            self._write(new)
        finally:
            shutil.rmtree(staging)

    def _write(self, entries: set[tuple[str, str]]) -> None:
        with replacing(self.path) as temporary:
            lines = (f"{digest}  {name}\n" for name, digest in sorted(entries))
            temporary.write_text("".join(lines), "utf-8")


def _entries_of(paths: Iterable[Path], folder: Path) -> set[tuple[str, str]]:
    return {(str(path.relative_to(folder)), sha256(path)) for path in paths}


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def require_room(paths: Iterable[Path]) -> None:
    """That nothing lies at these paths, and no file where they need a folder."""
    found = dict.fromkeys(
        str(each)
        for path in paths
        for each in (*path.parents, path)
        if os.path.lexists(each) and (each == path or not each.is_dir())
    )
    if found:
        raise InputError(_in_the_way(list(found)))


def _in_the_way(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMED
    listed = in_words([*names[:MOST_NAMED], *[f"{more} more"] * (more > 0)])
    it, was, has = ("it", "was", "has") if len(names) == 1 else ("them", "were", "have")
    return (
        f"{listed} would be overwritten, but {was} written by something else, or {has} been "
        f"edited since. Move or delete {it}, or name another output folder."
    )


def is_stamped(path: Path) -> bool:
    """Whether a file looks like one of ours. Of a large one, only the start is usually read."""
    if not (path.is_file() and path.stat().st_size):
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return bool(_STAMP.search(content))


def captioned(folder: Path) -> list[Path]:
    """The figures' files, as a release without ledgers listed them."""
    try:
        names = json.loads((folder / CAPTIONS).read_bytes())["captions"].keys()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    paths = [folder / f"{Path(name).name}.{kind}" for name in names for kind in FIGURE_FORMATS]
    return [path for path in [folder / CAPTIONS, *paths] if path.is_file()]
