"""Sweeps. The tests that need a finished one share it, and leave it as they found it."""

import json
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lab import ROOT
from studies import SMALL, Study
from syncburst.io.errors import InputError
from syncburst.study.outline import Outline
from syncburst.study.room import figure_names

BASE = {
    "mismatch": [{"parameter": "kappa", "spread": 3e-5}],
    "samples": 100_000,
    "noise_ratios": [0.3],
    "seeds": 2,
    "first_seed": SMALL["first_seed"],
    "methods": ["pca", "filter"],
}
# α = 0.3 does not synchronize, and α = 2.2 does not burst.
SWEEP = {"nodes": [4, 5], "alpha": [0.3, 1.4, 2.2]}
SUMMARY = {"score": 1, "draw_sweep": 1, "report_sweep": 1}
shared = pytest.mark.xdist_group("sweep")


def at_points(count):
    return {"simulate": 2 * count, "estimate": 2 * count}


@cache
def finished(parent):
    study = Study(parent / "sweep", BASE | {"sweep": SWEEP})
    study.jobs, study.output = study.plan(), study.run()
    return study


@pytest.fixture
def study(tmp_path_factory):
    yield (study := finished(tmp_path_factory.getbasetemp()))
    study.configure()


def outline(**settings):
    return Outline(ROOT, settings, [])


@pytest.mark.parametrize(
    ("key", "values", "first"),
    [
        ("parameters.kappa", [0.57, 0.58], "find_orbits"),
        ("max_period", [2, 3], "find_orbits"),
        ("nodes", [3, 4], "select_window"),
        ("network", ["ring", {"kind": "erdos_renyi", "p": 0.9}], "select_window"),
        ("mismatch_scale", [1, 2], "select_window"),
        ("sampling_region", [[0.1, 0.2], "linear"], "select_window"),
        ("instrument.bits", [8, 12], "select_window"),
        ("instrument.gain", [0, 0.01], "simulate"),
        ("samples", ["1e4", 20_000], "simulate"),
        ("bursts", [10, 20], "simulate"),
        ("channel_limits.gain", [0.1, "1%"], "estimate"),
        ("early_stop", [True, False], "estimate"),
    ],
)
def test_a_key_is_in_the_paths_from_the_first_stage_that_it_changes(key, values, first):
    study = outline(sweep={key: values})
    rules = ["find_orbits", "compute_msf", "select_window", "simulate", "estimate"]
    for rule in rules:
        wildcards = (
            {study.wildcards[key]: x.choices[key].label, "method": "filter" * (rule == "estimate")}
            for x in study.points
        )
        one, other = (study.instructions(rule, each)[1]["made_with"] for each in wildcards)
        is_before = rules.index(rule) < rules.index(first)
        assert (study.keys(rule) == ()) == is_before
        assert (one == other) == is_before


def test_paths_are_readable_and_the_same_however_the_values_are_written():
    one = outline(sweep={"nodes": [5, 3.0], "instrument": {"bits": 8}, "measurement_noise": "1e-3"})
    other = outline(sweep={"measurement_noise": [0.001], "instrument.bits": [8], "nodes": [3, 5]})
    assert one.estimates == other.estimates
    place = "results/instrument.bits~8/measurement_noise~0.001/nodes~3/estimates"
    assert str(one.estimates[0].parents[1]) == place
    odd = outline(sweep={"parameters.omega": ["1/2", "1*2", "(1)/2"]})
    assert len({each.parents[2] for each in odd.estimates}) == 3
    assert {each.parents[3].name for each in odd.estimates} == {"results"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sweep": {"node": [3]}}, "sweep.node: there is no such key. Did you mean 'nodes'"),
        ({"sweep": {"instrument.bit": [8]}}, "instrument.bit: there is no such key"),
        ({"sweep": {"nodes": [3, 1]}}, "Where nodes = 1: nodes: it should be"),
        ({"sweep": {"nodes": [3, 3.0]}}, "listed twice"),
        ({"sweep": {"nodes": []}}, "list its values"),
        ({"sweep": [3]}, "write each key"),
        ({"sweep": {"seeds": [1, 2]}}, "cannot be swept"),
        ({"sweep": {"alpha": [1], "strength": [1]}}, "set the same thing"),
        ({"sweep": {"system.response": ["u"]}, "system": "henon"}, "is no mapping"),
        ({"sweep": {"nodes": [5, 4]}, "mismatch": SMALL["mismatch"]}, "Where nodes = 4: mismatch"),
        ({"sweep": dict.fromkeys(["nodes", "bursts"], list(range(10, 50)))}, "1,600 points"),  # noqa: RUF024
        ({"seeds": 16_000}, "may have 20,000"),
        ({"alpha": 1, "strength": 0.04}, "both set the coupling"),
    ],
)
def test_a_mistake_at_any_point_is_named_before_a_job_starts(settings, message):
    with pytest.raises(InputError, match=message):
        outline(**settings)


@pytest.mark.parametrize(
    ("sweep", "regions"),
    [({"nodes": [4, 5]}, ["linear"] * 2), ({"measurement_noise": [0, 1e-4]}, [None] * 2)],
)
def test_all_points_have_one_rule_for_the_region(sweep, regions):
    assert [each.settings["sampling_region"] for each in outline(sweep=sweep).points] == regions


@shared
def test_a_stage_is_made_once_for_all_that_it_serves_and_a_new_value_adds_its_own(study):
    once = {"find_orbits": 1, "compute_msf": 1}
    assert study.jobs == once | {"draw_truth": 2, "select_window": 6} | at_points(6) | SUMMARY
    assert study.plan() == {}
    study.configure(sweep=SWEEP | {"nodes": [3, 4, 5]})
    assert study.plan() == {"draw_truth": 1, "select_window": 3} | at_points(3) | SUMMARY
    study.configure(step_budget=1e9)  # with which a point that could not run is tried again
    assert study.plan() == at_points(2) | SUMMARY


@shared
def test_a_point_that_cannot_run_says_why_and_the_rest_finish(study):
    table = study.accuracy().set_index(["alpha", "method"]).sort_index()
    assert len(table) == 24 and list(study.accuracy()).count("alpha") == 1
    assert table.loc[0.3].reason.str.contains("does not synchronize").all()
    assert table.loc[0.3].whole_angle_deg.isna().all()
    assert (table.loc[2.2, "pca"].status == "no_bursts").all()
    assert (table.loc[2.2, "filter"].whole_angle_deg < 2).all()
    assert (table.loc[1.4].steps == 100_000).all()
    assert "4 of the sweep's 6 points ran" in study.output


@shared
def test_the_tables_the_array_and_the_figures_data_agree(study):
    table, grid = study.accuracy(), xr.load_dataset(study.results / "accuracy.nc")
    axes = ["alpha", "nodes", "ratio", "seed", "method", "parameter"]
    assert list(grid["whole_angle_deg"].dims) == axes
    for name in "whole_angle_deg", "scale", "samples_read":
        np.testing.assert_allclose(
            grid[name].values.ravel(),
            table.set_index(axes)[name].reindex(grid[name].to_series().index),
        )
    values = pd.read_csv(study.results / "estimates.csv").query("method == 'filter' and alpha > 2")
    assert values.value.to_numpy() == pytest.approx(values.truth, abs=2e-6)
    assert values.groupby("nodes").truth.std(ddof=0).to_numpy() == pytest.approx(3e-5)
    drawn = pd.read_csv(study.results / "figures/error_nodes.csv")
    medians = table.query("method == 'filter' and alpha == 2.2").groupby("nodes").whole_angle_deg
    shown = drawn.query("series == 'filter' and panel == 'alpha 2.2'")
    assert shown.y.to_numpy() == pytest.approx(medians.median())
    captions = json.loads((study.results / "figures/captions.json").read_text())["captions"]
    kinds = {f"{kind}_{key}" for kind in ("error", "detections", "waiting") for key in SWEEP}
    assert set(captions) == kinds | {"map_alpha_nodes", "burst_statistics"}
    assert set(captions) <= set(figure_names(outline(**study.settings), "figures"))


@shared
@pytest.mark.slow
def test_a_point_has_the_numbers_of_a_study_alone_and_reuses_them(study, tmp_path):
    alone = Study(tmp_path, BASE | {"nodes": 5, "alpha": 1.4, "sampling_region": "linear"})
    alone.run("results/accuracy.csv")
    point = study.accuracy().query("nodes == 5 and alpha == 1.4").reset_index(drop=True)
    own = alone.accuracy().dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(point[own.columns], own, check_exact=True, check_dtype=False)
    # A new key: its first value has been run, and its second shares the window.
    alone.configure(sweep={"instrument.gain": [0, 0.01]})
    alone.run("results/accuracy.csv")
    reused = [log for log in alone.results.glob("logs/**/*.log") if "Reused" in log.read_text()]
    assert [log.parts[-3] for log in reused] == ["instrument.gain~0"] * 4
    again = alone.accuracy().query("`instrument.gain` == 0")
    assert again.whole_angle_deg.tolist() == own.whole_angle_deg.tolist()
    shutil.rmtree(alone.results / "simulations")
    assert alone.plan("results/accuracy.csv") == {}


@pytest.mark.slow
def test_a_moving_alpha_is_warned_of_and_a_stage_may_fail_at_a_point(tmp_path):
    sweep = {"steps_per_burst": [200, 10**6], "parameters.kappa": [0.05, 0.5773502691896258]}
    settings = {key: SMALL[key] for key in ("first_seed", "seeds", "bursts")}
    study = Study(tmp_path, settings | {"sweep": sweep, "noise_ratios": [0], "methods": ["pca"]})
    output = " ".join(study.run().split())
    assert "moves α from" in output and "2 of the sweep's 4 points ran" in output
    assert study.accuracy().query("status == 'not_run'").reason.str.contains("chao").all()


@pytest.mark.slow
def test_the_best_strength_is_the_plans_and_figures_follow_their_settings(tmp_path):
    figures = {"width": "8.6 cm", "font": "DejaVu Serif", "font_size": 8, "formats": ["svg"]}
    settings = {"strength": "best", "measurement_noise": 1e-3, "figures": figures, "seeds": 3}
    study = Study(tmp_path, BASE | settings)
    study.run()
    plan, window = (
        json.loads((study.results / f"{x}.json").read_text()) for x in ("plan", "window")
    )
    assert window["strength"] == plan["best_strength"] == plan["curves"][0]["best_strength"]
    assert (study.results / "plan/report.html").exists()
    drawing = (study.results / "figures/plan.svg").read_text()
    assert 'width="243.7' in drawing and "DejaVuSerif" in drawing
    assert not list(study.results.glob("figures/*.pdf"))
    captions = json.loads((study.results / "figures/captions.json").read_text())["captions"]
    median = study.accuracy().query("method == 'pca'").sort_values("whole_angle_deg").seed.iloc[1]
    assert f"median experiment of 3 (seed {median})" in captions["average_pattern"]


@pytest.mark.slow
def test_one_mode_is_held_against_the_whole_mismatch(tmp_path):
    settings = {"system": "logistic", "network": "links.csv", "noise_ratios": [0.3], "seeds": 1}
    study = Study(tmp_path, settings | {"bursts": 100, "methods": ["signs"]})
    (tmp_path / "links.csv").write_text("u,v,weight\na,b,1\nb,c,1\nc,d,1\nd,a,1\na,c,.5")
    output = " ".join(study.run().split())
    [row] = study.accuracy().itertuples()
    assert row.angle_deg < 0.01 and "under 0.01" not in output
    assert np.sin(np.radians(row.whole_angle_deg)) ** 2 == pytest.approx(row.hidden_share)
    assert f"{row.whole_angle_deg:.2g}°" in output
