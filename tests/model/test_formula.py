import math
import random

import numpy as np
import pytest
import sympy

import draws
from syncburst import InputError
from syncburst.compiled.arithmetic import cosine, cosine_pi, logarithm, sine, sine_pi, wrapped
from syncburst.compiled.codegen import generate
from syncburst.compiled.tangent import linearize
from syncburst.model.formula import parse
from syncburst.model.system import build_system


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^3^2", 512),
        ("x**-1", 1 / 3),
        ("1 - x - 2", -4),
        ("12/x/2", 2),
        ("abs(1 - x) + min(x, 1) + max(x, 5)", 8),
        ("1 if x < 2 else 2 if x < 4 else 3", 2),
        ("where(x > 1 and x < 2, 1, 0)", 0),
        ("1e-1*x", 0.3),
        ("sin(pi/2)", 1),
    ],
)
def test_precedence_and_functions(text, value):
    assert parse(text, ["x"]).evaluate({"x": 3.0}) == pytest.approx(value)


@pytest.mark.parametrize("name", ["beta", "gamma", "lambda", "E", "I", "N", "S", "ω", "range"])
def test_names_are_ordinary(name):
    assert parse(f"2*{name}", [name]).evaluate({name: 1.5}) == 3


def test_a_typo_is_pointed_at():
    with pytest.raises(InputError, match="Did you mean 'kappa'") as error:
        parse("x + kapa*x", ["x", "kappa"])
    *_, line, marker = str(error.value).split("\n")
    assert line[marker.index("^") :].startswith("kapa")


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "x.real",
        "[x]",
        "lambda: 1",
        "x; x",
        "9^9^9^9",
        "x^1000",
        "1/0",
        "",
        "(" * 500 + "x" + ")" * 500,
        "-" * 1500 + "x",
        "x+" * 2000 + "x",
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_formula_is_refused(text):
    with pytest.raises(InputError):
        parse(text, ["x"])


def test_fuzzed_text_parses_or_gets_a_message():
    rng, accepted = random.Random(draws.seed(0)), 0
    tokens = [
        *[
            "x",
            "a",
            "1",
            "2.5",
            "1e308",
            "0",
            "+",
            "-",
            "*",
            "/",
            "^",
            "**",
            "%",
            "(",
            "(",
            ")",
            ")",
            ",",
            "<",
            ">=",
            "if",
            "else",
            "and",
            "sin",
            "max",
            "where",
        ],
        "'",
        "\0",
        "é",
    ]
    for _ in range(30_000):
        text = rng.choice(["", " "]).join(rng.choices(tokens, k=rng.randint(1, 7)))
        try:
            formula = parse(text, ["x", "a"])
        except InputError:
            continue
        accepted += 1
        assert isinstance(formula.evaluate({"x": 0.3, "a": -2.0}), float)
    assert accepted > 500


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", "a", "0.5", "2.0"])
    left, right = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    forms = [
        "{} + {}",
        "{} - {}",
        "{}*{}",
        "({})/({} + 9.1)",
        "-{}",
        "({})**2",
        "sin({})",
        "max({}, {})",
    ]
    return rng.choice(forms).format(left, right)


def test_random_formulas_mean_what_they_do_in_python():
    rng = random.Random(draws.seed(1))
    for _ in range(1000):
        text, values = random_formula(rng, 4), {"x": rng.random(), "a": rng.random()}
        expected = eval(text, {"sin": math.sin}, values)
        assert parse(text, values).evaluate(values) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_compiled_derivatives_agree_with_sympy():
    rule = {
        "x": "a*sin(x)*cos(y) + tan(x/2) + exp(-a*y) + log(1 + x) + sqrt(x + y) + x**a + y**3"
        " + sin(2*pi*x) + cos(y*pi) + sin(-3*pi*a)",
        "y": "tanh(a*x) + sinh(y)/cosh(x) + atan(x*y) + asin(x/2) + acos(y/2) + atan2(y, x + a)",
    }
    start = {"x": 0.1, "y": 0.1}
    system = build_system(
        {"parameters": {"a": 1.3}, "map": rule, "coupling": {"x": "x*y"}, "start": start}
    )
    x, y, a = symbols = sympy.symbols("x y a")
    step = sympy.Matrix([sympy.sympify(text) for text in rule.values()])
    expected = step.jacobian(symbols) - 0.7 * sympy.Matrix([x * y, 0]).jacobian(symbols)
    points = draws.rng(0).uniform(0.1, 1, (5, 2))
    images, jacobians = linearize(system, points, 0.7, parameters=["a"])
    for point, image, jacobian in zip(points, images, jacobians, strict=True):
        at = {x: point[0], y: point[1], a: 1.3}
        np.testing.assert_allclose(image, np.array(step.subs(at), float).ravel(), rtol=1e-12)
        np.testing.assert_allclose(jacobian, np.array(expected.subs(at), float), rtol=1e-11)


def test_henon_as_formulas_is_the_built_in_kernel():
    typed = {
        "start": {"y": 0.1, "x": 0.1},
        "parameters": {"b": 0.3, "a": 1.4},
        "map": {"y": "b * x", "x": "1-a*x**2+y"},
        "coupling": {"x": "1 - a*x^2 + y"},
    }
    assert generate(build_system(typed)) == generate(build_system("henon"))


def test_fast_functions_match_the_library():
    points = draws.rng(0).uniform(-1, 1, (5000, 3)) * [1e-3, 7, 4000]
    assert max(abs(sine(x) - math.sin(x)) for x in points.flat) < 1e-14
    assert max(abs(cosine(x) - math.cos(x)) for x in points.flat) < 1e-14
    for fast, plain in (sine_pi, math.sin), (cosine_pi, math.cos):
        assert (
            max(abs(fast(x) - plain(math.pi * math.remainder(x, 2))) for x in points.flat) < 1e-14
        )
    assert max(abs(logarithm(abs(x)) - math.log(abs(x))) for x in points.flat) < 1e-9


def test_a_tiny_negative_number_wraps_below_the_period():
    assert -1e-20 % 1 == 1.0
    assert 0 <= wrapped(-1e-20, 1.0) < 1
    assert wrapped(2.25, 1.0) == 0.25
