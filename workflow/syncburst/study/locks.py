"""One run at a time writes to a study's folder. Unlike Snakemake's, these locks end with a process.

A run holds `.lock`, and writes its name there. Each of its jobs shares `.jobs`, since one may
outlive a run that was killed, or start from a cluster's queue long after it.
"""

import fcntl
import os
import threading
import time
from contextlib import suppress
from pathlib import Path

from syncburst.io.errors import InputError

RUN = "SYNCBURST_RUN"
ON_A_NODE = "SYNCBURST_ON_A_NODE"  # set by the Snakemake that a cluster starts for a job
PATIENCE = 3  # seconds, for the jobs of a killed run to end


def name_the_run() -> None:
    """Before any job is described, since they inherit it."""
    os.environ[RUN] = str(os.getpid()) + os.urandom(8).hex()


def _open(out: Path, name: str) -> int:
    return os.open(out / "logs" / name, os.O_CREAT | os.O_RDWR, 0o666)


def _is_taken(lock: int, patience: float = 0) -> bool:
    deadline = time.monotonic() + patience
    while True:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return False
        except BlockingIOError:
            if time.monotonic() >= deadline:
                return True
            time.sleep(0.05)
        except OSError:  # a file system without locks
            return False


def lock_for_run(out: Path) -> None:
    try:
        (out / "logs").mkdir(parents=True, exist_ok=True)
        run, jobs = _open(out, ".lock"), _open(out, ".jobs")
        if _is_taken(run, PATIENCE) or _is_taken(jobs, PATIENCE):
            raise InputError(
                f"Another run is writing to {out}. Wait for it and its jobs, or name another "
                "'output'."
            )
        os.ftruncate(run, 0)
        os.write(run, os.environ.get(RUN, "").encode())
        os.close(jobs)
    except OSError as error:
        if not (out / "provenance").is_dir():  # a finished study may be read from an archive
            raise InputError(
                f"output: {out} cannot be written ({error.strerror}). Name another folder."
            ) from None


def lock_for_job(out: Path) -> None:
    with suppress(OSError):
        fcntl.flock(_open(out, ".jobs"), fcntl.LOCK_SH)
    with suppress(OSError):
        current, own = (out / "logs/.lock").read_text(), os.environ.get(RUN)
        if own and current and current != own:
            raise InputError("The run that sent this job has ended, and another has the folder.")


def end_with_the_run(out: Path) -> None:
    """Not on a cluster, whose nodes need not see each other's locks."""

    def wait() -> None:
        with suppress(OSError):
            fcntl.flock(_open(out, ".lock"), fcntl.LOCK_SH)
            os._exit(1)

    if RUN in os.environ and ON_A_NODE not in os.environ:
        threading.Thread(target=wait, daemon=True).start()
