"""The code of docs/extending.md and docs/python.md, and mistakes that one can make with it."""

import json
import re
import sys

import numpy as np
import pytest
import xarray as xr

import draws
import plain
import syncburst
from extending import WAYS, check_way
from lab import KAPPA, PAPER, ROOT, command
from studies import SMALL, Study
from syncburst.analysis.estimating import find_bursts
from syncburst.analysis.request import Request
from syncburst.readers.networks.build import build_network
from syncburst.stages.own_methods import own_method

OWN = {"estimators": {"mine": "mine.py"}, "methods": ["pca", "mine"]}


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_a_way_to_add_rules(way, tmp_path, full):
    if not full:
        pytest.skip("The test of the installed wheel runs these; pass --full for the checkout.")
    check_way(way, tmp_path, [sys.executable, "-m", "snakemake"], None, syncburst.SNAKEFILE)


def test_an_importing_workflow_keeps_its_own_keys_and_names(tmp_path):
    study = Study(tmp_path, {"samples": ["a", "b"], "syncburst": SMALL})
    (tmp_path / "Snakefile").rename(tmp_path / "Ours")
    own = 'configfile: "config.yaml"\nrule all:\n    input: "results/accuracy.csv", "x.a-b"\n'
    own += 'include: "Ours"\nassert config["samples"] == ["a", "b"]\n'
    own += 'rule free:\n    output: touch("x.{seed}")\n'
    own += 'module two:\n    snakefile: "Ours"\n    config: config\n    prefix: "other"\n'
    (tmp_path / "Snakefile").write_text(own + "use rule * from two as two_*\n")
    assert study.plan()["free"] == 1 and study.plan("study")["report"] == 1
    assert "other/results/window.json" in study.dry_run("two_all")


@pytest.mark.slow
def test_a_method_of_ones_own_is_scored_and_runs_again_when_its_file_changes(tmp_path):
    study = Study(tmp_path, SMALL | OWN)
    source = (ROOT / "examples/my_method.py").read_text()
    assert len(source.splitlines()) < 20
    assert source.split('"""\n\n')[1] in (ROOT / "docs/extending.md").read_text()
    (tmp_path / "mine.py").write_text(source)
    assert "“mine” estimates the mismatch" in " ".join(study.run().split())
    table = study.accuracy().set_index("method")
    assert table.angle_deg["mine"].values == pytest.approx(table.angle_deg["pca"].values, abs=0.1)
    assert table.detected["mine"].isna().all()
    assert "mine" in (study.results / "figures/accuracy.csv").read_text()
    (tmp_path / "mine.py").write_text(source.replace("data.patterns", "data.pattern"))
    assert study.plan() == {"estimate": 2, "score": 1, "figures": 1, "report": 1}
    output = study.run(succeeds=False)
    assert "mine.py, line 7: AttributeError" in output and "Traceback" not in output


@pytest.fixture(scope="module")
def simulated():
    return syncburst.simulate(PAPER, 200_000, draws.seed(), ratio=0.3)


def run_own(source, data, folder):
    (file := folder / "mine.py").write_text(source)
    request = Request(data, None, {})
    method = own_method("mine", {"own_method": {"file": [str(file)]}}, {"mismatch": ["kappa"]})
    return method(request.recording, find_bursts(request.recording, request.apparatus))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def estimate(data)\n    pass", "mine.py, line 1: expected ':'"),
        ("\nimport nothing_of_the_kind", "mine.py, line 2: ModuleNotFoundError"),
        ("def guess(data): pass", "has no function 'estimate"),
        ("\n\ndef estimate(data): return [1, 2]", "mine.py, line 3: 'estimate' must return 5"),
        ("def estimate(data): pass", "must return 5"),
        ("def estimate(data): return {'value': [0] * 5}", "must return 5"),
        ("def estimate(data): raise SystemExit", "mine.py, line 1: SystemExit"),
    ],
)
def test_a_mistake_in_a_method_names_its_file_and_line(source, message, simulated, tmp_path):
    with pytest.raises(syncburst.InputError, match=message):
        run_own(source, simulated, tmp_path)


def test_a_method_gets_the_signal_and_may_state_its_errors(simulated, tmp_path):
    source = "def estimate(data):\n    first = data.signal()[0, ::-1, 0]\n"
    source += "    return dict(values=first, stderr=[1] * 5, p_value=1e-3, absolute=True)"
    estimate = run_own(source, simulated, tmp_path)
    first = simulated["signal"].values[0, :, 0]
    assert estimate.estimates[0].values == pytest.approx(first - first.mean())
    assert estimate.detected and estimate.signed


def test_a_recordings_config_never_runs_a_method(simulated, tmp_path):
    (tmp_path / "mine.py").write_text("open('ran', 'w')")
    (tmp_path / "lab.yaml").write_text(json.dumps(OWN))
    np.save(tmp_path / "take.npy", simulated["signal"][:20_000, :, 0])
    for method, status in ([], 0), (["--method", "mine"], 2):
        done = command("estimate", "take.npy", "--config", "lab.yaml", *method, cwd=tmp_path)
        assert done.returncode == status and not (tmp_path / "ran").exists()


def test_estimate_takes_a_simulation_and_does_not_read_its_truth(simulated):
    assert simulated["signal"].dims == ("sample", "node", "variable")
    assert simulated.sizes["sample"] == 200_000
    assert simulated["truth"].sel(parameter="kappa").values == pytest.approx(KAPPA - KAPPA.mean())
    result = syncburst.estimate(simulated.assign(truth=0 * simulated["truth"]))
    assert result.method == "filter" and plain.degrees(result.estimates[0].values) < 1
    assert (
        syncburst.estimate(simulated["signal"], {"strength": "auto"}).estimates == result.estimates
    )


@pytest.mark.slow
def test_the_functions_give_the_rules_numbers_and_write_nothing(tmp_path, monkeypatch):
    settings = SMALL | {"samples": 50_000, "noise_ratios": [1], "measurement_noise": 1e-4}
    settings |= {"methods": ["mine"], "estimators": OWN["estimators"]}
    study = Study(tmp_path / "study", settings)
    spy = "def estimate(data):\n    data.signal().to_netcdf('seen.nc')\n"
    spy += "    open('known', 'w').write(repr(vars(data)))\n    return range(5)"
    (study.folder / "mine.py").write_text(spy)
    study.run("results/accuracy.csv")
    monkeypatch.chdir(tmp_path)
    for name in "orbits", "msf":
        stored = xr.load_dataset(study.results / f"{name}.nc")
        xr.testing.assert_equal(getattr(syncburst, name)(settings), stored)
    signal = syncburst.simulate(settings)["signal"]
    xr.testing.assert_equal(signal, xr.load_dataarray(study.folder / "seen.nc"))
    assert "4e-06" not in (study.folder / "known").read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


@pytest.mark.slow
def test_the_worked_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/python.md").read_text().partition("## From formulas to a plot")[2]
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], found := {})
    assert (tmp_path / "lozi.png").stat().st_size > 10_000
    assert plain.degrees(found["found"].values, found["data"]["truth"][0].values) < 5


@pytest.mark.parametrize(
    ("network", "links"),
    [
        ({"kind": "watts_strogatz", "k": 6, "p": 0.3}, 90),
        ({"kind": "barabasi_albert", "m": 2}, 56),
        ({"kind": "erdos_renyi", "p": 1}, 435),
    ],
)
def test_a_network_by_name(network, links):
    one, same, other = (build_network(nodes=30, seed=seed, **network).weights for seed in (1, 1, 2))
    assert one.sum() == 2 * links and (one == one.T).all() and (one == same).all()
    assert (one != other).any() or links == 435


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ({"kind": "erdos_renyi", "p": 0.01}, "not connected.*Raise 'p'"),
        ({"kind": "erdos_renyi", "m": 2}, "erdos_renyi takes p"),
        ({"kind": "barabasi_albert", "m": 20}, "below the number of nodes"),
        ({"kind": "small_world"}, "network.kind: it should be 'watts_strogatz'"),
        ("watts_strogatz", "write it as {kind: watts_strogatz, k"),
    ],
)
def test_a_network_that_cannot_be_made(network, message):
    with pytest.raises(syncburst.InputError, match=message):
        syncburst.simulate({"network": network, "nodes": 20})
