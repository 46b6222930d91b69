"""What happens once for each run, around Snakemake's jobs."""

import atexit
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from syncburst.config.methods import METHODS
from syncburst.errors import InputError, printable
from syncburst.study.fork_server import JOB_ENVIRONMENT
from syncburst.study.job import STOPPED
from syncburst.study.locks import lock_for_run
from syncburst.study.outline import Outline

_STARTED = time.time()


def refuse(message: str) -> NoReturn:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    sys.exit(2)


def endangered(outline: Outline) -> Path | None:
    """Something of the user's that lies where the study writes."""
    out = outline.out
    for name, *logs in (
        ("figures", "figures.log", "draw_recordings.log", "draw_sweep.log"),
        ("plan", "plan.log"),
    ):  # each is replaced whole
        marks = [out / name / "captions.json", *(out / "logs" / log for log in logs)]
        if any((out / name).glob("[!.]*")) and not any(mark.exists() for mark in marks):
            return out / name
    names = ["figures", "plan", "estimates.csv", *(f"bursts/{x}.nc" for x in outline.recordings)]
    targets = [(out / name).resolve() for name in names]
    own = map(Path, outline.files.digests)
    return next((path for path in own if any(map(path.resolve().is_relative_to, targets))), None)


def take_folder(outline: Outline) -> None:
    if path := endangered(outline):
        refuse(f"output: the study would overwrite {path}. Move that, or name another folder.")
    try:
        lock_for_run(outline.out)
    except InputError as error:
        refuse(str(error))


def begin(outline: Outline, spare_core: bool) -> None:
    take_folder(outline)
    for folder in "simulations", "bursts", "estimates", "provenance", "*~*":
        for leftover in outline.out.glob(f"{folder}/**/.*.partial"):
            leftover.unlink(missing_ok=True)
    if spare_core and not outline.recordings:
        compiler = subprocess.Popen(
            [sys.executable, "-P", "-m", "syncburst.study.warm_up"],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | JOB_ENVIRONMENT,
        )
        atexit.register(compiler.kill)
        assert compiler.stdin
        stage = outline.stage("simulate", outline.points[0], None, None)[0]
        methods = [name for name in outline.methods if name in METHODS]
        with suppress(OSError), compiler.stdin as pipe:
            pipe.write(f"[{stage}, {json.dumps(methods)}]".encode())


def explain_failure(outline: Outline) -> None:
    """Repeat the jobs' own messages, which may be off the screen, or on a cluster's node."""
    logs = [each for each in outline.out.glob("logs/**/*.log") if each.stat().st_mtime >= _STARTED]
    reasons = {log.read_text(errors="replace").partition(STOPPED)[2].strip() for log in logs}
    for reason in sorted(reasons - {""})[:3]:
        print(f"\n{STOPPED}{reason}", file=sys.stderr)
    if (report := outline.out / "report.html").exists() and report.stat().st_mtime < _STARTED:
        print(f"{report} is from an earlier run.", file=sys.stderr)
