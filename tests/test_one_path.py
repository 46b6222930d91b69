"""A study and a lab's file take one way to an estimate, and the truth is not on it."""

import ast
import gc
import json
import re
from types import FunctionType, ModuleType

import numpy as np
import pytest
import yaml

import draws
import syncburst
from lab import PAPER, command, evidence, prepare, run_method, samples
from syncburst.config.methods import METHODS
from syncburst.estimators import pca
from syncburst.io.sources import PACKAGE, closure, module_files
from syncburst.recordings.coupling import find_coupling
from syncburst.recordings.deviation import split
from syncburst.simulation.experiment import Experiment
from syncburst.simulation.run import Run
from syncburst.stages.example import write_csv

# Each part imports only from those before it.
ORDER = """io model compiled config readers stability recordings bursts simulation estimators
response analysis trimming planning evaluation figures report stages study api cli __init__
__main__""".split()  # noqa: SIM905


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            stem = [node.module] if isinstance(node, ast.ImportFrom) else []
            for alias in node.names:
                package, *parts = ".".join([*stem, alias.name]).split(".")
                if package == "syncburst":
                    yield parts[0] if parts and parts[0] in ORDER else "__init__"


def test_a_stage_knows_nothing_of_snakemake():
    for path in closure(*module_files("stages")):
        assert not re.search(r"(import|from) snakemake", path.read_text()), path


def test_imports_run_one_way():
    backwards = [
        (str(path.relative_to(PACKAGE)), other)
        for path in PACKAGE.rglob("*.py")
        for other in imported_by(path)
        if ORDER.index(other) > ORDER.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert not backwards


@pytest.mark.parametrize("method", METHODS)
def test_no_method_imports_the_truth(method):
    used = closure(*module_files(f"estimators.{method}"))
    folders = {path.relative_to(PACKAGE).parts[0] for path in used}
    assert "recordings" in folders
    assert not folders & {"simulation", "stages", "study", "evaluation"}


def reachable(start):
    """Through attributes, containers and closures, but not through modules' globals."""
    seen, waiting = {}, [start]
    while waiting:
        if id(each := waiting.pop()) not in seen and not isinstance(each, ModuleType | type):
            seen[id(each)] = each
            is_function = isinstance(each, FunctionType)
            waiting += (
                [each.__closure__, each.__defaults__] if is_function else gc.get_referents(each)
            )
    return seen.values()


def test_what_a_method_is_given_holds_no_reference_to_the_experiment(monkeypatch):
    study, given = prepare(**PAPER), []
    monkeypatch.setattr(pca, "estimate", lambda e, real=pca.estimate: real(given.append(e) or e))
    run_method("pca", evidence(study, bursts=20))
    assert not any(isinstance(each, Experiment | Run) for each in reachable(given[0]))
    # The search does find one where there is one.
    direct = Run(study.experiment, 0).recording(study.network.names)
    assert any(isinstance(each, Experiment) for each in reachable(direct))


SCOPE = {"instrument": {"bits": 12, "gain": 0.01, "offset": 0.05}}
FLOW = {"system": "rossler", "mismatch": [{"parameter": "c", "spread": 7e-3}], "strength": 0.04}
CASES = {
    "map": (PAPER | SCOPE, 1e-3, 200),
    "flow": (FLOW | {"instrument": SCOPE["instrument"] | {"variables": ["x"]}}, 0.01, 100),
    "blowout": ({"protocol": "blowout"} | SCOPE, 1e-3, 1000),
}


@pytest.mark.parametrize(
    "case", ["map", *(pytest.param(k, marks=pytest.mark.slow) for k in ("flow", "blowout"))]
)
def test_a_file_of_a_simulation_gives_the_studys_estimate(case, tmp_path):
    settings, noise, bursts = CASES[case]
    study = prepare(**settings, measurement_noise=noise)
    seen = evidence(study, 0.3, noise, bursts=bursts)
    write_csv(tmp_path / "take.csv", seen.recording, study.experiment, seen.recording.steps)
    known = {key: settings[key] for key in ("system", "protocol") if key in settings}
    known |= {"strength": study.experiment.strength, "mismatch": list(study.mismatch)}
    known["sampling_region"] = [
        float(np.sin(2 * np.pi * x)) if case != "flow" else x for x in study.window.region
    ]
    (tmp_path / "lab.yaml").write_text(yaml.safe_dump(known))
    options = ["--json", "--config", "lab.yaml"]
    options += ["--coupling-channel", "coupling"] * (case == "blowout")
    for method in [name for name in METHODS if (name, case) != ("gain", "flow")]:
        printed = command("estimate", "take.csv", "--method", method, *options, cwd=tmp_path)
        values = json.loads(printed.stdout)["estimates"][0]["values"]
        estimate = run_method(method, seen, early_stop=False)
        ours = estimate.estimates[0]
        sign = 1 if estimate.signed else np.sign(np.dot(values, ours.values))
        distance = np.mean(((sign * np.array(values) - ours.values) / ours.stderr) ** 2) ** 0.5
        print(f"{case}, {method}: {distance:.2f} standard errors apart")
        assert distance < 1  # they are calibrated on other segments; two draws are √2 apart


@pytest.mark.parametrize("leads", [False, True])
def test_the_row_in_which_the_coupling_steps_is_found(leads):
    seen = evidence(prepare(protocol="blowout", measurement_noise=1e-3), 0.3, 1e-3, bursts=300)
    block = seen.recording.read(0, seen.recording.length)
    shown, values = block.coupling_factor.T.ravel(), block.values[:, :, 0].transpose(2, 0, 1)
    found = find_coupling(5, np.roll(shown, -leads), *split(values.reshape(-1, 5), 1.0), None)
    assert (found.hold, found.leads) == (1, leads)


def test_a_count_of_nodes_that_equals_the_default_is_still_checked():
    record = draws.rng(0).random((100, 4))
    with pytest.raises(syncburst.InputError, match=r"4 channels.*5 nodes"):
        syncburst.estimate(record, {"network": "ring", "nodes": 5})


def test_another_labs_file_reaches_an_estimator():
    folder = samples("../cases/mended")
    estimate = syncburst.estimate(folder / "master_slave.csv", channels=["x1", "x2"])
    assert (estimate.method, estimate.status, len(estimate.estimates)) == ("learned", "ok", 1)


def test_a_record_without_an_answer_still_shows_its_signals():
    record = draws.rng(0).random((5000, 3))
    estimate = syncburst.estimate(record)
    assert estimate.status == "not_synchronized"
    row, signals = estimate.excerpt["row"], np.transpose(estimate.excerpt["signals"])
    assert signals == pytest.approx(record[row : row + len(signals)], rel=1e-4)
