"""What the figures are called, and how they are to look in print."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from syncburst.config.values import Listed, Numeric, StrictModel, Text, as_number

PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4, "pt": 72.0}
# These names are kept free before there is anything to draw.
OF_RECORDING = (
    *("estimate", "network", "burst", "burst_statistics"),
    *("quarters", "course", "signals", "residuals", "channels"),
)
OF_TRIMMING = ("deviations", "units")
OF_SIMULATIONS = ("accuracy", "convergence", "msf", "single_pattern", "average_pattern")


def sweep_figure(kind: str, *keys: str) -> str:
    return "_".join([kind, *(re.sub(r"\W", "_", key) for key in keys)])


def _inches(value: Any) -> Any:
    if isinstance(value, str) and (match := re.fullmatch(r"([\d.]+) *(in|cm|mm|pt)", value)):
        size = as_number(match[1])
        return value if isinstance(size, str) else size / PER_INCH[match[2]]
    return as_number(value)


class FigureSettings(StrictModel):
    width: Annotated[float, Field(ge=3, le=20), BeforeValidator(_inches)] = 6.6
    font: Text = "DejaVu Sans"
    font_size: Annotated[float, Field(ge=5, le=20), Numeric] = 9.0
    formats: Annotated[list[Literal["png", "pdf", "svg"]], Listed] = ["png", "pdf"]
