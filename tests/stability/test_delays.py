"""Delays in formulas, in the integrator, and in the exponents."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import syncburst
from syncburst.compiled.arithmetic import exponential, logarithm, power
from syncburst.compiled.tangent import evolve
from syncburst.config.checks import parse_config
from syncburst.model.network import named_network
from syncburst.model.system import build_system
from syncburst.recordings.link_delay import lags_of
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.run import Run
from syncburst.stability.search import find_orbits
from syncburst.stability.transverse import Transverse
from syncburst.stages.preparation import Preparation


def linear(rate, **more):
    system = {"parameters": {"a": 1.0, "T": 1.0}, "flow": {"x": rate}, "coupling": {"x": "x"}}
    return system | {"start": {"x": 1.0}} | more


def test_the_functions_of_a_power_are_the_librarys():
    for x in np.geomspace(1e-30, 1e30, 97):
        assert logarithm(x) == pytest.approx(math.log(x), rel=1e-14, abs=1e-15)
        assert exponential(math.log(x)) == pytest.approx(x, rel=1e-13)
        assert power(x, 9.65) == pytest.approx(x**9.65, rel=1e-12)
    cases = [(-2.0, 3.0), (-2.0, -2.0), (0.0, 2.5), (0.0, 0.0), (10.0, 400.0), (math.inf, 2.0)]
    assert [power(*each) for each in cases] == pytest.approx([-8, 0.25, 0, 1, math.inf, math.inf])
    assert np.isnan([power(-2.0, 0.5), power(math.nan, 2.0), exponential(math.nan)]).all()


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("-x(t - a*x)", "depends on x"),
        ("-x(t - sin(t))", "depends on t"),
        ("-x(t - x(t - 1))", "depends on x"),
        ("-x(t + T)", "a delay of x is -1"),
        ("-x(t - T + a)", "a delay of x is -?0"),
        ("x(t - 1) + x(t - 2) + x(t - 3) + x(t - 4) + x(t - T)", "4 different delays"),
        ("-x[t - 1]", r"write a delay as x\(t - T\)"),
    ],
)
def test_a_delay_that_cannot_be_is_refused(rate, message):
    with pytest.raises(syncburst.InputError, match=message):
        build_system(linear(rate))


def test_a_delay_is_a_formula_in_the_parameters():
    system = build_system(linear("f(2*T) - x(t - T - a/4)", define={"f(d)": "x(t - d)^2"}))
    assert sorted(system.delays) == [1.25, 2.0]
    assert (system.own_parameters, system.clock) == (["T", "a"], None)
    assert pickle.loads(pickle.dumps(system)).delays == system.delays


def test_a_delay_too_long_for_memory_is_refused():
    with pytest.raises(syncburst.InputError, match="1 GB"):
        evolve(build_system(linear("-x(t - 1e9)")), np.ones((1, 1)), 1, 0.1)


def test_the_method_of_steps():
    """x′ = −x(t − 1) from a constant past is 1 − t + (t − 1)²/2 − (t − 2)³/6 up to t = 3."""
    path = evolve(build_system(linear("-x(t - T)")), np.ones((1, 1)), 3, 1.0, 400)[0]
    np.testing.assert_allclose(path.ravel(), [0, -1 / 2, -1 / 6], atol=2e-6)


def test_the_past_is_of_fourth_order_between_the_steps():
    """At a T = π/2 the exponent is zero, so what is found is the integrator's error."""
    system = build_system(linear("-a*x(t - T)"), {"T": math.pi / 2})

    def error(substeps):
        x = evolve(system, np.ones((1, 1)), 400, math.pi / 2 * 1.0001, substeps, skip=40)[0].ravel()
        sizes = np.hypot(x[1:], x[:-1])
        return abs(math.log(sizes[-40:].mean() / sizes[:40].mean()))

    assert error(7) < error(3) / 12 < 0.05


def test_a_simulation_goes_on_from_its_checkpoint():
    system, pool = build_system("mackey_glass"), np.linspace(0.6, 1.2, 64)[:, None]
    wiring, mismatch = named_network("ring", 3).wiring(), {"T": [0.01, 0, -0.01]}
    experiment = Experiment(system, wiring, mismatch, pool, 0.2, (0.1, 0.2), 48, 0.02, 3.0, 4)
    first, second = (Run(replace(experiment, noise_ratio=0.01), 1) for _ in range(2))
    first.read(0, 3000)
    second.restore({key: np.copy(each) for key, each in first.snapshot().items()})
    values = first.read(6000, 6010).values
    np.testing.assert_array_equal(second.read(6000, 6010).values, values)
    assert 1e-5 < values.std(axis=1).mean() < 0.02


def test_links_make_each_follower_lag():
    np.testing.assert_allclose(lags_of(named_network("chain", 4)), [-1.5, -0.5, 0.5, 1.5])
    np.testing.assert_allclose(lags_of(named_network("ring", 4)), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({}, "Give a number as 'strength'"),
        ({"strength": 0.2, "network": "star"}, "no synchronous state"),
        ({"strength": 0.2, "link_spread": 0.1}, "no synchronous state"),
        ({"strength": 0.2, "system": "logistic"}, "needs a flow"),
    ],
)
def test_a_study_refuses_links_that_leave_no_one_orbit(more, message):
    with pytest.raises(syncburst.InputError, match=message):
        Preparation(parse_config({"system": "rossler", "link_delay": 0.3} | more), [])


def test_the_exponents_of_mackey_and_glass():
    """Ψ is from plain code, and −γ where the coupling cancels the feedback."""
    orbits = find_orbits(system := build_system("mackey_glass"), 4)
    assert orbits.lyapunov == pytest.approx(0.0051, abs=2e-4)
    found = Transverse(system, orbits).typical(np.array([0.1, 0.2, 0.5, 1, 1.5]), 16).exponent
    np.testing.assert_allclose(found, [0, -0.005, -0.026, -0.1, -0.023], atol=1e-3)


@pytest.mark.slow
def test_exponents_agree_with_jitcdde():
    """benchmarks/delays.py prints its values: 0.0235 ± 0.0003 and −0.0744 ± 0.0009."""
    assert find_orbits(build_system("optoelectronic"), 4).lyapunov == pytest.approx(
        0.0235, abs=1e-3
    )
    config = {"system": "rossler", "nodes": 2, "strength": 0.2, "link_delay": 0.3}
    study = Preparation(parse_config(config), [])
    found = Transverse(study.system, study.orbits).typical(np.array([0.4]), 128)
    assert found.exponent[0] == pytest.approx(-0.0744, abs=3e-3)
