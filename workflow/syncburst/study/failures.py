"""At a point of a sweep that cannot run, each result holds only the reason."""

import json
from pathlib import Path

from syncburst.storage import FORMAT_VERSION, netcdf, provenance, write_bytes

LARGEST = 2**17  # bytes; a larger file is a result


def write_failure(path: str, reason: str) -> None:
    reason = reason[:2000]
    if path.endswith(".nc"):
        write_bytes(path, netcdf({}, {"content": "Failure", "failure": reason}))
    else:
        content = {"format_version": FORMAT_VERSION, "failure": reason}
        write_bytes(path, json.dumps(content).encode() + b"\n")


def failure_in(path: str | Path) -> str | None:
    if Path(path).stat().st_size > LARGEST:
        return None
    is_netcdf = Path(path).suffix == ".nc"
    content = provenance(path) if is_netcdf else json.loads(Path(path).read_bytes())
    return content.get("failure")
