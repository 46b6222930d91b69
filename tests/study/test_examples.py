"""Every example through Snakemake: as shipped with --full, and else with fewer experiments."""

import re

import pandas as pd
import pytest

import draws
from lab import ROOT
from studies import Study
from syncburst.config.loading import read_config

pytestmark = pytest.mark.slow

# The most that any method's median angle may be without noise.
LIMITS = {
    "paper": 5,
    "logistic": 5,
    "henon": 5,
    "ikeda": 5,
    "lozi": 5,
    "ring": 3,
    "blowout": 3,
    "rossler": 3,
    "lorenz": 3,
    "chua": 3,
    "duffing": 3,
    "rulkov": 3,
    "chua_si": 3,
    "colpitts": 3,
    "hindmarsh_rose": 3,
}


def run_example(name, folder, full):
    settings = read_config(ROOT / f"examples/{name}.yaml") | {"output": "results"}
    if not full:
        settings |= {"seeds": 1, "noise_ratios": [0], "search_iterations": 10**5}
        settings |= {"bursts": min(settings.get("bursts", 300), 300), "early_stop": True}
        if name == "chua":  # strongly damped, which makes its noise levels hard to find
            settings |= {"noise_ratios": [0, 0.3], "first_seed": 3}
    study = Study(folder, settings | {"first_seed": draws.seed(settings.get("first_seed", 0))})
    study.run()
    table = study.accuracy().assign(size=lambda rows: rows.scale.abs())
    medians = table.groupby(["ratio", "method"])[["angle_deg", "size"]].median()
    print(medians.round(3).to_string())
    peaks = [
        int(re.search(r"(\d+) MB", log.read_text())[1]) for log in study.results.rglob("*.log")
    ]
    assert max(peaks) < 1000
    return medians, (study.results / "report.html").read_text()


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.only_full(name="chua_si")
@pytest.mark.only_full(name="colpitts")
@pytest.mark.only_full(name="hindmarsh_rose")
@pytest.mark.only_full(name="lozi")
@pytest.mark.only_full(name="ikeda")
@pytest.mark.only_full(name="lorenz")
@pytest.mark.only_full(name="chua")
def test_an_example_finds_its_mismatch(name, tmp_path, full):
    medians, page = run_example(name, tmp_path, full)
    assert medians.angle_deg[0].max() <= LIMITS[name]
    assert "does not fit" not in page
    assert ("is hidden" in page) == (name == "ring")
    if name != "paper":
        assert medians["size"][0, "filter"] == pytest.approx(1, abs=0.02)
    elif full:
        assert 4000 <= medians["size"][1.678, "signs"] <= 7000


def test_unequal_links_mislead_the_methods_based_on_bursts(tmp_path, full):
    medians, _ = run_example("unequal_links", tmp_path, full)
    assert medians.angle_deg[0, "pca"] > 10
    assert max(medians.angle_deg[0, "learned"], medians.angle_deg[0, "filter"]) < 3


def test_twelve_noisy_circle_maps_need_no_region_by_hand(tmp_path):
    settings = {"nodes": 12, "measurement_noise": 1e-3, "seeds": 1, "noise_ratios": [0]}
    study = Study(tmp_path, settings | {"first_seed": draws.seed()})
    study.run()
    assert study.accuracy().angle_deg.max() < 3
    assert "bursts are sampled from a deviation of" in (study.results / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "figure"),
    [("sweep", "map_measurement_noise_ratio"), ("waiting", "waiting_mismatch_scale")],
)
def test_a_sweep_shows_its_trend(name, figure, tmp_path, full):
    settings = read_config(ROOT / f"examples/{name}.yaml") | {"output": "results"}
    smaller = {
        "seeds": 1,
        "noise_ratios": settings["noise_ratios"][:2],
        "methods": settings["methods"][-1:],
    }
    study = Study(tmp_path, settings | {"first_seed": draws.seed()} | ({} if full else smaller))
    study.run()
    drawn = pd.read_csv(study.results / f"figures/{figure}.csv")
    if name == "sweep":
        errors = drawn.query("panel == 'filter'").groupby("x").value.mean()
        assert errors[1e-3] > 3 * errors[0]
    else:
        waits = drawn.groupby("x").y.mean()
        assert waits.is_monotonic_decreasing and waits[0.1] > 10 * waits[30]


def test_a_small_world(tmp_path, full):
    settings = read_config(ROOT / "examples/small_world.yaml") | {"output": "results"}
    study = Study(tmp_path, settings | {"first_seed": draws.seed(), "seeds": 1 + full})
    study.run()
    assert study.accuracy().whole_angle_deg.max() < 4
