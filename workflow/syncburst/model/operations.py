"""Everything that a formula may do: each operation's value, code and partial derivatives.

In the templates {0}, {1} and {2} are the operands and {y} is the result. The code must also
work on vectors, so it has no branches.
"""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple


class Operation(NamedTuple):
    value: Callable[..., float]
    code: str
    partials: tuple[str | None, ...]  # one for each operand; None where it is zero


def _step(value: Callable[..., float], condition: str) -> Operation:
    return Operation(lambda a, b: float(value(a, b)), f"where({condition}, 1.0, 0.0)", (None, None))


def _choice(value: Callable[..., float], first: str) -> Operation:
    partials = (f"where({first}, 1.0, 0.0)", f"where({first}, 0.0, 1.0)")
    return Operation(value, f"where({first}, {{0}}, {{1}})", partials)


OPERATORS = {
    "+": Operation(operator.add, "{0} + {1}", ("1.0", "1.0")),
    "-": Operation(operator.sub, "{0} - {1}", ("1.0", "-1.0")),
    "*": Operation(operator.mul, "{0} * {1}", ("{1}", "{0}")),
    "/": Operation(operator.truediv, "{0} / {1}", ("1.0 / {1}", "-{y} / {1}")),
    "^": Operation(
        math.pow,
        "power({0}, {1})",
        ("{1} * power({0}, {1} - 1.0)", "where({0} > 0.0, {y} * logarithm({0}), 0.0)"),
    ),
    "negative": Operation(operator.neg, "-{0}", ("-1.0",)),
    "<": _step(operator.lt, "{0} < {1}"),
    "<=": _step(operator.le, "{0} <= {1}"),
    ">": _step(operator.gt, "{0} > {1}"),
    ">=": _step(operator.ge, "{0} >= {1}"),
    "and": _step(lambda a, b: a != 0 and b != 0, "({0} != 0.0) & ({1} != 0.0)"),
    "or": _step(lambda a, b: a != 0 or b != 0, "({0} != 0.0) | ({1} != 0.0)"),
}

FUNCTIONS = {
    "sin": Operation(math.sin, "sine({0})", ("cosine({0})",)),
    "cos": Operation(math.cos, "cosine({0})", ("-sine({0})",)),
    "tan": Operation(math.tan, "sine({0}) / cosine({0})", ("(1.0 + {y} * {y})",)),
    "asin": Operation(math.asin, "math.asin({0})", ("1.0 / math.sqrt(1.0 - {0} * {0})",)),
    "acos": Operation(math.acos, "math.acos({0})", ("-1.0 / math.sqrt(1.0 - {0} * {0})",)),
    "atan": Operation(math.atan, "math.atan({0})", ("1.0 / (1.0 + {0} * {0})",)),
    "atan2": Operation(
        math.atan2,
        "math.atan2({0}, {1})",
        ("{1} / ({0} * {0} + {1} * {1})", "-{0} / ({0} * {0} + {1} * {1})"),
    ),
    "sinh": Operation(math.sinh, "math.sinh({0})", ("math.cosh({0})",)),
    "cosh": Operation(math.cosh, "math.cosh({0})", ("math.sinh({0})",)),
    "tanh": Operation(math.tanh, "math.tanh({0})", ("(1.0 - {y} * {y})",)),
    "exp": Operation(math.exp, "exponential({0})", ("{y}",)),
    "log": Operation(math.log, "math.log({0})", ("1.0 / {0}",)),
    "log10": Operation(math.log10, "math.log10({0})", ("1.0 / (math.log(10.0) * {0})",)),
    "sqrt": Operation(math.sqrt, "math.sqrt({0})", ("where({y} > 0.0, 0.5 / {y}, 0.0)",)),
    "abs": Operation(abs, "abs({0})", ("where({0} >= 0.0, 1.0, -1.0)",)),
    "sign": Operation(lambda a: float((a > 0) - (a < 0)), "sign({0})", (None,)),
    "floor": Operation(lambda a: float(math.floor(a)), "floor({0})", (None,)),
    "mod": Operation(operator.mod, "{0} - {1} * floor({0} / {1})", ("1.0", "-floor({0} / {1})")),
    "min": _choice(min, "{0} <= {1}"),
    "max": _choice(max, "{0} >= {1}"),
    # Its derivative is a choice too, so that a NaN in the branch not taken does no harm.
    "where": Operation(lambda c, a, b: a if c else b, "where({0} != 0.0, {1}, {2})", (None,) * 3),
}

# sin(2*pi*x) and its like, which need no reduction by π. The parser puts these in their place.
OF_HALF_TURNS = {
    "sin_pi": Operation(
        lambda a: math.sin(math.pi * a), "sine_pi({0})", ("math.pi * cosine_pi({0})",)
    ),
    "cos_pi": Operation(
        lambda a: math.cos(math.pi * a), "cosine_pi({0})", ("-math.pi * sine_pi({0})",)
    ),
}

ALIASES = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "if": "where",
}

OPERATIONS = OPERATORS | FUNCTIONS | OF_HALF_TURNS
