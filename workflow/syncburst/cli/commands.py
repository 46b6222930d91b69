"""The command line. Each command imports what it needs, so that the others start quickly."""

import json
import logging
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from syncburst.cli.options import (
    MEANING,
    READING,
    WIRING,
    Calibration,
    ConfigFile,
    Files,
    Json,
    Output,
    Simultaneous,
    check_output,
    clock,
    with_options,
)
from syncburst.cli.trimming import TrimCommand, compare, trim
from syncburst.config.methods import METHODS
from syncburst.io.errors import InputError
from syncburst.io.process import take_over_process
from syncburst.io.progress import notices
from syncburst.io.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(VERSION)
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Print it.")] = False,
) -> None:
    """Estimate the parameter mismatch of coupled chaotic oscillators from their bursts."""


@app.command()
def init(folder: Path) -> None:
    """Write a commented config.yaml into a new study folder."""
    from syncburst.study.launch import init_study

    print(f"Wrote {init_study(folder)}. Edit it, then run `syncburst run --cores all` there.")


@app.command(add_help_option=False)
def run() -> None:
    """Run the study in the current folder. Takes Snakemake's options."""
    from syncburst.study.launch import run_study

    run_study(sys.argv[2:])


@app.command()
@with_options(READING)
def inspect(
    files: Files,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Say how a recording is read, and what is guessed."""
    from syncburst import api
    from syncburst.report.terminal import format_inspection

    found = api.inspect(files, progress=sys.stderr.isatty(), **options)
    print(json.dumps(found, indent=2) if as_json else format_inspection(found))


@app.command()
@with_options(WIRING | MEANING | READING)
def estimate(
    files: Files,
    config: ConfigFile = None,
    method: Annotated[str | None, Option(help=f"{', '.join(METHODS)}; else the best.")] = None,
    as_json: Json = False,
    output: Output = None,
    region: Annotated[
        tuple[float, float] | None, Option(help="Where bursts are sampled.", metavar="LOW HIGH")
    ] = None,
    reference: Annotated[
        list[Path] | None,
        Option(
            help="A further take, with one unit changed. Repeat it for more files or units.",
            readable=False,
        ),
    ] = None,
    changed: Annotated[
        list[str] | None,
        Option(help="What was changed in each reference take.", metavar="UNIT=AMOUNT"),
    ] = None,
    calibration: Calibration = None,
    windows: Annotated[
        int | None, Option(help="Also give the mismatch in K successive windows.", metavar="K")
    ] = None,
    **options: Any,
) -> None:
    """Say which oscillators differ, by how much, and whether to believe it."""
    from syncburst.analysis.request import Request
    from syncburst.report.terminal import format_estimate

    check_output(output, "estimate", files, reference, calibration, [config])
    request = Request(
        files,
        config,
        options,
        method=method,
        region=region,
        reference=reference or None,
        changed=changed or None,
        calibration=calibration or None,
        windows=windows,
        progress=sys.stderr.isatty(),
    )
    result, bursts = request.estimate()
    print(json.dumps(result.to_dict(), indent=2) if as_json else format_estimate(result))
    if output:
        from syncburst.report.folder import write_folder

        with clock("Drawing"):
            report = write_folder(output, files, request, bursts, result)
        print(f"The report is {report}", file=sys.stderr)


app.command(cls=TrimCommand)(trim)
app.command()(compare)


@app.command()
def plan(
    config: Annotated[
        Path | None, Option(help="A study's or a lab's YAML; else config.yaml, if there is one.")
    ] = None,
    samples: Annotated[float | None, Option(help="The record's length; else the config's.")] = None,
    simultaneous: Simultaneous = False,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """Say what error to expect at each coupling, and how long to record."""
    from syncburst import api
    from syncburst.report.plan import plan_section
    from syncburst.report.terminal import format_section

    config = config or next(Path().glob("config.yaml"), None)
    check_output(output, "plan", [config])
    with clock("Planning"):
        result = api.plan(config, samples=samples, simultaneous=simultaneous)
    print(
        json.dumps(result.to_dict(), indent=2) if as_json else format_section(plan_section(result))
    )
    if output:
        from syncburst.report.folder import write_plan

        print(f"The report is {write_plan(output, result, config)}", file=sys.stderr)


@app.command()
def example(
    file: Path,
    rows: Annotated[int, Option(min=1000, max=10**9, help="How many samples.")] = 1_000_000,
    seed: Annotated[int, Option(min=0)] = 0,
    config: Annotated[
        Path | None, Option(help="YAML with the system and the instrument to simulate.")
    ] = None,
) -> None:
    """Write an example recording as CSV, and beside it a config that describes its apparatus."""
    from syncburst.stages.example import write_example

    with clock("Simulating"):
        said = write_example(file, rows, seed, config)
    print(said)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to share out
    take_over_process()
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if sys.stderr.isatty():
        notices.setLevel(logging.INFO)
        notices.addHandler(line := logging.StreamHandler())
        line.setFormatter(logging.Formatter("\r\x1b[K%(message)s"))  # in place of a bar
    try:
        # Snakemake's options must reach it as they were typed.
        run() if sys.argv[1:2] == ["run"] else app(prog_name="syncburst")
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        name = error.filename or "A file"
        _fail(f"{name} cannot be used ({error.strerror}). Check the path and the disk.")
    except MemoryError:
        _fail("There is not enough memory. Use fewer channels, or a shorter recording.")


def _fail(message: str) -> None:
    from syncburst.io.errors import printable

    print("\n".join(map(printable, f"syncburst: {message}".split("\n"))), file=sys.stderr)
    sys.exit(2)
