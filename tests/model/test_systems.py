"""Systems from bug reports and standard lists. The values were measured with plain code."""

import math
from dataclasses import replace

import numpy as np
import pytest

import draws
from lab import ROOT, evidence, judge, prepare, stability
from syncburst import InputError
from syncburst.config.loading import read_config
from syncburst.model.system import build_system
from syncburst.stability.attractor import find_attractor
from syncburst.stability.diagnosis import seam_warning
from syncburst.stability.msf import MasterStability
from syncburst.stability.ranges import edge_errors, find_ranges, require_synchrony
from syncburst.stages.asking import preparation_for
from syncburst.stages.observation import simulate

approx = pytest.approx
slow = pytest.mark.slow

DUFFING = {
    "parameters": {"w": 1, "f": 0.3, "d": 0.2, "beta": -1},
    "flow": {"x": "v", "v": "f*cos(w*t) - beta*x - x^3 - d*v"},
    "coupling": {"x": "x", "v": "v"},
    "start": {"x": 0.1, "v": 0.25},
}
_RULKOV = {"x": "α/(1 + x^2) + y", "y": "y - σ*x - β"}
RULKOV = {
    "system": {
        "parameters": {"α": 4.1, "β": 0.001, "σ": 0.001},
        "map": _RULKOV,
        "coupling": _RULKOV,
        "start": {"x": 1, "y": 1},
    },
    "mismatch": [{"parameter": "α", "spread": 1e-6}],
}
HYPERCHAOS = {
    "parameters": {"a": 0.25, "b": 3, "c": 0.5, "d": 0.05},
    "flow": {"x": "-y - z", "y": "x + a*y + w", "z": "b + x*z", "w": "-c*z + d*w"},
    "coupling": {name: name for name in "xyzw"},
    "start": {"x": -10, "y": -6, "z": 0, "w": 10},
}
_KICKED = {"x": "x + p + k*sin(x)", "p": "p + k*sin(x)"}
STANDARD_MAP = {
    "parameters": {"k": 1},
    "map": _KICKED,
    "coupling": _KICKED,
    "wrap": {"x": "2*pi", "p": "2*pi"},
    "start": {"x": 0, "p": 6},
}


def test_the_driven_duffing_oscillator():
    orbits, msf = stability(DUFFING, max_period=2)
    assert orbits.lyapunov == approx(0.158, abs=0.002)
    assert find_ranges(msf).stable == [(approx(0.158, abs=0.004), math.inf)]
    assert set(orbits.period) == {1, 2}
    assert orbits.duration == approx(2 * math.pi * orbits.period)
    # Liouville's formula; and coupling in every variable lowers each exponent by α.
    multipliers = orbits.multiplier_real + 1j * orbits.multiplier_imag
    assert multipliers.prod(axis=1).real == approx(np.exp(-0.2 * orbits.duration), rel=0.01)
    near = msf.alpha < 1
    assert msf.orbits[:, near] == approx(orbits.exponent[:, None] - msf.alpha[near], abs=2e-3)
    assert (abs(msf.attractor - 0.158 + msf.alpha) < 4 * msf.error + 0.001)[near].all()


@slow
def test_a_phase_of_each_units_own_is_neutral():
    with_phase = DUFFING | {
        "flow": {"x": "v", "v": "f*cos(p) - beta*x - x^3 - d*v", "p": "w"},
        "wrap": {"p": 2 * math.pi},
        "start": {"x": 0.1, "v": 0.25, "p": 0},
    }
    with pytest.raises(InputError, match=r"No coupling.*neutral.*phase 'p'.*write the time t"):
        prepare(system=with_phase, strength=0.05, max_period=1)


@slow
@pytest.mark.parametrize("step", [None, 0.005])
def test_hyperchaotic_rossler_is_bounded(step):
    attractor = find_attractor(build_system(HYPERCHAOS), time_step=step)
    assert attractor.lyapunov == approx(0.112, rel=0.02)
    assert not step or attractor.interval / attractor.substeps == approx(step)


@slow
def test_a_step_that_is_too_long_is_blamed():
    with pytest.raises(InputError, match=r"time_step: the integration blows up at 0\.1,"):
        find_attractor(build_system(HYPERCHAOS), time_step=0.1)


@slow
def test_a_flow_that_does_diverge_is_tried_in_shorter_steps():
    with pytest.raises(InputError, match=r"diverges.*even in steps of"):
        find_attractor(build_system("rossler", {"a": 0.9}))


@slow
def test_chens_range_has_two_edges():
    chen = {
        "parameters": {"a": 35, "c": 28, "beta": "8/3"},
        "flow": {"x": "a*(y - x)", "y": "(c - a - z)*x + c*y", "z": "x*y - beta*z"},
        "coupling": {"z": "z"},
        "start": {"x": -10, "y": 0, "z": 37},
    }
    orbits, msf = stability(chen, max_period=1)
    assert orbits.lyapunov == approx(2.15, abs=0.02)
    [edges] = stable = find_ranges(msf).stable
    [errors] = edge_errors(msf, stable)
    assert edges == approx((5.35, 21.3), rel=0.015)
    assert (abs(np.subtract(edges, (5.35, 21.3))) < 3 * np.array(errors)).all()


@slow
def test_the_standard_maps_exponent_is_right_or_doubted():
    found = find_attractor(build_system(STANDARD_MAP))
    is_doubted = any("not converged" in warning for warning in found.warnings)
    assert found.lyapunov == approx(0.105, rel=0.1 if is_doubted else 0.02)


def test_a_coupling_that_jumps_at_the_end_of_an_angle_is_named():
    points = np.array([[0.3, 0.4]])
    assert "'p' wraps" in seam_warning(build_system(STANDARD_MAP), points)[0]
    assert not seam_warning(build_system(STANDARD_MAP | {"response": "sin(u)"}), points)
    assert not seam_warning(build_system("circle"), points[:, :1])


def test_rulkovs_map_bubbles_without_an_orbit():
    study = prepare(**RULKOV)
    assert (study.window.orbits, study.window.warnings) == ({}, [])
    assert judge(study, "pca", evidence(study, bursts=600))[1].angle_deg < 1
    bursting, quiet = (prepare(**RULKOV, strength=g).window for g in (0.09, 0.12))
    assert (bursting.modes[0].kind, bursting.warnings) == ("bubbling", [])
    assert quiet.modes[0].kind == "stable"
    assert "a pilot run saw no burst" in quiet.warnings[0]
    assert "not expected" not in quiet.warnings[0]


@slow
def test_a_spiking_map_gets_a_region_above_its_calm_level():
    spike = "x^2*exp(y - x) + k"
    chialvo = {
        "parameters": {"a": 0.89, "b": 0.18, "c": 0.28, "k": 0.025},
        "map": {"x": spike, "y": "a*y - b*x + c"},
        "coupling": {"x": spike},
        "start": {"x": 1, "y": 1},
    }
    study = prepare(system=chialvo)
    assert "clear of 'mismatch'" in study.window.warnings[0]
    assert judge(study, "pca", evidence(study, bursts=200))[1].angle_deg < 3


def test_a_mismatch_too_large_for_synchrony_is_not_taken_for_bursts():
    with pytest.raises(InputError, match=r"apart for over a tenth.*smaller 'mismatch'"):
        prepare(mismatch=[{"parameter": "kappa", "spread": 1e-3}], sampling_region=[1e-3, 2e-3])


def curve(exponent, error):
    alpha, none = np.linspace(0, 4, 401), np.zeros(0)
    values = exponent(alpha) + error * draws.rng(0).uniform(-2, 2, len(alpha))
    return MasterStability(
        alpha, values, none, np.zeros((0, 401)), none, 1.0, False, np.full(401, error)
    )


def test_noise_about_zero_makes_no_edge():
    msf = curve(lambda alpha: np.maximum(1 - alpha, 0), 1e-3)
    ranges = find_ranges(msf)
    assert (ranges.stable, ranges.neutral) == ([], [(approx(1, abs=0.02), math.inf)])
    with pytest.raises(InputError, match=r"neutral.*Couple more variables"):
        require_synchrony(build_system("henon"), msf, np.ones(1))
    assert len(find_ranges(replace(msf, error=np.zeros(0))).stable) > 10


def test_an_edges_error_is_that_of_psi_over_its_slope():
    msf = curve(lambda alpha: abs(alpha - 2) / 2 - 0.5, 1e-3)
    ranges = find_ranges(msf)
    assert (ranges.stable, ranges.neutral) == ([approx((1, 3), abs=0.005)], [])
    assert edge_errors(msf, ranges.stable) == [approx((2e-3, 2e-3), rel=0.2)]


def test_an_uncertain_edge_is_not_a_neutral_range():
    ranges = find_ranges(curve(lambda alpha: 1 - alpha, 0.05))
    assert (ranges.stable, ranges.neutral) == ([(approx(1, abs=0.15), math.inf)], [])


def test_a_narrow_rise_inside_a_stable_range_is_neutral_and_never_chosen():
    msf = curve(lambda alpha: 1 - alpha, 1e-3)
    rise = 2.5e-3 - 0.1 * abs(msf.alpha - 2) ** 2
    msf = replace(msf, attractor=np.maximum(1 - msf.alpha, rise - 20 * abs(msf.alpha - 2) ** 4))
    ranges = find_ranges(msf)
    assert len(ranges.stable) == 2 and ranges.kind(2) == "neutral"
    assert not msf.is_surely_stable(np.array([2.0])) and msf.is_surely_stable(np.array([1.5]))


def test_the_tent_map_has_no_bubbling_window():
    system = {"parameters": {"mu": 2}, "start": {"x": 0.3141}}
    system["map"] = system["coupling"] = {"x": "mu*min(x, 1 - x)"}
    window = preparation_for({"system": system, "nodes": 2}).window
    assert window.stable == [approx((0.5, 1.5), abs=0.002)] and not window.bubbling
    assert "no bubbling window" in window.warnings[-1]


def test_a_coupling_without_bursts_is_told_to_set_samples():
    experiment = prepare(strength=0.075).experiment
    with pytest.raises(InputError, match="set 'samples'"):
        simulate(experiment, 0, 100, budget=1e5)
    assert simulate(experiment, 0, 100, samples=20_000).steps == 20_000


def test_a_stable_range_ends_where_a_neutral_one_begins():
    ranges = find_ranges(curve(lambda alpha: np.where(alpha < 3, abs(alpha - 2) - 1, 0), 1e-3))
    assert ranges.stable == [approx((1, 3), abs=0.02)]
    assert ranges.in_strength(np.array([1.0, 2.0])).kind(1.8) == "neutral"


@pytest.mark.parametrize("nodes", [pytest.param(2, marks=slow), 5])
def test_a_masters_slaves_feel_the_strength_itself(nodes):
    study = prepare(system="logistic", network="one_way", nodes=nodes)
    [mode] = study.window.modes
    assert (mode.kind, mode.alpha) == ("bubbling", approx(study.window.strength))
    assert mode.exponent == approx(0.496 + math.log(abs(1 - mode.alpha)), abs=0.005)
    # The scale's standard error is then 0.013 or less. A pair's is 4% too large.
    _, found = judge(study, "gain", evidence(study, bursts=8000 if nodes == 2 else 2500))
    assert (found.angle_deg, found.scale) == (approx(0, abs=2), approx(1, abs=0.1))


@pytest.mark.parametrize("seen", [{"measurement_noise": 1e-3}, {"instrument": {"bits": 7}}])
def test_the_automatic_region_stays_clear_of_noise(seen):
    study = prepare(nodes=12, **seen)
    assert study.window.region[0] > 4e-3 > prepare(nodes=12).window.region[0]
    assert next(iter(seen)) in study.window.warnings[0]
    found = evidence(study, noise=seen.get("measurement_noise", 0), bursts=200)
    assert judge(study, "pca", found)[1].angle_deg < 3


def test_noise_that_leaves_no_region_is_refused():
    with pytest.raises(InputError, match="measurement_noise: only a deviation above"):
        prepare(measurement_noise=0.1)


@slow
@pytest.mark.parametrize("name", ["chua", "colpitts", "hindmarsh_rose"])
def test_a_built_in_system_is_chaotic_beyond_doubt(name):
    found = find_attractor(build_system(name), samples=4096)
    assert (found.lyapunov > 50 * found.lyapunov_error, found.warnings) == (True, [])


@slow
def test_a_circuits_units_change_nothing():
    """In the scaled form the time is in units of R C2, and H is x in place of v1/C1."""
    circuit = build_system(read_config(ROOT / "examples/chua_si.yaml")["system"])
    c1, c2, _, ga, gb, inductance, r = circuit.nominal
    scaled = {"alpha": c2 / c1, "beta": r**2 * c2 / inductance, "m0": r * ga, "m1": r * gb}
    (si, si_msf), (own, own_msf) = (
        stability(circuit.definition, None, 1),
        stability("chua", scaled, 1),
    )
    assert si.lyapunov * r * c2 == approx(own.lyapunov, rel=0.02)
    [(low, high)], [(scaled_low, _)] = find_ranges(si_msf).stable, find_ranges(own_msf).stable
    assert (low * r * c2 / c1, high) == (approx(scaled_low, rel=0.05), math.inf)
