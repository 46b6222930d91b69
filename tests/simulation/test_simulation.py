import itertools
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray
from scipy.integrate import solve_ivp
from scipy.stats import ks_2samp

import draws
import plain
from lab import KAPPA, PAPER, ROOT, ROSSLER, prepare
from syncburst import InputError
from syncburst.bursts.extraction import Bursts, extract_bursts
from syncburst.bursts.scanning import Scan
from syncburst.evaluation.truth import draw_truth
from syncburst.io.storage import load, save
from syncburst.model.network import named_network
from syncburst.model.system import build_system
from syncburst.recordings.deviation import largest, split
from syncburst.recordings.recording import Trigger
from syncburst.recordings.survey import survey_of
from syncburst.simulation.checkpoint import Checkpoint
from syncburst.simulation.ensemble import Ensemble
from syncburst.simulation.fusing import pays
from syncburst.stages.observation import simulate
from syncburst.stages.trials import replay

SEED = draws.seed()
NEVER = Trigger(np.inf, np.inf, np.inf, 0)
DUFFING = {
    "parameters": {"d": 0.25, "f": 0.4},
    "flow": {"x": "y", "y": "x - x^3 - d*y + f*cos(t)"},
    "coupling": {"x": "x", "y": "y"},
    "start": {"x": 0.1, "y": 0.1},
}


def paper(**changes):
    return replace(prepare(**PAPER).experiment, **changes)


def states(experiment, samples=200, seed=0, fused=None):
    """[sample, replica, node, variable]"""
    ensemble = Ensemble(experiment, NEVER, draws.seed(seed), chunk=samples, fused=fused)
    return ensemble.advance()[0].values.transpose(0, 3, 1, 2)


def driven(**changes):
    system = build_system(DUFFING)
    pool = draws.rng(0).uniform(0, 1, (50, 3))
    experiment = paper(system=system, mismatch={"d": [-1e-3, 0, 1e-3]}, pool=pool, substeps=3)
    return replace(experiment, wiring=named_network("path", 3).wiring(), interval=0.3, **changes)


def test_each_step_is_that_of_a_plain_simulator():
    theta = states(paper())[..., 0]
    np.testing.assert_allclose(theta[1:], plain.circle_step(theta[:-1], KAPPA) % 1, atol=1e-13)


@pytest.mark.parametrize("kind", ["ring", "star", "path", "one_way"])
def test_a_sparse_network_steps_by_its_laplacian(kind):
    network = named_network(kind, 5)
    theta = states(paper(wiring=network.wiring()), 30, fused=False)[..., 0]
    laplacian = np.diag(network.weights.sum(axis=1)) - network.weights
    expected = plain.circle_step(theta, KAPPA, 0) + 0.0477 * np.sin(2 * np.pi * theta @ laplacian.T)
    np.testing.assert_allclose(theta[1:], expected[:-1] % 1, atol=1e-13)


def unequal_one_way():
    settings = {"mismatch": [], "mismatch_scale": 1, "link_spread": 0.1, "output_spread": 1e-6}
    return draw_truth(settings, named_network("one_way", 5)).wiring


@pytest.mark.parametrize(
    "make",
    [
        paper,
        lambda: paper(wiring=unequal_one_way(), coupling_factor=0.9),
        pytest.param(lambda: prepare(system="henon").experiment, marks=pytest.mark.slow),
        pytest.param(lambda: prepare(**ROSSLER).experiment, marks=pytest.mark.slow),
        driven,
    ],
    ids=["paper", "unequal links", "henon", "rossler", "driven"],
)
def test_the_fused_and_the_general_kernel_give_the_very_same_run(make):
    experiment = replace(make(), noise_ratio=3, measurement_noise=1e-6)
    trigger, runs = Trigger(1e-4, 2e-4, 3e-5, 3), []
    for fused in True, False:
        ensemble = Ensemble(experiment, trigger, SEED, chunk=300, fused=fused)
        block, events = ensemble.advance()
        runs.append((*block, events, ensemble.sizes, *ensemble.state))
    assert pays(experiment.system, experiment.wiring)
    for ours, theirs in zip(*runs, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_both_noises_have_the_stated_size():
    theta = states(paper(noise_ratio=1.678))[..., 0]
    kicks = (theta[1:] - plain.circle_step(theta[:-1], KAPPA) + 0.5) % 1 - 0.5
    assert (kicks.std(), abs(kicks).max()) == pytest.approx((1e-5 / 3**0.5, 1e-5), rel=0.01)
    errors = states(paper(measurement_noise=1e-3)) - states(paper())
    assert errors.std() == pytest.approx(1e-3, rel=0.01)


def test_a_drives_clock_gets_no_noise():
    calm = states(driven(), 20)
    for noise in {"noise_ratio": 5}, {"measurement_noise": 1e-3}:
        noisy = states(driven(**noise), 20)
        np.testing.assert_array_equal(noisy[..., 2], calm[..., 2])
        assert (noisy[..., :2] != calm[..., :2]).all()
    assert (calm[..., 2] == calm[..., :1, 2]).all()


def test_a_flow_follows_solve_ivp():
    experiment = prepare(**ROSSLER).experiment
    path = states(experiment, 17)[:, 0]

    def slope(_, state):
        return plain.rossler_slope(state.reshape(5, 3), 100 * KAPPA, experiment.strength).ravel()

    exact = solve_ivp(slope, (0, 16 * experiment.interval), path[0].ravel(), rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(path[-1].ravel(), exact.y[:, -1], atol=5e-3)


def test_a_flows_noise_does_not_depend_on_its_step():
    experiment = replace(prepare(**ROSSLER).experiment, interval=0.01)
    for substeps in 1, 16:
        calm, noisy = (
            states(replace(experiment, substeps=substeps, noise_ratio=r), 1) for r in (0, 2)
        )
        assert (noisy - calm).std() == pytest.approx(2 * (100 * KAPPA).std() * 0.1, rel=0.09)


def test_phases_across_the_seam_are_close():
    mean, deviation = split(np.array([0.999, 0.001]), 1.0)
    assert min(mean, 1 - mean) < 1e-12
    assert deviation == pytest.approx([-0.001, 0.001])


def plain_onsets(experiment, trigger, replicas, samples):
    """The deviations at the onsets of a simulation in NumPy, and how often one got stuck."""
    rng, kick = draws.rng(0), experiment.noise * 3**0.5
    theta = np.repeat(rng.uniform(0.21, 0.46, (replicas, 1)), 5, axis=1)
    calm, away, onsets, stuck = np.zeros(replicas), np.zeros(replicas), [], 0
    armed = np.ones(replicas, bool)
    for _ in range(samples):
        theta = (plain.circle_step(theta, KAPPA) + rng.uniform(-kick, kick, theta.shape)) % 1
        deviation = (theta - theta[:, :1] + 0.5) % 1 - 0.5
        deviation -= deviation.mean(axis=1, keepdims=True)
        size = abs(deviation).max(axis=1)
        calm = np.where(size < trigger.rearm, calm + 1, 0)
        armed |= calm >= trigger.dwell
        onsets.append(deviation[armed & (size >= trigger.low)])
        armed &= size < trigger.low
        away = np.where(armed, 0, away + 1)
        reset = away > experiment.patience
        theta[reset] = rng.uniform(0.21, 0.46, (reset.sum(), 1))
        armed, stuck = armed | reset, stuck + reset.sum()
    return np.concatenate(onsets), stuck


def test_bursts_come_as_often_and_look_as_a_plain_simulation_has_them():
    experiment = paper(noise_ratio=1.678)
    bursts = extract_bursts(simulate(experiment, SEED, 10_000))
    trigger = Scan(replay(experiment, SEED, bursts), experiment.region, False).trigger
    onsets, stuck = plain_onsets(experiment, trigger, 500, 12_000)
    usable = onsets[largest(onsets) <= trigger.high]
    assert len(bursts) == 10_000
    assert len(usable) > 1000
    share = 500 * 12_000 / bursts.steps
    for ours, theirs in [
        (len(bursts), len(usable)),
        (bursts.counts["jumped"], len(onsets) - len(usable)),
        (bursts.counts["trapped"], stuck),
    ]:
        assert abs(ours * share - theirs) < 4 * np.sqrt(theirs * (1 + share))
    for node in range(5):
        assert ks_2samp(bursts.pattern[:, node], usable[:, node]).pvalue > 1e-4
    assert np.all(abs(np.sin(2 * np.pi * largest(bursts.pattern)) - 0.5) <= 0.1 + 1e-6)


def test_the_replay_is_the_record_in_which_the_bursts_were_found():
    experiment = paper(noise_ratio=1, measurement_noise=1e-3)
    bursts = extract_bursts(simulate(experiment, SEED, 30))
    recording = replay(experiment, SEED, bursts)
    block = recording.read(0, recording.length)
    record = survey_of(recording).channels.correct(block.values, block.joined)[:, :, 0]
    deviation = split(record.transpose(2, 0, 1).reshape(-1, 5), 1.0)[1]
    np.testing.assert_allclose(deviation[bursts.time], bursts.pattern, atol=3e-4)  # recalibrated
    assert (largest(deviation[bursts.time - 1]) < bursts.region[0]).all()


@pytest.mark.parametrize("instrument", [{}, {"gain": 0.01, "bits": 14}])
def test_a_scan_of_the_replay_cuts_the_stretches_that_the_run_did(instrument):
    """The run's scan holds on to the simulation's own blocks, and this one copies them."""
    experiment = paper(noise_ratio=3, instrument=instrument)
    stretches = simulate(experiment, SEED, 200)
    again = Scan(
        replay(experiment, SEED, extract_bursts(stretches)), experiment.region, True
    ).to_end()
    count = len(stretches.time)
    np.testing.assert_array_equal(again.time[:count], stretches.time)
    np.testing.assert_allclose(again.mean[:count], stretches.mean, atol=1e-4)
    np.testing.assert_allclose(again.deviation[:150], stretches.deviation[:150], atol=1e-4)


def test_a_seed_decides_the_run_and_more_bursts_only_extend_it():
    short, long, other = (
        extract_bursts(simulate(paper(noise_ratio=1), draws.seed(seed), count)).pattern
        for seed, count in [(1, 20), (1, 40), (2, 20)]
    )
    np.testing.assert_array_equal(short, long[:20])
    assert not np.allclose(short, other)


def test_a_run_resumes_from_its_checkpoint(tmp_path):
    checkpoint, first_report = Checkpoint(tmp_path / "saved", "key", seconds=0), []

    def interrupt(bursts, _):
        if bursts >= 150 and checkpoint.path.exists():
            raise KeyboardInterrupt

    checkpoint.is_due = lambda: True
    with pytest.raises(KeyboardInterrupt):
        simulate(paper(noise_ratio=3), SEED, 200, progress=interrupt, checkpoint=checkpoint)
    resumed = simulate(
        paper(noise_ratio=3),
        SEED,
        200,
        checkpoint=checkpoint,
        progress=lambda n, _: first_report.append(n),
    )
    whole = simulate(paper(noise_ratio=3), SEED, 200)
    assert first_report[0] >= 150
    for name in "time", "deviation", "mean":
        np.testing.assert_array_equal(getattr(resumed, name), getattr(whole, name))
    assert Checkpoint(checkpoint.path, "other settings").load() is None


def test_a_run_without_bursts_stops_and_says_what_to_change():
    with pytest.raises(InputError, match=r"No usable burst.*'strength'"):
        simulate(prepare(strength=0.078).experiment, SEED, 1000, budget=1e6)


def test_a_diverging_replica_is_restarted_and_counted():
    experiment = replace(prepare(system="henon").experiment, noise_ratio=5000, region=(0.1, 0.3))
    stretches = simulate(experiment, SEED, 1000)
    assert stretches.counts["diverged"] > 0
    assert np.isfinite(extract_bursts(stretches).pattern).all()


def test_500_nodes_use_the_kernel_that_was_compiled_for_10():
    kernels = []
    for nodes in 10, 500:
        wiring = named_network("all_to_all", nodes).wiring()
        ensemble = Ensemble(paper(wiring=wiring, mismatch={"kappa": [0] * nodes}), NEVER, SEED)
        assert np.isfinite(ensemble.advance()[0].values).all()
        kernels.append(ensemble._run)
    assert kernels[0] is kernels[1]
    assert len(kernels[0].signatures) == 1


@pytest.mark.slow
def test_a_processor_without_vectors_gives_the_very_same_run():
    program = (
        "import sys, zlib; sys.path.append('../simulation'); from test_simulation import *;"
        "print(zlib.crc32(states(paper(noise_ratio=1, measurement_noise=1e-3)).tobytes()))"
    )
    ours, theirs = (
        subprocess.check_output(
            [sys.executable, "-c", program], cwd=ROOT / "tests/support", env=os.environ | processor
        )
        for processor in ({}, {"NUMBA_CPU_NAME": "generic"})
    )
    assert int(ours) == int(theirs)


def test_a_stored_result_describes_itself_and_comes_back_whole(tmp_path):
    bursts = extract_bursts(simulate(paper(), SEED, 10))
    save(bursts, tmp_path / "b.nc", seed=0)
    with xarray.open_dataset(tmp_path / "b.nc") as dataset:
        assert {"format_version", "package_version", "settings", "seed"} <= set(dataset.attrs)
        assert set(dataset.dims) <= set(dataset.coords)
        assert all(
            "long_name" in each.attrs
            for each in itertools.chain(dataset.values(), dataset.coords.values())
        )
    again = load(Bursts, tmp_path / "b.nc")
    for name in Bursts.__dataclass_fields__:
        np.testing.assert_array_equal(getattr(again, name), getattr(bursts, name))
    save(bursts, tmp_path / "b.nc", format_version=99)
    with pytest.raises(InputError, match="Upgrade"):
        load(Bursts, tmp_path / "b.nc")
