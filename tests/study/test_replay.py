"""A study makes a simulation again in place of storing it, so it must be the very same run."""

from dataclasses import replace

import pytest

import draws
from lab import KAPPA, PAPER, prepare
from syncburst.analysis import analyse
from syncburst.bursts.extraction import Bursts, extract_bursts
from syncburst.config.methods import METHODS
from syncburst.errors import InputError
from syncburst.storage import load, save
from syncburst.study.experiments import apparatus_of
from syncburst.study.observation import simulate
from syncburst.study.replay import estimate_replay

SEED = draws.seed(3)


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].needs_bursts])
def test_a_replay_that_rounds_otherwise_gives_no_estimate(method, tmp_path):
    study = prepare(**PAPER)
    experiment = replace(study.experiment, noise_ratio=0.3)
    save(extract_bursts(simulate(experiment, SEED, 60)), tmp_path / "bursts.nc")
    bursts = load(Bursts, tmp_path / "bursts.nc")
    apparatus = apparatus_of(experiment, study.network, None)

    def run(recording, bursts):
        return analyse(recording, apparatus, method, bursts, early_stop=True)

    assert estimate_replay(experiment, SEED, bursts, run).detected

    # The last digit, as another maths library would change it.
    elsewhere = replace(experiment, mismatch={"kappa": (KAPPA + 2e-16).tolist()})
    with pytest.raises(
        InputError, match=rf"seed {SEED} comes out differently.*--forcerun simulate"
    ):
        estimate_replay(elsewhere, SEED, bursts, run)
    # The first release had other random numbers, and stored nothing by which to tell.
    with pytest.raises(InputError, match=r"earlier version.*--forcerun simulate"):
        estimate_replay(experiment, SEED, replace(bursts, fingerprint=None), run)


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].needs_bursts])
def test_the_methods_based_on_bursts_need_no_replay(method):
    study = prepare(**PAPER)
    experiment = replace(study.experiment, noise_ratio=0.3)
    bursts = replace(extract_bursts(simulate(experiment, SEED, 60)), fingerprint=None)
    apparatus = apparatus_of(experiment, study.network, None)
    found = estimate_replay(experiment, SEED, bursts, lambda x, b: analyse(x, apparatus, method, b))
    assert found.status == "ok"


@pytest.mark.parametrize("share", [0.01, 0.3, 1.0])
def test_all_that_was_read_is_checked_and_little_more_is_made(share):
    experiment = replace(prepare(**PAPER).experiment, noise_ratio=0.3)
    bursts = extract_bursts(simulate(experiment, SEED, 200))
    times, stop = bursts.fingerprint[::2], int(share * bursts.steps / bursts.replicas)

    def replay_spoilt(is_spoilt):
        """It reads a part, and then the start again."""
        marks = list(bursts.fingerprint)
        marks[1::2] = [x + is_spoilt(time) for time, x in zip(times, marks[1::2], strict=True)]
        estimate_replay(
            experiment,
            SEED,
            replace(bursts, fingerprint=marks),
            lambda recording, _: [recording.read(stop - 1, stop), recording.read(0, 1)],
        )

    with pytest.raises(InputError, match="comes out differently"):
        replay_spoilt(lambda time: time >= stop)
    replay_spoilt(lambda time: time > 2 * max(stop, min(times)))


def test_a_fingerprint_of_the_end_alone_will_do():
    """As the second release stored it."""
    experiment = replace(prepare(**PAPER).experiment, noise_ratio=0.3)
    bursts = extract_bursts(simulate(experiment, SEED, 60))
    time, checksum = bursts.fingerprint[:2]

    def replay_with(*marks):
        stored = replace(bursts, fingerprint=list(marks))
        estimate_replay(experiment, SEED, stored, lambda recording, _: recording.read(0, 1))

    replay_with(time, checksum)
    with pytest.raises(InputError, match="comes out differently"):
        replay_with(time, checksum + 1)
