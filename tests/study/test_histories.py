"""Through changes, copies and restores, the scores are those of a fresh run, and no more runs."""

import os
import shutil
import time

import pandas as pd
import pytest

from lab import KAPPA
from studies import SMALL, Study

pytestmark = pytest.mark.slow

SETTINGS = SMALL | {"noise_ratios": [0], "methods": ["pca"]}
FIRST_SIMULATION = f"results/bursts/ratio_0/seed_{SMALL['first_seed']}.nc"
LETTERS = {"select_window": "w", "simulate": "s", "score": "r"}


def run(study, early, late, seeds, *arguments):
    """The jobs that ran. `early` acts from the window on, and `late` from the simulations on."""
    study.configure(mismatch_scale=early, bursts=10 * late, seeds=seeds)
    started = time.time()
    study.run(*arguments or ["results/accuracy.csv"], "--cores=2")
    if not arguments:
        scores, values = study.accuracy(), pd.read_csv(study.results / "estimates.csv")
        assert scores.bursts.tolist() == [10 * late] * seeds
        assert values.truth[:5].tolist() == pytest.approx(early * (KAPPA - KAPPA.mean()))
    logs = [log for log in study.results.glob("logs/**/*.log") if log.stat().st_mtime > started]
    rules = [log.relative_to(study.results).parts[1].removesuffix(".log") for log in logs]
    return "".join(letter * rules.count(rule) for rule, letter in LETTERS.items())


def restore(study, backup, keeps_dates=True):
    shutil.rmtree(study.results)
    shutil.copytree(
        backup, study.results, copy_function=shutil.copy2 if keeps_dates else shutil.copy
    )


def test_changes(tmp_path):
    study = Study(tmp_path / "study", SETTINGS)
    assert run(study, 1, 1, 2) == "wssr"
    assert run(study, 1, 1, 2) == ""
    assert run(study, 1, 1, 3) == "sr"
    assert run(study, 1, 2, 3) == "sssr"
    assert run(study, 1, 1, 2) == "ssr"

    # Without its dates, the dropped seed looks as new as the others.
    copy = Study(tmp_path / "copy", SETTINGS)
    shutil.copytree(study.results, copy.results)
    now = time.time()
    for path in copy.results.rglob("*"):
        os.utime(path, (now, now))
    assert run(copy, 1, 1, 3) == "sr"

    assert run(study, 1, 1, 3) == "sr"
    run(study, 2, 1, 3, "--dry-run")
    assert run(study, 1, 1, 3) == ""


def test_copies_and_restores(tmp_path):
    study, backup = Study(tmp_path / "study", SETTINGS), tmp_path / "backup"
    run(study, 1, 1, 3)
    shutil.copytree(study.results, backup)
    run(study, 2, 1, 3, FIRST_SIMULATION)
    assert run(study, 2, 1, 3) == "ssr"

    copy = Study(tmp_path / "copy", SETTINGS)
    shutil.copytree(study.results, copy.results)
    assert run(copy, 2, 1, 3) == ""
    assert run(copy, 2, 2, 3) == "sssr"

    restore(study, backup)
    assert run(study, 2, 1, 3) == "wsssr"
    shutil.copytree(backup, study.results, dirs_exist_ok=True)
    assert run(study, 2, 1, 3) == "wsssr"
    restore(study, backup)
    run(study, 2, 1, 3, FIRST_SIMULATION)
    assert run(study, 2, 1, 3) == "ssr"
    for early in 2, 1:
        restore(study, backup, keeps_dates=False)
        run(study, early, 1, 3)
