"""A study makes a simulation again in place of storing it, so it must be the very same run."""

from dataclasses import replace

import pytest

from lab import KAPPA, PAPER, prepare
from syncburst.analysis import analyse
from syncburst.bursts.extraction import Bursts, extract_bursts
from syncburst.config.methods import METHODS
from syncburst.errors import InputError
from syncburst.storage import load, save
from syncburst.study.experiments import apparatus_of, replay
from syncburst.study.observation import simulate


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].needs_bursts])
def test_a_replay_that_rounds_otherwise_gives_no_estimate(method, tmp_path):
    study = prepare(**PAPER)
    experiment = replace(study.experiment, noise_ratio=1.0)
    save(extract_bursts(simulate(experiment, 3, 20)), tmp_path / "bursts.nc")
    bursts = load(Bursts, tmp_path / "bursts.nc")
    apparatus = apparatus_of(experiment, study.network, None)
    assert analyse(replay(experiment, 3, bursts), apparatus, method, bursts).detected

    # The last digit, as another maths library would change it.
    elsewhere = replace(experiment, mismatch={"kappa": (KAPPA + 2e-16).tolist()})
    with pytest.raises(InputError, match=r"seed 3 comes out differently.*--forcerun simulate"):
        analyse(replay(elsewhere, 3, bursts), apparatus, method, bursts)
