"""Stability on networks whose links act one way."""

import numpy as np
import pytest

from lab import stability
from syncburst.compiled.tangent import linearize
from syncburst.io.errors import InputError
from syncburst.model.network import Network, named_network
from syncburst.model.system import build_system
from syncburst.stability.modes import NetworkStability

LOGISTIC = build_system("logistic")


def on(network):
    return NetworkStability(LOGISTIC, network, *stability("logistic")[-2:])


def test_a_chain_has_one_eigenvalue_and_a_directed_ring_the_roots_of_one():
    assert named_network("chain", 30).spectrum == {1: 29}
    assert named_network("directed_ring", 4).spectrum == {1 - 1j: 1, 1 + 1j: 1, 2: 1}


def test_a_map_coupled_through_itself_has_the_closed_form_at_complex_alpha():
    found = on(named_network("directed_ring", 3))
    lyapunov, plane = found.orbits.lyapunov, found.plane(0.5)
    for mode in found.modes(0.5):
        assert (mode.alpha, abs(mode.alpha_imag)) == pytest.approx((0.75, 3**0.5 / 4))
        assert mode.exponent == pytest.approx(lyapunov + np.log(0.5), abs=3e-3)
    distance = abs(1 - np.add(plane.alpha, 1j * np.array(plane.alpha_imag)[:, None]))
    error = np.array(plane.exponent) - lyapunov - np.log(np.maximum(distance, 1e-9))
    assert abs(error[distance > 0.01]).max() < 0.02
    # |1 − gλ|² = 1 − 3g + 3g², which must be below exp(−2λ).
    edges = np.sort(np.roots([3, -3, 1 - np.exp(-2 * lyapunov)]))
    np.testing.assert_allclose(found.strengths.stable, [edges], rtol=0.01)


def test_a_long_directed_ring_cannot_synchronize():
    with pytest.raises(InputError, match="No coupling synchronizes this network"):
        _ = on(named_network("directed_ring", 20)).strengths


def test_of_many_modes_the_outermost_decide():
    weights = np.random.default_rng(1).random((20, 20)) ** 2 * (1 - np.eye(20))
    found = on(Network(tuple(map(str, range(20))), weights))
    [edges] = found.strengths.stable
    for edge in edges:
        assert abs(np.log(abs(1 - edge * found.eigenvalues)).max() + found.orbits.lyapunov) < 0.02


@pytest.mark.slow
def test_a_flows_step_at_complex_alpha_continues_that_at_real_alpha():
    """One step of Runge and Kutta is a polynomial of the fourth degree in α."""
    rossler, point, real = build_system("rossler"), np.array([[1.0, -4.0, 0.3]]), np.arange(5.0)
    steps = linearize(rossler, point.repeat(5, axis=0), real, 0.2)[1].reshape(5, -1)
    expected = np.vander([1 + 2j], 5) @ np.polyfit(real, steps, 4)
    found = linearize(rossler, point, 1 + 2j, 0.2)[1].reshape(1, -1)
    np.testing.assert_allclose(found, expected, atol=1e-10)
