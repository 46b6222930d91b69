"""The entries of a definition that hold formulas: constants, and the names under `define`."""

import re
from collections.abc import Collection, Mapping

from syncburst.io.errors import InputError
from syncburst.model.formula import KEYWORDS, NAME, Formula, Shorthand, parse
from syncburst.model.operations import ALIASES, FUNCTIONS

MAX_SHORTHANDS = 64
MAX_CONSTANT = 1e100
_HEAD = re.compile(rf"\s*({NAME})\s*(?:\(\s*({NAME}(?:\s*,\s*{NAME})*)\s*\)\s*)?")


def parse_at(
    key: str,
    text: str,
    names: Collection[str],
    shorthands: Mapping[str, Shorthand] | None = None,
    variables: Collection[str] = (),
    has_past: bool = False,
) -> Formula:
    """`parse`, with the config's key in front of any message."""
    try:
        return parse(text, names, shorthands, variables, has_past)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def constant(
    key: str,
    value: float | str,
    parameters: Mapping[str, float],
    shorthands: Mapping[str, Shorthand] | None = None,
) -> float:
    """A number, or the value of a formula at the nominal parameters."""
    if isinstance(value, str):
        value = parse_at(key, value, parameters, shorthands).evaluate(parameters)
    if not abs(value) <= MAX_CONSTANT:
        raise InputError(f"{key}: it should be a real number, at most {MAX_CONSTANT:g} in size.")
    return float(value)


def parameter_value(key: str, value: float | str, parameters: Collection[str]) -> float:
    """One parameter cannot follow another, since a mismatch in the other would then miss it."""
    others = {*parameters} - {"pi", "π"}
    if isinstance(value, str) and (used := parse_at(key, value, others).names()):
        raise InputError(
            f"{key}: it depends on the parameter '{min(used)}'. Move it to 'define', where it "
            "follows that parameter's mismatch."
        )
    return constant(key, value, {})


def read_shorthands(define: Mapping[str, str], taken: Collection[str]) -> dict[str, Shorthand]:
    """From keys such as `diode` or `diode(v)`."""
    if len(define) > MAX_SHORTHANDS:
        raise InputError(f"system.define: it may hold {MAX_SHORTHANDS} names.")
    shorthands: dict[str, Shorthand] = {}
    for head, text in define.items():
        match = _HEAD.fullmatch(head)
        name, *arguments = re.findall(NAME, head) if match else [""]
        if not match or {name, *arguments} & {*KEYWORDS} or len({*arguments}) < len(arguments):
            raise InputError(
                f"system.define: {head[:40]!r} cannot be a name. Write it as diode or diode(v), "
                "in quotes if it holds a comma."
            )
        if name in {*taken, *shorthands, *FUNCTIONS, *ALIASES}:
            raise InputError(f"system.define: the name '{name}' is taken. Rename it.")
        shorthands[name] = Shorthand(tuple(arguments), str(text))
    return shorthands


def check_shorthands(
    shorthands: Mapping[str, Shorthand],
    names: Collection[str],
    variables: Collection[str],
    has_past: bool,
) -> None:
    """So that a mistake shows also in one that no formula uses yet."""
    for name, (arguments, text) in shorthands.items():
        others = {key: each for key, each in shorthands.items() if key not in arguments}
        parse_at(f"system.define.{name}", text, [*names, *arguments], others, variables, has_past)
