"""The entry point: from a path to node names and weights."""

import logging
import stat
import unicodedata
from pathlib import Path
from typing import Literal

from syncburst.io.decoding import decode
from syncburst.io.errors import InputError
from syncburst.model.builtin import Direction
from syncburst.readers.networks.adjacency import Adjacency, finish
from syncburst.readers.networks.plain import read_plain

# Room for the largest matrix allowed, at the 25 characters an entry of numpy.savetxt.
MAX_BYTES = 128_000_000


def read_network(
    path: Path, form: Literal["auto", "matrix", "edges"] = "auto", *, directed: Direction = None
) -> Adjacency:
    """Node names and weights [target, source] with a zero diagonal, or an InputError.

    `form` is the config key `network_format`. It applies to plain tables only, because
    Matrix Market and GraphML files say what they are. `directed` is the config's key, for a file
    that does not say which way its links act.
    """
    try:
        text, guessed_encoding = read_text(path)
        names, weights = _parse(unicodedata.normalize("NFC", text), form, directed)
        if guessed_encoding:
            _refuse_two_spellings(names, guessed_encoding)
        names, weights = finish((names, weights))
    except InputError as error:
        raise InputError(f"Network file {path}: {error}") from None
    if guessed_encoding and (unsure := [name for name in names if not name.isascii()]):
        logging.getLogger(__name__).warning(
            "Network file %s is not UTF-8 and was read as %s. "
            "If names such as %r look wrong, save it as UTF-8.",
            path,
            guessed_encoding,
            unsure[0],
        )
    _warn_of_twins(path, names)
    return names, weights


def _refuse_two_spellings(names: tuple[str, ...], encoding: str) -> None:
    """A file that is partly UTF-8 would get two nodes for one name."""
    for name in names:
        if not name.isascii() and name.encode().decode(encoding, "replace") in names:
            raise InputError(f"{name[:40]!r} is in two encodings. Retype it and save as UTF-8.")


def _warn_of_twins(path: Path, names: tuple[str, ...]) -> None:
    """A slip in one name of an edge list makes a new node."""
    seen: dict[str, str] = {}
    for name in names:
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(".,;"), name)
        if twin != name:
            logging.getLogger(__name__).warning(
                "Network file %s has both %r and %r as nodes. If they are one, spell them alike.",
                path,
                twin[:40],
                name[:40],
            )
            return


def _parse(text: str, form: str, directed: Direction) -> Adjacency:
    start = text[:4096].lstrip().lower()
    if any(line.lstrip("% \t").startswith("matrixmarket matrix") for line in _squeezed(start)):
        from syncburst.readers.networks.matrix_market import read_matrix_market  # slow imports

        return read_matrix_market(text, directed)
    if start.startswith(("<?", "<!", "<graphml")) or (start[:1] == "<" and "xmlns" in start):
        from syncburst.readers.networks.graphml import read_graphml

        return read_graphml(text)
    return read_plain(text, form, directed)


def _squeezed(text: str) -> list[str]:
    return [" ".join(line.split()) for line in text.split("\n")]


def read_text(path: Path) -> tuple[str, str | None]:
    """The text with plain line ends, and its encoding if that had to be guessed."""
    text, guessed = decode(_read_bytes(path), "Export it as CSV, Matrix Market or GraphML.")
    if not text or text.isspace():
        raise InputError("it is empty. Write a matrix or an edge list in it.")
    return text, guessed


def _read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("it is a folder or a device. Give the path of a file.")
        if status.st_size > MAX_BYTES:
            raise InputError(
                f"it is larger than {MAX_BYTES // 10**6} MB. Use a smaller network or an edge list."
            )
        return path.read_bytes()
    except InputError:
        raise
    except (FileNotFoundError, ValueError):
        raise InputError("it does not exist. Check the path in `network`.") from None
    except OSError as error:
        raise InputError(
            f"it cannot be read ({error.strerror}). Check its path and permissions."
        ) from None
