"""What every rule's script needs: its settings, a log, short errors, and a record of its work."""

import errno
import json
import logging
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from syncburst.io.errors import InputError
from syncburst.io.process import take_over_process
from syncburst.io.progress import notices
from syncburst.io.threads import limit_threads
from syncburst.io.version import VERSION
from syncburst.stages.failures import failure_in, write_failure
from syncburst.study.digests import ChangedFileError, unchanged
from syncburst.study.locks import end_with_the_run, lock_for_job
from syncburst.study.provenance import JobFiles, adopt_twin, figures_ledger

STOPPED = "Stopped: "
log = logging.getLogger("syncburst")


class Job:
    """From the object that Snakemake gives a script, and the file that is its input `settings`."""

    def __init__(self, snakemake: Any) -> None:
        self.input, self.output = snakemake.input, snakemake.output
        self.wildcards, self.threads = snakemake.wildcards, snakemake.threads
        told = json.loads(Path(self.input.settings).read_bytes())["job"]
        self.settings: dict[str, Any] = told["settings"]
        self.text = json.dumps(self.settings, sort_keys=True)
        # The result depends on none of these.
        self.step_budget, self.place = told["step_budget"], Path(told["place"])
        self.is_swept, self.users_files = bool(self.place.parts), told["files"]
        self.files = JobFiles(Path(told["output"]), snakemake.log[0], self.output)
        self.earlier_results = [path for path in self.input if path != self.input.settings]
        self.record: dict[str, Any] = {"settings": told["made_with"]}

    def replacing_figures(self) -> AbstractContextManager[Path]:
        """A rule names only the captions, since Snakemake would empty a folder of its outputs."""
        return figures_ledger(Path(self.output.captions).parent).replacing()

    def fail(self, reason: str) -> None:
        log.info("This point cannot run: %s", reason)
        for path in self.output:
            write_failure(path, reason)

    def finish(self) -> None:
        self.files.write_record(self.record | {"outputs": self.files.digests(self.output)})


@contextmanager
def running(script: dict[str, Any], may_fail: bool = False) -> Iterator[Job]:
    """From a script's globals.

    If it `may_fail`, then in a sweep its refusal becomes its result, and so does an earlier one.
    """
    job, started = Job(script["snakemake"]), time.monotonic()
    may_fail = may_fail and job.is_swept
    limit_threads(job.threads)
    with _short_errors(job):
        lock_for_job(job.files.out)
        end_with_the_run(job.files.out)
        _start_log(job.files.log, is_quiet=may_fail)  # the report has each warning once
        job.files.record.unlink(missing_ok=True)
        job.record["inputs"] = job.files.digests(job.earlier_results)
        if reason := may_fail and next(filter(None, map(failure_in, job.earlier_results)), None):
            job.fail(reason)
        elif is_reused := adopt_twin(job.files, job.place, job.record):
            log.info("Reused: this result is from before a key was swept.")
        if reason or is_reused:
            job.finish()
            sys.exit(0)
        try:
            with unchanged(job.users_files):
                yield job
        except InputError as error:
            if not may_fail or isinstance(error, ChangedFileError):
                raise
            job.fail(str(error))
            job.record["step_budget"] = job.step_budget
        job.finish()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak // (2**20 if sys.platform == "darwin" else 2**10)
    log.info("Done in %.1f s, with at most %d MB.", time.monotonic() - started, megabytes)


def _start_log(path: str, is_quiet: bool) -> None:
    log.addHandler(logging.FileHandler(path, "w", encoding="utf-8"))
    least, told = logging.ERROR if is_quiet else logging.WARNING, notices.name * sys.stderr.isatty()
    log.handlers[0].addFilter(lambda record: record.levelno >= least or record.name == told)
    log.info("syncburst %s", VERSION)  # by which a later run knows the log as a study's


@contextmanager
def _short_errors(job: Job) -> Iterator[None]:
    take_over_process()
    logging.raiseExceptions = False  # a full disk must not fail in the log as well
    console = logging.StreamHandler()
    # The process that planned the run has read the network too, and has said all that.
    console.addFilter(lambda record: not record.name.startswith("syncburst.readers.networks"))
    log.setLevel(logging.INFO)
    log.addHandler(console)
    try:
        yield
    except InputError as error:
        _stop(str(error))
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS):
            raise
        _stop(f"{job.output[0]} cannot be written ({error.strerror}). Fix that and run again.")
    except MemoryError:
        _stop("The job ran out of memory. Lower 'bursts' or 'nodes', or give it more.")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception:
        log.exception("This is a fault in syncburst.")
        sys.exit(1)


def _stop(message: str) -> None:
    log.error("%s%s", STOPPED, message)
    sys.exit(2)


def progress_lines(label: str) -> Callable[[str], None]:
    """Whole lines, since jobs share the terminal."""
    due = time.monotonic() + 2

    def tell(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            notices.info("%s: %s", label, text)
            due = time.monotonic() + 10

    return tell
