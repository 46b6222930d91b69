"""What someone probably meant, where a formula cannot be parsed."""

import re
from collections.abc import Collection, Sequence

HOW_TO_DELAY = "write a delay as x(t - T), where T is a number or a formula in the parameters."
NO_DELAY = (
    "this is a delay, which only a flow may have, and only with t as its time. In a map, carry the "
    "earlier value in a variable of its own."
)
UNIT = (
    "an operator is missing here; write a product with *. Units and their prefixes are not read: "
    "for 10 nF write 10e-9."
)
_DELAY_WORDS = r"tau|τ|delay(ed)?|lag(ged)?|past|prev(ious)?"
_UNIT = re.compile(r"(?:[fpnuµμmkKMG]|[mM]eg)?(?:F|H|V|A|S|s|Hz|Ω|Ω|[oO]hms?)?")


def is_earlier_value(tokens: Sequence[str], own: Collection[str]) -> bool:
    """Whether the tokens after a variable read as (t - tau) or [n - 1]."""
    if tokens[0] not in ("(", "["):
        return False
    depth, inside = 0, []
    for token in tokens:
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if not depth:
            break
        inside.append(token)
    return "-" in inside and any(token in inside and token not in own for token in "tnki")


def names_a_delay(name: str, variables: Collection[str], is_call: bool) -> bool:
    """Whether an unknown name reads as x_tau, or an unknown function as delay(x, tau)."""
    if is_call and re.fullmatch(_DELAY_WORDS, name, re.IGNORECASE):
        return True
    return any(
        re.fullmatch(f"_?(?:{_DELAY_WORDS})", name.removeprefix(variable))
        for variable in variables
        if name.startswith(variable)
    )


def is_unit(before: str, token: str) -> bool:
    return bool(re.match(r"\.?[0-9]", before) and token and _UNIT.fullmatch(token))
