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
