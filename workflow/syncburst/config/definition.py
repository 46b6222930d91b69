"""The keys that define a system."""

from typing import Annotated, Any

from pydantic import PlainValidator

from syncburst.config.values import StrictModel, Text, as_number


def _constant(value: Any) -> float | str:
    """A number, or text for `build_system` to work out. YAML reads 1e-5 as text."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("it should be a number")
    try:
        return float(as_number(value))
    except (ValueError, OverflowError):
        return str(value)


Constant = Annotated[Any, PlainValidator(_constant)]

# What `parameters` may hold, here and at the top of a config.
Parameters = dict[str, Constant]


class Definition(StrictModel):
    parameters: Parameters = {}
    define: dict[str, Text] = {}
    map: dict[str, Text] = {}
    flow: dict[str, Text] = {}
    coupling: dict[str, Text] = {}
    start: dict[str, Constant] = {}
    response: Text = "u"
    wrap: dict[str, Constant] = {}
    observe: str | None = None
