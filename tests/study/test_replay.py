"""A study makes a simulation again in place of storing it, and notices if it is another run."""

from dataclasses import replace

import pandas as pd
import pytest

import draws
from lab import KAPPA, PAPER, prepare
from studies import SMALL, Study
from syncburst.analysis.estimating import analyse
from syncburst.bursts.extraction import Bursts, extract_bursts
from syncburst.config.methods import METHODS
from syncburst.estimators.result import Estimate
from syncburst.io.ledger import sha256
from syncburst.io.storage import load, provenance, save
from syncburst.stages.experiments import apparatus_of
from syncburst.stages.observation import simulate
from syncburst.stages.trials import ANOTHER_DRAW, estimate_replay

SEED = draws.seed(3)


def never():
    raise AssertionError("The bursts were sought again.")


def is_another_draw(experiment, bursts, fingerprint, *starts):
    def read(recording, _):
        for start in starts:
            recording.read(start, start + 1)
        return Estimate("own", [], 0, 0)

    stored = replace(bursts, fingerprint=fingerprint)
    return bool(estimate_replay(experiment, SEED, stored, read, lambda: bursts).warnings)


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].needs_bursts])
def test_a_replay_that_rounds_otherwise_is_another_draw(method, tmp_path):
    study = prepare(**PAPER)
    experiment = replace(study.experiment, noise_ratio=0.3)
    # The last digit, as another maths library would change it.
    elsewhere = replace(experiment, mismatch={"kappa": (KAPPA + 2e-16).tolist()})
    save(extract_bursts(simulate(elsewhere, SEED, 60)), tmp_path / "bursts.nc")
    stored, own = (
        load(Bursts, tmp_path / "bursts.nc"),
        extract_bursts(simulate(experiment, SEED, 60)),
    )
    apparatus = apparatus_of(experiment, study.network, None)

    def run(recording, bursts):
        return analyse(recording, apparatus, method, bursts, early_stop=True)

    here = estimate_replay(experiment, SEED, own, run, never)
    assert here.detected and ANOTHER_DRAW not in here.warnings
    again = estimate_replay(experiment, SEED, stored, run, lambda: own)
    assert again.warnings == [*here.warnings, ANOTHER_DRAW]
    assert (again.estimates, again.steps) == (here.estimates, here.steps)


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].needs_bursts])
def test_the_methods_based_on_bursts_need_no_replay(method):
    study = prepare(**PAPER)
    experiment = replace(study.experiment, noise_ratio=0.3)
    bursts = replace(extract_bursts(simulate(experiment, SEED, 60)), fingerprint=None)
    apparatus = apparatus_of(experiment, study.network, None)
    found = estimate_replay(
        experiment, SEED, bursts, lambda x, b: analyse(x, apparatus, method, b), never
    )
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
        return is_another_draw(experiment, bursts, marks, stop - 1, 0)

    assert replay_spoilt(lambda time: time >= stop)
    assert not replay_spoilt(lambda time: time > 2 * max(stop, min(times)))


def test_a_fingerprint_of_the_end_alone_will_do():
    """As the second release stored it."""
    experiment = replace(prepare(**PAPER).experiment, noise_ratio=0.3)
    bursts = extract_bursts(simulate(experiment, SEED, 60))
    time, checksum = bursts.fingerprint[:2]
    assert not is_another_draw(experiment, bursts, [time, checksum], 0)
    assert is_another_draw(experiment, bursts, [time, checksum + 1], 0)
    assert is_another_draw(experiment, bursts, None, 0)  # as the first release stored it


@pytest.mark.slow
@pytest.mark.parametrize("length", [{}, {"samples": 100_000}])
def test_a_study_carries_on_with_another_draw_and_says_so(length, tmp_path):
    study = Study(tmp_path, SMALL | {"noise_ratios": [0.3], "methods": ["filter"]} | length)
    study.run("results/accuracy.csv")
    before = study.accuracy()
    # The stored bursts seem to be of another run, and of a shorter one.
    [path] = study.results.glob("bursts/*/*.nc")
    old, bursts = sha256(path), load(Bursts, path)
    other = replace(bursts, fingerprint=[bursts.fingerprint[0], 0], steps=bursts.steps // 2)
    save(other, path, **provenance(path))
    for record in study.results.glob("provenance/**/*.json"):
        record.write_text(record.read_text().replace(old, sha256(path)))
    study.run("--forcerun", "estimate")
    assert "another draw" in (study.results / "report.html").read_text()
    pd.testing.assert_frame_equal(study.accuracy(), before, check_exact=True)
