"""Largest Lyapunov exponents against the list in `sprott.py`."""

import numpy as np
import pytest

import plain_flows
from sprott import CONSERVATIVE, DISSIPATIVE
from syncburst.model.system import build_system
from syncburst.stability.attractor import find_attractor

pytestmark = pytest.mark.slow

# The listed exponent is not that of the listed equations. Plain code, with this step and for this
# time, shows it.
DISPUTED = {
    "rucklidge": (lambda t, x, y, z: (-2 * x + 6.7 * y - y * z, x, y**2 - z), 0.04, 400),
    "moore-spiegel": (lambda t, x, y, z: (y, z, -z + (14 - 20 * x**2) * y - 6 * x), 0.01, 500),
    "labyrinth": (lambda t, x, y, z: (np.sin(y), np.sin(z), np.sin(x)), 0.1, 2000),
    "pendulum": (lambda t, x, y: (y, np.sin(0.5 * t) - np.sin(x)), 0.05, 2000),
}
LISTED = DISSIPATIVE | CONSERVATIVE


def doubted(systems):
    """Those that carry a warning; the others must be within 5%."""
    names = []
    for name, (definition, listed) in systems.items():
        if name in DISPUTED:
            continue
        found = find_attractor(build_system(definition))
        print(f"{name}: {found.lyapunov:.4f} for {listed}", *found.warnings)
        if found.warnings:
            names.append(name)
        else:
            assert found.lyapunov == pytest.approx(listed, rel=0.05), name
    return names


def test_the_dissipative_systems(full):
    """Every second one, which makes 24; or all with --full."""
    assert len(doubted(dict([*DISSIPATIVE.items()][:: 1 if full else 2]))) <= 3


def test_the_conservative_systems_are_right_or_doubted(full):
    maps = {name: each for name, each in CONSERVATIVE.items() if "map" in each[0]}
    assert "cat" not in doubted(CONSERVATIVE if full else maps)


@pytest.mark.parametrize("name", DISPUTED)
def test_where_the_list_differs_plain_code_sides_with_us(name, full):
    if name in CONSERVATIVE and not full:
        pytest.skip("It needs a long plain run; pass --full.")
    (definition, listed), (slope, step, time) = LISTED[name], DISPUTED[name]
    plain = plain_flows.exponent(slope, [*definition["start"].values()], step, time)
    print(f"{name}: {plain:.4f} by plain code")
    assert find_attractor(build_system(definition)).lyapunov == pytest.approx(plain, rel=0.03)
    assert plain != pytest.approx(listed, rel=0.04)
