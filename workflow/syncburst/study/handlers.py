"""What happens once for each run, around Snakemake's jobs."""

import atexit
import fcntl
import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from syncburst.errors import InputError
from syncburst.study.configfiles import keep_for_jobs, kept_settings, read_settings
from syncburst.study.job import STOPPED
from syncburst.study.plan import Plan

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "VECLIB_MAXIMUM")
_STARTED = time.time()


def plan_study(root: str, files: Sequence[Path], assignments: Sequence[str], main: bool) -> Plan:
    """The plan by `--configfile` and `--config`, or a short message and exit status 2."""
    # Each job has one core, and its sums must not depend on how many the machine has.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _LIBRARIES})
    # Or glibc returns each large array to the system, and a job spends a tenth on new pages.
    os.environ.update(MALLOC_MMAP_THRESHOLD_=str(2**25), MALLOC_TRIM_THRESHOLD_=str(2**26))
    if shlex.quote(sys.executable) != sys.executable:
        # Snakemake puts this path into shell commands without quotes.
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = folder + os.pathsep + os.environ.get("PATH", os.defpath)
    try:
        given = (None if main else kept_settings()) or read_settings(files, assignments)
        plan = Plan(Path(root), *given)
        if main:
            plan.check_network_file()
            keep_for_jobs(*given)
    except InputError as error:
        _refuse(f"The config cannot be used.\n{error}")
    return plan


def conda_environment(deployment: Any) -> Callable[[Any], str | None]:
    """The name in environment.yml if conda is asked for. Given a name, Snakemake needs conda."""
    wanted = any(method.name == "CONDA" for method in deployment.deployment_method)
    return lambda wildcards: "syncburst" if wanted else None


def _refuse(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)


def endangered(plan: Plan) -> Path | None:
    """Something of the user's that lies where the study writes."""
    figures = plan.out / "figures"  # replaced whole
    marks = "figures/captions.json", "logs/figures.log", "logs/draw_recordings.log"
    if any(figures.glob("[!.]*")) and not any((plan.out / mark).exists() for mark in marks):
        return figures
    names = ["figures", "estimates.csv", *(f"bursts/{name}.nc" for name in plan.recordings)]
    targets = [(plan.out / name).resolve() for name in names]
    own = map(Path, plan.paths)
    return next((path for path in own if any(map(path.resolve().is_relative_to, targets))), None)


def begin(plan: Plan, spare_core: bool) -> None:
    if path := endangered(plan):
        _refuse(f"output: the study would overwrite {path}. Move that, or name another folder.")
    try:
        (plan.out / "logs").mkdir(parents=True, exist_ok=True)
        lock = os.open(plan.out / "logs/.lock", os.O_CREAT | os.O_RDWR)
    except OSError as error:
        _refuse(f"output: {plan.out} cannot be written ({error.strerror}). Name another folder.")
    # Unlike Snakemake's lock, this one ends with the process, however that ends.
    with suppress(OSError):
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            _refuse(f"Another run is writing to {plan.out}. Wait for it, or name another 'output'.")
    for folder in "simulations", "bursts", "estimates", "provenance":
        for leftover in (plan.out / folder).rglob(".*.partial"):
            leftover.unlink(missing_ok=True)
    if spare_core and not plan.recordings:
        command = [sys.executable, "-m", "syncburst.study.warm_up"]
        compiler = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
        atexit.register(compiler.kill)
        assert compiler.stdin
        with suppress(OSError), compiler.stdin as pipe:
            pipe.write(f"[{plan.stage('simulate')({})}, {json.dumps(plan.methods)}]".encode())


def explain_failure(plan: Plan) -> None:
    """Repeat the jobs' own messages, which may be off the screen, or on a cluster's node."""
    logs = [log for log in (plan.out / "logs").rglob("*.log") if log.stat().st_mtime >= _STARTED]
    reasons = {log.read_text(errors="replace").partition(STOPPED)[2].strip() for log in logs}
    for reason in sorted(reasons - {""})[:3]:
        print(f"\n{STOPPED}{reason}", file=sys.stderr)
    if (report := plan.out / "report.html").exists():
        print(f"{report} is from an earlier run.", file=sys.stderr)
