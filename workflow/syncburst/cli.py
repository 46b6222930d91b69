"""The command line. Each command imports what it needs, so that the others start quickly."""

import atexit
import gc
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from syncburst.cli_options import (
    Calibration,
    Channels,
    ConfigFile,
    CouplingChannel,
    Decimal,
    Delimiter,
    Encoding,
    Files,
    FilesAre,
    Json,
    Output,
    Simultaneous,
    TimeColumn,
    TimeScale,
    Transpose,
    Variable,
    Wrap,
    reading,
)
from syncburst.config.methods import METHODS
from syncburst.errors import InputError
from syncburst.version import VERSION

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
def inspect(
    files: Files,
    as_json: Json = False,
    channels: Channels = None,
    time_column: TimeColumn = None,
    variable: Variable = None,
    files_are: FilesAre = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    transpose: Transpose = None,
) -> None:
    """Say how a recording is read, and what is guessed."""
    options = reading(locals())
    from syncburst import api
    from syncburst.report.terminal import format_inspection

    found = api.inspect(files, progress=True, **options)
    print(json.dumps(found, indent=2) if as_json else format_inspection(found))


@app.command()
def estimate(
    files: Files,
    config: ConfigFile = None,
    method: Annotated[str | None, Option(help=f"{', '.join(METHODS)}; else the best.")] = None,
    as_json: Json = False,
    output: Output = None,
    region: Annotated[
        tuple[float, float] | None, Option(help="Where bursts are sampled.", metavar="LOW HIGH")
    ] = None,
    wrap: Wrap = None,
    time_scale: TimeScale = None,
    coupling_channel: CouplingChannel = None,
    reference: Annotated[
        list[Path] | None,
        Option(
            help="A second take, with one unit changed. Repeat it for several files.",
            readable=False,
        ),
    ] = None,
    changed: Annotated[
        str | None, Option(help="What was changed in the reference take.", metavar="UNIT=AMOUNT")
    ] = None,
    simultaneous: Simultaneous = False,
    calibration: Calibration = None,
    channels: Channels = None,
    time_column: TimeColumn = None,
    variable: Variable = None,
    files_are: FilesAre = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    transpose: Transpose = None,
) -> None:
    """Say which oscillators differ, by how much, and whether to believe it."""
    options = reading(locals())
    from syncburst.report.terminal import format_estimate
    from syncburst.request import Request

    _check_output(output, "estimate", files, reference, calibration, [config])
    request = Request(
        files,
        config,
        options,
        method=method,
        region=region,
        reference=reference or None,
        changed=changed,
        calibration=calibration or None,
        progress=True,
    )
    result, bursts = request.estimate()
    print(json.dumps(result.to_dict(), indent=2) if as_json else format_estimate(result))
    if output:
        from syncburst.report.folder import write_folder

        print(
            f"The report is {write_folder(output, files, request, bursts, result)}", file=sys.stderr
        )


@app.command()
def trim(
    files: Files,
    config: ConfigFile = None,
    trimmer: Annotated[
        list[str] | None,
        Option(help="A part that can be turned. With none, the model's are ranked."),
    ] = None,
    reference: Annotated[
        list[Path] | None,
        Option(help="For each trimmer, a take with it turned in one unit.", readable=False),
    ] = None,
    changed: Annotated[
        list[str] | None, Option(help="For each reference, what was turned.", metavar="UNIT=AMOUNT")
    ] = None,
    before: Annotated[
        list[Path] | None,
        Option(help="The take from which the references were made.", readable=False),
    ] = None,
    hold: Annotated[str | None, Option(help="A unit that stays as it is.")] = None,
    simultaneous: Simultaneous = False,
    calibration: Calibration = None,
    as_json: Json = False,
    output: Output = None,
    wrap: Wrap = None,
    time_scale: TimeScale = None,
    coupling_channel: CouplingChannel = None,
    channels: Channels = None,
    time_column: TimeColumn = None,
    variable: Variable = None,
    files_are: FilesAre = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    transpose: Transpose = None,
) -> None:
    """Say which trimmers to turn, and how far, to match the units."""
    options: dict[str, Any] = reading(locals()) | {
        "trimmer": trimmer,
        "reference": reference or None,
        "changed": changed or None,
    }
    options |= {"before": before or None, "hold": hold, "calibration": calibration or None}
    from syncburst import api
    from syncburst.report.trimming import trim_section

    _check_output(output, "trim", files, reference, before, calibration, [config])
    result = api.trim(files, config, progress=True, **options)
    _show(
        result,
        trim_section("", result, {}),
        as_json,
        output,
        {"files": files, "config": config} | options,
    )


@app.command()
def compare(
    files: Annotated[list[Path], Argument(help="The takes, the earliest first.", readable=False)],
    config: ConfigFile = None,
    simultaneous: Simultaneous = False,
    calibration: Calibration = None,
    as_json: Json = False,
    output: Output = None,
    wrap: Wrap = None,
    time_scale: TimeScale = None,
    coupling_channel: CouplingChannel = None,
    channels: Channels = None,
    time_column: TimeColumn = None,
    variable: Variable = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    transpose: Transpose = None,
) -> None:
    """Say whether the sync error has really changed from take to take."""
    options = reading(locals() | {"files_are": None}) | {"calibration": calibration or None}
    from syncburst import api
    from syncburst.report.trimming import comparison_section

    _check_output(output, "compare", files, calibration, [config])
    result = api.compare(files, config=config, progress=True, **options)
    _show(
        result,
        comparison_section(result, {}),
        as_json,
        output,
        {"files": files, "config": config} | options,
    )


def _check_output(output: Path | None, command: str, *inputs: Sequence[Path | None] | None) -> None:
    if output:
        from syncburst.report.folder import check_folder

        check_folder(output, [path for each in inputs for path in each or () if path], command)


def _show(
    result: Any, section: Any, as_json: bool, output: Path | None, settings: dict[str, Any]
) -> None:
    from syncburst.report.terminal import format_section

    print(json.dumps(result.to_dict(), indent=2) if as_json else format_section(section))
    if output:
        from syncburst.report.folder import write_trimming

        given = {key: value for key, value in settings.items() if value is not None}
        report = write_trimming(output, result, json.loads(json.dumps(given, default=str)))
        print(f"The report is {report}", file=sys.stderr)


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
    from syncburst.study.example import write_example

    print(write_example(file, rows, seed, config))


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to share out
    gc.set_threshold(100_000)  # imports make many objects, and little garbage
    atexit.register(gc.freeze)  # or the interpreter goes through them all before it ends
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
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
    from syncburst.errors import printable

    print("\n".join(map(printable, f"syncburst: {message}".split("\n"))), file=sys.stderr)
    sys.exit(2)
