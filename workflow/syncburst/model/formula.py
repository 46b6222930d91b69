"""A parser for formulas. It yields a list of whitelisted operations, and executes nothing."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any, NamedTuple, NoReturn

from syncburst.io.errors import InputError, suggest
from syncburst.model import mistakes
from syncburst.model.operations import ALIASES, FUNCTIONS, OPERATIONS

MAX_LENGTH = 2000
MAX_DEPTH = 40
MAX_EXPONENT = 100

NAME = r"[^\W\d]\w*"
TIME = "t"
KEYWORDS = ("if", "else", "and", "or")
_TOKEN = re.compile(
    rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}|\*\*|<=|>=|[-+*/^%(),<>]|\S"
)
_TYPOGRAPHY = str.maketrans("−–×·", "--**")

# A constant, the name of a variable or parameter, or the number of an earlier step.
Operand = float | str | int
Step = tuple[str, tuple[Operand, ...]]


class Formula(NamedTuple):
    """Steps in the order of evaluation, each an operation with its operands."""

    steps: tuple[Step, ...]
    result: Operand

    def operands(self) -> set[str]:
        operands = [self.result, *(each for _, operands in self.steps for each in operands)]
        return {each for each in operands if isinstance(each, str)}

    def names(self) -> set[str]:
        """Of the variables and parameters on which it depends, now or through a delay."""
        return set[str]().union(
            *(
                {each.variable, *each.delay.names()} if isinstance(each, Delayed) else {each}
                for each in self.operands()
            )
        )

    def substituted(self, given: Callable[[Any], "Formula | None"]) -> "Formula":
        """With a formula in place of each name that is `given` one, and no idle step."""
        steps: list[Step] = []

        def spliced(formula: Formula, of_name: Callable[[str], Operand]) -> Operand:
            needed = {formula.result} if isinstance(formula.result, int) else set()
            places: dict[int, int] = {}
            for k in reversed(range(len(formula.steps))):
                needed |= {x for x in formula.steps[k][1] if isinstance(x, int) and k in needed}

            def moved(x: Operand) -> Operand:
                return of_name(x) if isinstance(x, str) else places[x] if isinstance(x, int) else x

            for k in sorted(needed):
                steps.append((formula.steps[k][0], tuple(map(moved, formula.steps[k][1]))))
                places[k] = len(steps) - 1
            return moved(formula.result)

        @cache
        def replaced(name: str) -> Operand:
            if other := given(name):
                return spliced(other, lambda each: each)
            if isinstance(name, Delayed):
                return Delayed(name.variable, name.delay.substituted(given))
            return name

        result = spliced(self, replaced)
        return Formula(tuple(steps), result)

    def evaluate(self, values: Mapping[str, float]) -> float:
        """The value at one point, with a constant past, slowly; NaN where it is undefined."""
        results: list[float] = []

        def get(operand: Operand) -> float:
            if isinstance(operand, str):
                return values[getattr(operand, "variable", operand)]
            return results[operand] if isinstance(operand, int) else operand

        for name, operands in self.steps:
            results.append(apply(name, [get(each) for each in operands]))
        return get(self.result)


class Delayed(str):
    """A variable a `delay` ago. It is a name like any other, and equal to one of the same."""

    variable: str
    delay: Formula

    def __new__(cls, variable: str, delay: Formula) -> "Delayed":
        self = super().__new__(cls, f"{variable}(t - {delay!r})")
        self.variable, self.delay = variable, delay
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Delayed, (self.variable, self.delay)


def named(name: str) -> Formula:
    return Formula((), name)


def combined(text: str, **parts: Formula) -> Formula:
    return parse(text, parts).substituted(parts.get)


def apply(name: str, values: list[float]) -> float:
    try:
        return float(OPERATIONS[name].value(*values))
    except (ArithmeticError, ValueError):
        return math.nan


class Shorthand(NamedTuple):
    """A named sub-expression, which is expanded wherever it is used."""

    arguments: tuple[str, ...]
    text: str


def parse(
    text: str,
    names: Collection[str],
    shorthands: Mapping[str, Shorthand] | None = None,
    variables: Collection[str] = (),
    has_past: bool = False,
) -> Formula:
    """Parse `text`, in which only `names`, `shorthands` and pi may stand for numbers.

    `variables` are those of the names that someone might write as x(t), or delay. Only with
    `has_past` may they be delayed.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula may have {MAX_LENGTH} characters; this one has {len(text)}.")
    return _Parser(text, names, shorthands or {}, variables, has_past).formula()


class _Parser:
    """Recursive descent, with Python's precedence."""

    def __init__(
        self,
        text: str,
        names: Collection[str],
        shorthands: Mapping[str, Shorthand],
        variables: Collection[str],
        has_past: bool,
    ) -> None:
        self.has_past = has_past
        self.names, self.shorthands, self.variables = names, shorthands, variables
        self.open(text, {})
        self.depth, self.length = 0, len(text)
        self.within: list[str] = []  # the shorthands that are being expanded
        self.steps: dict[tuple[str, str], int] = {}
        self.listed: list[Step] = []

    def open(self, text: str, arguments: dict[str, Operand]) -> None:
        self.text, self.arguments = " ".join(text.translate(_TYPOGRAPHY).split()), arguments
        self.tokens = [(match[0], match.start()) for match in _TOKEN.finditer(self.text)]
        self.tokens.append(("", len(self.text)))
        self.at = 0

    def formula(self) -> Formula:
        result = self.conditional()
        self.expect("")
        return self.up_to(result)

    def up_to(self, result: Operand) -> Formula:
        return Formula(tuple(self.listed), result).substituted(lambda name: None)

    def fail(self, problem: str, at: int | None = None) -> NoReturn:
        column = self.tokens[self.at if at is None else at][1]
        left = max(0, column - 50)
        shown = "".join(c if c.isprintable() else "?" for c in self.text[left : column + 25])
        inside = f"in '{self.within[-1]}' of 'define', " if self.within else ""
        raise InputError(f"{inside}{problem}\n    {shown}\n    {' ' * (column - left)}^")

    def take(self, *wanted: str) -> str | None:
        token = self.tokens[self.at][0]
        if token not in wanted:
            return None
        self.at += 1
        return token

    def expect(self, wanted: str) -> None:
        token = self.tokens[self.at][0]
        if self.take(wanted) is not None:
            return
        if mistakes.is_unit(self.tokens[self.at - 1][0], token):
            self.fail(mistakes.UNIT)
        if token == "(" or (re.match(r"\w", token) and token not in KEYWORDS):
            self.fail("an operator is missing here; write a product with *.")
        self.fail(f"'{wanted}' is missing here." if wanted else f"{token!r} does not belong here.")

    def emit(self, name: str, *operands: Operand) -> Operand:
        constants = [each for each in operands if isinstance(each, float)]
        if len(constants) == len(operands):
            value = apply(name, constants)
            if not math.isfinite(value):
                self.fail("the constant that ends here is not a finite real number.", self.at - 1)
            return value
        if name in ("/", "mod") and isinstance(operands[1], float) and operands[1] == 0:
            self.fail("this divides by zero.", self.at - 1)
        if name in ("sin", "cos") and isinstance(operands[0], int):
            match self.listed[operands[0]]:
                case ("*", (float(factor), other) | (other, float(factor))) if (
                    factor / math.pi
                ).is_integer():
                    return self.emit(f"{name}_pi", self.emit("*", factor / math.pi, other))
        key = (name, repr(operands))  # repr tells step 1 from the constant 1.0
        if key not in self.steps:
            self.steps[key] = len(self.listed)
            self.listed.append((name, operands))
        return self.steps[key]

    def nested(self, rule: Callable[[], Operand]) -> Operand:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"a formula may be nested {MAX_DEPTH} deep.")
        result = rule()
        self.depth -= 1
        return result

    def chain(self, operators: tuple[str, ...], rule: Callable[[], Operand]) -> Operand:
        left = rule()
        while name := self.take(*operators):
            left = self.emit("mod" if name == "%" else name, left, rule())
        return left

    def conditional(self) -> Operand:
        value = self.either()
        if not self.take("if"):
            return value
        condition = self.either()
        self.expect("else")
        return self.emit("where", condition, value, self.nested(self.conditional))

    def either(self) -> Operand:
        return self.chain(("or",), lambda: self.chain(("and",), self.comparison))

    def comparison(self) -> Operand:
        left, result = self.sum(), None
        while name := self.take("<", "<=", ">", ">="):
            right = self.sum()
            holds = self.emit(name, left, right)
            result = holds if result is None else self.emit("and", result, holds)
            left = right
        return left if result is None else result

    def sum(self) -> Operand:
        return self.chain(("+", "-"), lambda: self.chain(("*", "/", "%"), self.signed))

    def signed(self) -> Operand:
        if sign := self.take("+", "-"):
            value = self.nested(self.signed)
            return self.emit("negative", value) if sign == "-" else value
        base = self.atom()
        return self.power(base, self.nested(self.signed)) if self.take("^", "**") else base

    def power(self, base: Operand, exponent: Operand) -> Operand:
        if not isinstance(exponent, float):
            return self.emit("^", base, exponent)
        if abs(exponent) > MAX_EXPONENT:
            self.fail(f"an exponent may be at most {MAX_EXPONENT} in size.", self.at - 1)
        if isinstance(base, float) or not exponent.is_integer():
            return self.emit("^", base, exponent)
        if exponent == 0:
            return 1.0
        # Products vectorize, and are defined for a negative base.
        result: Operand = base
        for bit in f"{int(abs(exponent)):b}"[1:]:
            result = self.emit("*", result, result)
            result = self.emit("*", result, base) if bit == "1" else result
        return result if exponent > 0 else self.emit("/", 1.0, result)

    def atom(self) -> Operand:
        token = self.tokens[self.at][0]
        if self.take("("):
            value = self.nested(self.conditional)
            self.expect(")")
            return value
        if re.match(r"\.?[0-9]", token):
            if not math.isfinite(float(token)):
                self.fail("this number is too large.")
            self.at += 1
            return float(token)
        if not re.fullmatch(NAME, token):
            self.fail(f"{token!r} does not belong here." if token else "a value is missing here.")
        return self.named(token)

    def named(self, token: str) -> Operand:
        after = [each for each, _ in self.tokens[self.at + 1 :]]
        known, is_call = ALIASES.get(token, token) in FUNCTIONS, after[0] == "("
        if token in self.arguments and not (known and is_call):
            self.at += 1
            return self.arguments[token]
        if token in self.shorthands:
            return self.expand(token)
        if token in self.variables and not known:
            if self.has_past and after[:2] == ["(", TIME] and after[2] in ("-", "+"):
                return self.delayed(token)
            if mistakes.is_earlier_value(after, {*self.names} - {TIME}):
                self.fail(mistakes.HOW_TO_DELAY if self.has_past else mistakes.NO_DELAY)
            if after[:3] == ["(", TIME, ")"] and TIME not in self.variables:
                self.at += 3
        elif token not in self.names and mistakes.names_a_delay(token, self.variables, is_call):
            self.fail(mistakes.HOW_TO_DELAY if self.has_past else mistakes.NO_DELAY)
        elif is_call and (known or token not in {*self.names, "pi"}):
            return self.call(token)
        elif token not in self.names and token not in ("pi", "π"):
            choices = {*self.names, *self.shorthands, "pi"}
            hint = f"Write {token}(...)." if known else suggest(token, choices)
            hint = "It is the time only in the formulas of a flow." if token == TIME else hint
            self.fail(f"'{token}' is no variable or parameter. {hint}")
        self.at += 1
        return token if token in self.names else math.pi

    def delayed(self, variable: str) -> Operand:
        start, self.at = self.at, self.at + 3
        outer, self.names = self.names, {*self.names, TIME}
        delay = self.up_to(self.emit("negative", self.nested(self.sum)))
        self.names = outer
        self.expect(")")
        if moving := delay.names() & {*self.variables, TIME}:
            self.fail(f"this delay depends on {min(moving)}, and may only on parameters.", start)
        return Delayed(variable, delay)

    def operands(self) -> list[Operand]:
        self.expect("(")
        operands = [self.nested(self.conditional)]
        while self.take(","):
            operands.append(self.nested(self.conditional))
        self.expect(")")
        return operands

    def expand(self, name: str) -> Operand:
        (arguments, text), start = self.shorthands[name], self.at
        if name in self.within:
            self.fail(f"'{name}' is defined by itself.")
        self.length += max(len(text) - len(name), 0) + 2  # as if written out in brackets
        if self.length > MAX_LENGTH:
            self.fail(f"a formula may have {MAX_LENGTH} characters with 'define' written out.")
        self.at += 1
        operands = self.operands() if arguments else []
        if len(operands) != len(arguments):
            self.fail(f"{name} takes {len(arguments)} argument(s), not {len(operands)}.", start)
        outer = self.text, self.arguments, self.tokens, self.at
        self.open(text, dict(zip(arguments, operands, strict=True)))
        self.within.append(name)
        value = self.nested(self.conditional)
        self.expect("")
        self.within.pop()
        self.text, self.arguments, self.tokens, self.at = outer
        return value

    def call(self, token: str) -> Operand:
        name, start = ALIASES.get(token, token), self.at
        if name not in FUNCTIONS:
            choices = [*FUNCTIONS, *self.shorthands]
            self.fail(f"'{token}' is not a known function. {suggest(token, choices)}")
        self.at += 1
        operands = self.operands()
        while name in ("min", "max") and len(operands) > 2:
            operands[:2] = [self.emit(name, *operands[:2])]
        wanted = len(FUNCTIONS[name].partials)
        if len(operands) != wanted:
            self.fail(f"{token} takes {wanted} argument(s), not {len(operands)}.", start)
        return self.emit(name, *operands)
