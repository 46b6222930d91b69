"""Systems as people type them: constants by formula, named parts, the time, and delays."""

import math
import random

import pytest

import draws
from syncburst import InputError
from syncburst.config.checks import parse_config
from syncburst.model.system import build_system

approx = pytest.approx


def forced(force, **more):
    return {
        "parameters": {"a": 0.3, "w": 2},
        "flow": {"x": "v", "v": f"{force} - x"},
        "coupling": {"x": "x"},
        "start": {"x": 0.1, "v": 0},
    } | more


def rate(system, **state):
    return system.rule[0].evaluate(system.parameters | state)


def test_a_constant_may_be_a_formula_wherever_a_number_is():
    definition = forced(
        "a", parameters={"a": "8/3", "w": 1}, wrap={"x": "2*pi"}, start={"x": "a/2", "v": "1e-5"}
    )
    system = parse_config({"system": definition, "parameters": {"w": "1/sqrt(3)"}}).build_system()
    assert system.parameters == {"a": 8 / 3, "w": approx(3**-0.5)}
    assert (system.start, system.wrap) == ((1e-5, 4 / 3), (0, 2 * math.pi))


@pytest.mark.parametrize(
    ("value", "why"),
    [("1/0", "real number"), ("sqrt(-1)", "real number"), ("2*w", "define"), ("10n", "10e-9")],
)
def test_a_constant_that_is_none_is_refused_by_its_key(value, why):
    with pytest.raises(InputError, match=f"(?s)system.parameters.a: .*{why}"):
        build_system(forced("a", parameters={"a": value, "w": 1}))


def test_a_named_part_is_its_formula_in_brackets():
    define = {"gap": "x - v", "diode(x)": "a*abs(x) + w"}
    system = build_system(forced("2*gap*diode(v - 1)", define=define))
    assert rate(system, x=0.5, v=-2.0) == approx(2 * 2.5 * (0.3 * 3 + 2) - 0.5)


@pytest.mark.parametrize(
    "define",
    [
        {"p0": "p1", "p1": "p0"},
        {f"p{k}(z)": f"p{k + 1}(z + 1)*p{k + 1}(2*z)" for k in range(1, 30)}
        | {"p0": "p1(x)", "p30(z)": "z"},
    ],
    ids=["circular", "doubling"],
)
def test_named_parts_obey_the_limits_after_expansion(define):
    with pytest.raises(InputError, match=r"itself|written out|expan"):
        build_system(forced("p0", define=define))


@pytest.mark.parametrize(
    ("force", "period"),
    [
        ("a*cos(w*t + 1)", math.pi),
        ("sin(2*pi*t/5)*x", 5),
        ("sin(w*t) + sin(3*t)", 2 * math.pi),
        ("where(mod(t, 3) < 1, a, -a)", 3),
        ("sin(t) + sin(sqrt(2)*t)", None),
        ("sin(t^2)", None),
        ("exp(-t)*sin(t)", None),
    ],
)
def test_a_drives_period_is_read_from_its_formula(force, period):
    system = build_system(forced(force))
    assert (system.state_variables, system.drive_period) == (("v", "x"), approx(period))


@pytest.mark.parametrize("seed", range(20))
def test_a_drive_repeats_after_its_period(seed):
    rng = random.Random(draws.seed(seed))
    m, n, w, t = rng.randint(1, 6), rng.randint(1, 6), 10 ** rng.uniform(-2, 2), rng.uniform(0, 9)
    system = build_system(forced(f"sin({m}*w*t)*cos({n}*w*t + 1)"), {"w": w})
    assert system.drive_period == approx(2 * math.pi / w / math.gcd(m, n))
    now, later = (rate(system, x=0.0, v=0.0, t=t + k * system.drive_period) for k in (0, 1))
    assert later == approx(now, abs=1e-9)


@pytest.mark.parametrize(
    "own",
    [
        {"parameters": {"a": 1, "t": 2}},
        {"flow": {"t": "x", "x": "-a*t"}, "start": {"t": 1, "x": 0}},
    ],
)
def test_a_t_of_ones_own_keeps_its_meaning(own):
    assert build_system(forced("a*t") | own).clock is None


def test_units_cannot_differ_in_the_drives_frequency():
    with pytest.raises(InputError, match="'w' sets the frequency"):
        parse_config({"system": forced("cos(w*t)"), "mismatch": [{"parameter": "w", "spread": 1}]})


@pytest.mark.parametrize("force", ["x[n-1]", "delay(x, w)", "x_tau"])
def test_a_delay_is_called_a_delay(force):
    with pytest.raises(InputError, match=r"write a delay as x\(t - T\)"):
        build_system(forced(force))


def test_the_default_mismatch_suits_a_capacitance_in_farads():
    config = parse_config({"system": forced("a", parameters={"a": "10e-9"})})
    assert config.mismatch[0].spread == approx(3.44e-12, rel=1e-6, abs=0)
