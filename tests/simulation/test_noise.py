"""The simulation's two noises, as they show in a system that forgets its state at each step."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import draws
from syncburst.model.network import named_network
from syncburst.model.system import build_system
from syncburst.recordings.recording import Trigger
from syncburst.simulation.ensemble import Ensemble
from syncburst.simulation.experiment import Experiment

FORGETFUL = {
    "parameters": {"a": 0.0},
    "map": {"x": "0*a*x", "y": "0*y"},
    "coupling": {"x": "x"},
    "start": {"x": 0.1, "y": 0.1},
}
SAMPLES = 4096
KINDS = {"dynamical": {"noise_ratio": 1.0}, "measurement": {"measurement_noise": 1.0}}
each_kind = pytest.mark.parametrize("kind", KINDS)
pytestmark = pytest.mark.xdist_group("noise")


def ensemble(seed=0, stream=0, chunk=SAMPLES, **noise):
    experiment = Experiment(
        system=build_system(FORGETFUL),
        wiring=named_network("all_to_all", 2).wiring(),
        mismatch={"a": [-1, 1]},
        pool=np.eye(2),
        strength=0,
        region=(1, 2),
        cycle=1,
        decay=1,
    )
    never = Trigger(np.inf, np.inf, np.inf, 0)
    return Ensemble(
        replace(experiment, **noise), never, draws.seed(seed), stream=stream, chunk=chunk
    )


@cache
def noise(kind, seed=0, stream=0):
    """[sample, source]: each replica's variables on each node, with a standard deviation of 1."""
    return ensemble(seed, stream, **KINDS[kind]).advance()[0].values.reshape(SAMPLES, -1)


def assert_independent(first, second, same=False):
    """No pair of sources is correlated, in its values or their squares, nor are all on average."""
    # The largest of 260,000 normal scores is about 4.6. Those of squares have a longer tail.
    for power, most in (1, 6.5), (2, 7.5):
        a, b = (stats.zscore(each**power) for each in (first, second))
        scores = a.T @ b / np.sqrt(len(a))
        scores = scores[np.triu_indices(len(scores), 1)] if same else scores
        assert abs(scores).max() < most
        assert scores.var() == pytest.approx(1, abs=0.02)
        assert abs(scores.mean()) < 4.5 / np.sqrt(scores.size)


def test_the_kicks_are_the_bits_of_numpys_sfc64():
    running = ensemble(chunk=16, noise_ratio=1.0)
    states = running.state.generators[0].T.copy()
    drawn = np.rint(running.advance()[0].values * 2**31 / 3**0.5).astype(np.int32)
    drawn = drawn.reshape(-1, len(states), 2).view(np.uint64)[..., 0]
    for state, ours in zip(states, drawn.T, strict=True):
        theirs = np.random.SFC64()
        theirs.state = theirs.state | {"state": {"state": state}}
        np.testing.assert_array_equal(ours, theirs.random_raw(len(ours)))
    assert len(np.unique(running.state.generators[:, 0])) == 2 * len(states)


@each_kind
def test_each_noise_has_its_distribution_in_every_replica(kind):
    law = stats.uniform(-(3**0.5), 12**0.5) if kind == "dynamical" else stats.norm()
    shares = law.cdf(noise(kind))
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 1e-4
    assert stats.chisquare(np.histogram(shares, 4096, (0, 1))[0]).pvalue > 1e-4
    assert noise(kind).var() == pytest.approx(1, abs=0.004)
    assert stats.kstest(stats.kstest(shares, "uniform").pvalue, "uniform").pvalue > 1e-4


def test_measurement_noise_has_normal_tails():
    running, edges = ensemble(chunk=512, measurement_noise=1.0), np.array([3, 4, 4.5, 5])
    beyond, total = np.zeros((2, len(edges))), 0
    while total < 5e7:
        values = running.advance()[0].values
        far, total = values[~(abs(values) < edges[0])], total + values.size
        assert np.isfinite(far).all()
        beyond += [(far[:, None] > edges).sum(axis=0), (far[:, None] < -edges).sum(axis=0)]
    least, most = stats.poisson.interval(1 - 1e-4, total * stats.norm.sf(edges))
    assert ((least <= beyond) & (beyond <= most)).all()


@each_kind
def test_replicas_nodes_and_variables_are_independent(kind):
    assert_independent(noise(kind), noise(kind), same=True)


@each_kind
@pytest.mark.parametrize("lag", [1, 2, 16])
def test_no_source_follows_its_own_past_or_anothers(kind, lag):
    assert_independent(noise(kind)[lag:], noise(kind)[:-lag])


def test_seeds_pilots_and_the_two_noises_are_independent():
    assert_independent(noise("dynamical"), noise("dynamical", seed=1))
    assert_independent(noise("dynamical", seed=1), noise("dynamical", stream=1))
    assert_independent(noise("measurement"), noise("measurement", seed=1))
    assert_independent(noise("dynamical"), noise("measurement"))


def test_neither_noise_depends_on_the_other_or_on_the_size_of_a_block():
    running = ensemble(chunk=7, noise_ratio=1.0, measurement_noise=1.0)
    both = np.concatenate([running.advance()[0].values.copy() for _ in range(3)]).reshape(21, -1)
    np.testing.assert_array_equal(both, (noise("dynamical") + noise("measurement"))[:21])
