"""Which jobs a setting reaches. Snakemake is not needed to tell, and adds only what follows."""

from pathlib import Path

import pytest

from lab import ROOT
from syncburst.config.methods import METHODS
from syncburst.config.schema import Config
from syncburst.io.errors import InputError
from syncburst.simulation.tuner import WindowSettings
from syncburst.stages.rules import STAGES
from syncburst.study.outline import Outline
from syncburst.study.points import check_networks
from syncburst.study.resources import is_short

ENTRY = {"files": "a.csv", "reference": "b.csv", "changed": "2=0.01"}
MEASURED = {"strength": 0.0477, "recordings": [ENTRY, "other.csv"]}
WITH_REFERENCE = {"estimate_recording a pca"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "a", "b", "c", "other":
        Path(f"{name}.csv").write_text(name)
    for name, method in METHODS.items():  # the plan goes by the registry, whatever that says
        monkeypatch.setitem(METHODS, name, method._replace(takes_reference=name == "pca"))


def jobs(settings, sources=()):
    """Each job's own settings as its record would hold them, but for the report's."""
    plan = Outline(ROOT, settings, list(sources))
    rules = [rule for rule in STAGES if ("recording" in rule) == bool(plan.recordings)]
    found = {}
    for rule in (rule for rule in rules if not rule.startswith(("report", "plan"))):
        asked = plan.entries.trims if rule.startswith("trim") else plan.recordings
        for recording in asked if rule.endswith("recording") else [None]:
            for method in plan.methods if rule.startswith("estimate") else [None]:
                label = " ".join(filter(None, [rule, recording, method]))
                told = plan.instructions(rule, {"recording": recording, "method": method})[1]
                found[label] = told["made_with"] | {"earlier": None}
    return found


def differing(before, after):
    return {label for label in after if after[label] != before[label]}


def with_entry(**changes):
    return MEASURED | {"recordings": [ENTRY | changes, "other.csv"]}


def test_no_key_of_the_config_is_lost_on_its_way():
    in_paths = {"seeds", "first_seed", "methods", "recordings", "output"}
    inside_others = {"parameters", "nodes", "network_format", "directed", "estimators"}
    for_one_method = {"sign_search", "search_iterations", "early_stop"}
    passed = {key for stage in STAGES.values() for key in stage.settings}
    assert set(Config.model_fields) - passed == (
        in_paths | inside_others | for_one_method | {"step_budget"}
    )
    assert set(WindowSettings.__dataclass_fields__) <= set(STAGES["select_window"].settings)


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ({"instrument": {"bits": 12}}, "select_window"),
        ({"measurement_noise": 1e-3}, "select_window"),
        ({"instrument": {"gain": 0.01}}, "simulate"),
        ({"instrument": {"hum": 0.01}}, "simulate"),
        ({"sign_search": "random"}, "estimate signs"),
        ({"early_stop": True}, "estimate learned"),
        ({"early_stop": False}, None),
        ({"early_stop": "auto"}, None),
        ({"instrument": {"gain": 0}}, None),
    ],
)
def test_a_simulations_setting_first_reaches(change, first):
    before, after = jobs({}), jobs(change)
    assert next((label for label in after if after[label] != before[label]), None) == first


def test_the_window_is_told_the_bits_and_the_noise():
    told = jobs({"instrument": {"bits": 8}, "measurement_noise": 0.01})["select_window"]
    assert (told["bits"], told["measurement_noise"]) == (8, 0.01)


def test_the_coupling_channel_reaches_its_own_recording():
    before = jobs(MEASURED)
    expected = {label for label in before if "a" in label.split()}
    assert differing(before, jobs(with_entry(coupling_channel="CH6"))) == expected


def test_a_recording_depends_on_the_instruments_variables_alone():
    henon = MEASURED | {"system": "henon"}
    assert not differing(jobs(henon), jobs(henon | {"instrument": {"bits": 8, "gain": 0.1}}))
    partial = jobs(henon | {"instrument": {"variables": "x"}})
    assert differing(jobs(henon), partial) >= {"extract_recording a", "extract_recording other"}


@pytest.mark.parametrize(
    "change", [{"reference": "c.csv"}, {"changed": "2=0.02"}, {"reference": None, "changed": None}]
)
def test_a_reference_reaches_only_the_methods_that_take_one(change):
    assert differing(jobs(MEASURED), jobs(with_entry(**change))) == WITH_REFERENCE


def test_a_reference_is_found_beside_the_config_and_tracked_by_its_content():
    before, beside = jobs(MEASURED), [Path("site/config.yaml")]
    Path("site").mkdir()
    moved = Path("b.csv").rename("site/b.csv")
    with pytest.raises(InputError, match=r"reference: there is no file b\.csv"):
        jobs(MEASURED)
    assert jobs(with_entry(changed={2: "1e-2"}), beside) == before
    moved.write_text("B")
    assert differing(before, jobs(MEASURED, beside)) == WITH_REFERENCE


@pytest.mark.parametrize("rule", ["simulate", "estimate"])
def test_the_default_study_is_batched_and_long_jobs_go_alone(rule):
    usual, long = (Outline(ROOT, settings, []) for settings in ({}, {"bursts": 10**6}))
    assert is_short(usual, usual.points[0], rule) and not is_short(long, long.points[0], rule)


def test_recordings_whose_names_have_no_ascii_are_kept_apart():
    for name in "αβ":
        Path(f"{name}.csv").write_text(name)
    saved = Outline(ROOT, {"recordings": ["α.csv", "β.csv"]}, []).recordings
    assert [each["name"] for each in saved.values()] == ["α", "β"]


def test_the_key_directed_reaches_the_reader():
    Path("links.csv").write_text("source,target\n1,2\n2,3\n3,1\n")
    with pytest.raises(InputError, match="'directed: false'"):
        check_networks(Outline(ROOT, {"network": "links.csv"}, []).points)
    check_networks(points := Outline(ROOT, {"network": "links.csv", "directed": False}, []).points)
    assert points[0].nodes == 3
    check_networks(Outline(ROOT, {"network": "links.csv", "directed": True}, []).points)
    with pytest.raises(InputError, match="directed"):
        Outline(ROOT, {"network": "links.csv", "directed": "sideways"}, [])
    with pytest.raises(InputError, match="act one way"):
        Outline(ROOT, {"network": "one_way", "directed": False}, [])
