"""The options that several commands share."""

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from syncburst.io.progress import progress_bar
from syncburst.model.builtin import NAMED_NETWORKS

Files = Annotated[
    list[Path], Argument(help="One recording: its channels, or its takes.", readable=False)
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
ConfigFile = Annotated[Path | None, Option(help="YAML with the system, network and strength.")]
Output = Annotated[Path | None, Option(help="A folder for the figures and the report.")]
Simultaneous = Annotated[
    bool,
    Option("--simultaneous", help="The channels do not differ in delay, bandwidth or coupling."),
]
Calibration = Annotated[
    list[Path] | None,
    Option(
        help="A take with one signal on every channel. Repeat it for several files.", readable=False
    ),
]


def _option(kind: Any, meaning: str, metavar: str | None = None) -> Any:
    return Annotated[kind | None, Option(help=meaning, metavar=metavar)]


WIRING = {
    "network": _option(
        str, f"The wiring: {', '.join(NAMED_NETWORKS)}, unknown or a file.", "NAME_OR_FILE"
    ),
    "directed": _option(
        str, "How to read its file: true, false, row_drives_column or column_drives_row."
    ),
}
MEANING = {
    "simultaneous": Simultaneous,
    "units": _option(
        list[str], "The unit on each channel. With several takes, once for each.", "A,B,C,D"
    ),
    "wrap": _option(float, "The period of a variable that is a phase."),
    "time_scale": _option(float, "Model time in one unit of the file's."),
    "coupling_channel": _option(str, "The channel that shows the coupling, in a blowout."),
}
READING = {
    "channels": _option(str, "Names or numbers to use, such as CH1,CH3 or 1,3."),
    "time_column": _option(str, "Its name, its number, or 'none'."),
    "variable": _option(str, "The array, group or struct in a container."),
    "files_are": _option(str, "What several files are: 'channels' or 'takes'."),
    "delimiter": _option(str, "One character, 'tab' or 'space'."),
    "decimal": _option(str, "'.' or ','."),
    "encoding": _option(str, "The text's encoding, such as cp1251."),
    "transpose": _option(bool, "Whether each row is one channel."),
}


def with_options(shared: dict[str, Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command these too. It gets them as `**options`, in the form that Python calls use."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def extended(**given: Any) -> None:
            given["channels"] = _names(given["channels"]) if given["channels"] else None
            if "units" in shared:
                given["units"] = [_names(each) for each in given["units"] or ()] or None
                given["simultaneous"] = given["simultaneous"] or None
            command(**given)

        *own, _ = signature(command).parameters.values()
        added = (
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in shared.items()
        )
        extended.__signature__ = signature(command).replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        return extended

    return decorate


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def check_output(output: Path | None, command: str, *inputs: Sequence[Path | None] | None) -> None:
    if output:
        from syncburst.report.folder import check_folder

        check_folder(output, [path for each in inputs for path in each or () if path], command)


def clock(label: str) -> AbstractContextManager[object]:
    return progress_bar(label, sys.stderr.isatty())
