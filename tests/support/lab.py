"""The stages of a study as plain calls, so that tests need no Snakemake."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import draws
from syncburst.analysis.estimating import analyse
from syncburst.bursts.extraction import extract_bursts
from syncburst.config.checks import parse_config
from syncburst.evaluation.scoring import Trial, score
from syncburst.evaluation.truth import draw_truth
from syncburst.model.system import build_system
from syncburst.readers.networks.build import build_network
from syncburst.simulation.experiment import experiment_in
from syncburst.simulation.selection import select_window
from syncburst.simulation.tuner import WindowSettings
from syncburst.stability.msf import compute_msf
from syncburst.stability.search import find_orbits
from syncburst.stages.experiments import apparatus_of
from syncburst.stages.observation import simulate
from syncburst.stages.trials import replay

ROOT = Path(__file__).parents[2]
KAPPA = np.array([4, -1, 2, -6, -2]) * 1e-6
OMEGA = np.array([-3, 5, 1, 2, -5]) * 1e-6
PAPER = {"strength": 0.0477}
BOTH = [{"parameter": "kappa", "values": [*KAPPA]}, {"parameter": "omega", "values": [*OMEGA]}]
ROSSLER = {"system": "rossler", "mismatch": [{"parameter": "c", "values": [*100 * KAPPA]}]}


def samples(folder):
    path = ROOT.parent / "shared/samples" / folder
    if not path.is_dir():
        pytest.skip("The real instrument files are not beside this checkout.")
    return path


def command(*arguments, cwd=None):
    line = [sys.executable, "-m", "syncburst", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, cwd=cwd)


def stability(system, parameters=None, max_period=4, time_step=None):
    definition = json.dumps(build_system(system, parameters).definition)
    return _stability(definition, max_period, time_step)


@cache
def _stability(definition, max_period, time_step):
    system = build_system(json.loads(definition))
    orbits = find_orbits(system, max_period, time_step)
    return orbits, compute_msf(system, orbits)


def prepare(**settings):
    return _prepare(json.dumps(settings, sort_keys=True))


@cache
def _prepare(settings):
    config = parse_config(json.loads(settings))
    system, network = config.build_system(), build_network(config.network, config.nodes)
    orbits, msf = stability(system.definition, None, config.max_period, config.time_step)
    truth = draw_truth(config.model_dump(), network)
    asked = WindowSettings(**config.model_dump(include=set(WindowSettings.__dataclass_fields__)))
    asked = replace(asked, bits=config.instrument.bits)
    mismatch, wiring = truth.mismatch, truth.wiring
    window = select_window(system, network, mismatch, orbits, msf, asked, wiring)
    experiment = experiment_in(window, system, wiring, mismatch, orbits.attractor)
    experiment = replace(experiment, instrument=config.instrument.model_dump())
    return SimpleNamespace(network=network, window=window, experiment=experiment, mismatch=mismatch)


def evidence(study, ratio=0.0, noise=0.0, seed=0, bursts=1000, share=1.0):
    """`share` scales the mismatch, and leaves the noise as it was."""
    mismatch = {name: [share * x for x in values] for name, values in study.mismatch.items()}
    experiment = replace(
        study.experiment, mismatch=mismatch, noise_ratio=ratio / share, measurement_noise=noise
    )
    seed = draws.seed(seed)
    found = extract_bursts(simulate(experiment, seed, bursts, names=study.network.names))
    apparatus = apparatus_of(experiment, study.network, None)
    return SimpleNamespace(
        bursts=found, recording=replay(experiment, seed, found), apparatus=apparatus
    )


def run_method(method, seen, early_stop=True, **wrong):
    """As a study with exact links. `wrong` replaces parts of what the lab believes of it."""
    apparatus = replace(seen.apparatus, link_tolerance=0, **wrong)
    options = {"early_stop": early_stop, "with_baseline": True}
    return analyse(seen.recording, apparatus, method, seen.bursts, **options)


def judge(study, method, seen):
    """The estimate, and a score for each parameter."""
    estimate = run_method(method, seen)
    return estimate, *score([Trial(0, 0, estimate)], study.mismatch, study.network)
