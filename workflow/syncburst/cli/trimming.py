"""The commands `trim` and `compare`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

from syncburst.cli.options import (
    MEANING,
    READING,
    WIRING,
    Calibration,
    ConfigFile,
    Files,
    Json,
    Output,
    check_output,
    clock,
    with_options,
)


class TrimCommand(TyperCommand):
    """The pairs that follow a --trimmer are its own, which parsed options no longer show."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        order = "".join(x[2] for x in args if x.partition("=")[0] in ("--trimmer", "--changed"))
        rest = super().parse_args(ctx, args)
        names, counts = ctx.params["trimmer"], [len(each) for each in order.split("t")]
        if names and not counts[0] and all(counts[1:]):
            ctx.params["trimmer"] = [
                x for x, n in zip(names, counts[1:], strict=False) for _ in range(n)
            ]
        return rest


@with_options(WIRING | MEANING | READING)
def trim(
    files: Files,
    config: ConfigFile = None,
    trimmer: Annotated[
        list[str] | None,
        Option(help="A part that can be turned. With none, the model's are ranked."),
    ] = None,
    reference: Annotated[
        list[Path] | None,
        Option(help="A take with the trimmer turned in one unit.", readable=False),
    ] = None,
    changed: Annotated[
        list[str] | None, Option(help="For each reference, what was turned.", metavar="UNIT=AMOUNT")
    ] = None,
    before: Annotated[
        list[Path] | None,
        Option(help="The take from which the references were made.", readable=False),
    ] = None,
    hold: Annotated[str | None, Option(help="A unit that stays as it is.")] = None,
    calibration: Calibration = None,
    as_json: Json = False,
    output: Output = None,
    **options: Any,
) -> None:
    """Say which trimmers to turn, and how far, to match the units."""
    options |= {
        "trimmer": trimmer,
        "reference": reference or None,
        "changed": changed or None,
    }
    options |= {"before": before or None, "hold": hold, "calibration": calibration or None}
    from syncburst import api
    from syncburst.report.trimming import trim_section

    check_output(output, "trim", files, reference, before, calibration, [config])
    result = api.trim(files, config, progress=sys.stderr.isatty(), **options)
    _show(
        result,
        trim_section("", result, {}),
        as_json,
        output,
        {"files": files, "config": config} | options,
    )


@with_options(MEANING | READING)
def compare(
    files: Annotated[list[Path], Argument(help="The takes, the earliest first.", readable=False)],
    config: ConfigFile = None,
    calibration: Calibration = None,
    as_json: Json = False,
    output: Output = None,
    **options: Any,
) -> None:
    """Say whether the sync error has really changed from take to take.

    If each take has a file for each channel, name them take by take, with --files-are channels.
    """
    options |= {"calibration": calibration or None}
    from syncburst import api
    from syncburst.report.trimming import comparison_section

    check_output(output, "compare", files, calibration, [config])
    result = api.compare(files, config=config, progress=sys.stderr.isatty(), **options)
    _show(
        result,
        comparison_section(result, {}),
        as_json,
        output,
        {"files": files, "config": config} | options,
    )


def _show(
    result: Any, section: Any, as_json: bool, output: Path | None, settings: dict[str, Any]
) -> None:
    from syncburst.report.terminal import format_section

    print(json.dumps(result.to_dict(), indent=2) if as_json else format_section(section))
    if output:
        from syncburst.report.folder import write_trimming

        given = {key: value for key, value in settings.items() if value is not None}
        with clock("Drawing"):
            report = write_trimming(output, result, json.loads(json.dumps(given, default=str)))
        print(f"The report is {report}", file=sys.stderr)
