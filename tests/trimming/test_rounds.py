"""Rounds of trimming, as in docs/trimming.md. `pytest -m slow --full -rP` prints each figure."""

from typing import NamedTuple

import numpy as np
import pytest

import bench
import plain
import spice
import syncburst
import workshop
from chance import at_most
from studies import Study

pytestmark = pytest.mark.slow

GAINS = {"channel_limits": {"gain": 1e-3}}
DELAYS = {"channel_limits": {"delay": 2 * bench.FAULTS["delay"]}}
STEP = 0.05  # of a trimmer, in its reference take


class Round(NamedTuple):
    left: float  # the true sync error after it, over that before any trimming
    step: float  # over that before this round
    expected: float  # what was expected, over what came
    is_worth_it: bool


def rounds(seed, count, trimmers, instrument="daq", known=GAINS, by_model=True, **built):
    """[round, field], from turning the circuits as `trim` says."""
    parts, takes, found = (
        workshop.build(seed, **built),
        iter(range(100 * seed, 100 * seed + 99)),
        [],
    )
    parts["links"] = parts["links"] * 4 / len(parts["links"])  # the same α for any number of units

    def record(parts):
        x = workshop.signals(parts, instrument, take := next(takes))
        return workshop.shown(x, instrument, take), workshop.sync_error(x)

    values, error = record(parts)
    config, asked, start = workshop.config(workshop.SCHEMATIC, instrument) | known, {}, error
    config["strength"] *= 4 / len(parts["links"])
    if not by_model:
        steps = {name: STEP * workshop.PARTS[name] for name in trimmers}
        turned = [parts | {k: parts[k] + x * np.eye(len(parts[k]))[1]} for k, x in steps.items()]
        config, asked = known, {"reference": [record(each)[0] for each in turned], "before": values}
        asked |= {"changed": [(2, amount) for amount in steps.values()], "network": "all_to_all"}
    for _ in range(count):
        trim = syncburst.trim(values, config, trimmer=trimmers, simultaneous=True, **asked)
        before = error
        assert trim.status == "ok"
        if not trim.worth_turning:
            return found + [Round(error / start, 1, np.nan, False)] * (count - len(found))
        parts |= {each["trimmer"]: parts[each["trimmer"]] + each["values"] for each in trim.turns}
        values, error = record(parts)
        found.append(Round(error / start, error / before, trim.expected_sync_error / error, True))
    return found


def measured(label, builds, *arguments, **options):
    found = Round(
        *np.transpose([rounds(seed, *arguments, **options) for seed in builds], (2, 1, 0))
    )
    print(
        f"{label}, {len(builds)} builds: left {np.median(found.left, axis=1).round(3)}, "
        f"at worst {found.left[:2].max(axis=1).round(2)}, "
        f"expected over true {np.nanmedian(found.expected[0]):.2f} in the first round and "
        f"{np.nanmedian(found.expected):.2f} in all, worst step {found.step.max():.2f}, "
        f"worth turning {found.is_worth_it.sum(axis=1)}"
    )
    return found


@pytest.mark.parametrize("units", [4, 2])
@pytest.mark.only_full(units=2)
def test_three_trimmers_by_a_rough_model(units, full):
    found = measured(f"{units} units", range(16 if full else 5), 5, ["R2", "R5", "R8"], units=units)
    left, (slack, builds) = np.median(found.left, axis=1), (1, 16) if full else (1.6, 5)
    assert left[0] < (0.15 if units == 4 else 0.4) * slack and left[-1] <= left[0]
    assert np.nanmedian(found.expected) == pytest.approx(1, abs=0.25 * slack)
    assert found.step.max() < 1.1
    assert found.is_worth_it[4].sum() <= (2 if full else at_most(builds, 0.05))


@pytest.mark.parametrize(
    "case", [{"instrument": "scope", "known": {}}, {"by_model": False}], ids=["scope", "references"]
)
@pytest.mark.only_full(case={"instrument": "scope", "known": {}})
def test_two_trimmers(case, full):
    found = measured(str(case), range(20, 36 if full else 25), 2, ["R2", "R5"], **case)
    assert np.median(found.left, axis=1).max() < (0.25 if full else 0.4)


@pytest.mark.only_full
def test_an_amplitude_is_not_chased_through_unknown_gains(full):
    builds = range(40, 56 if full else 43)
    two, three = (
        measured(f"{names}, gains unknown", builds, 3, names, known={})
        for names in (["R2", "R5"], ["R2", "R5", "R8"])
    )
    assert np.median(three.left[-1] / two.left[-1]) < 1.25


def test_identical_units_are_not_worth_turning(full):
    for seed in range(60, 76 if full else 63):
        (found,) = rounds(seed, 1, ["R2", "R5", "R8"], tolerance=0, units=2 + seed % 2 * 2)
        assert not found.is_worth_it


@pytest.mark.parametrize("ratio", [0.3, 1.678])
@pytest.mark.only_full(ratio=1.678)
def test_the_papers_circle_maps(ratio, full):
    left = []
    for seed in range(16 if full else 3):
        record = plain.oscilloscope(plain.circle_record(2_000_000, ratio, seed), seed)
        trim = syncburst.trim(record, {"strength": 0.0477}, trimmer="kappa")
        left.append(np.std(plain.TRUTH + trim.turns[0]["values"]) / plain.TRUTH.std())
        assert trim.worth_turning
    print(f"ratio {ratio}, {len(left)} seeds: {np.median(left):.3f} left, at worst {max(left):.3f}")
    assert np.median(left) < 0.2


def test_a_bursting_flow_is_turned_only_if_it_differs():
    differing, equal = (bench.record(0, mismatch=size, rows=100_000) for size in (1e-3, 0))
    trim, none = (
        syncburst.trim(each.values, each.config | DELAYS, trimmer="c")
        for each in (differing, equal)
    )
    assert trim.worth_turning and "Bursts" in trim.warnings[0] and trim.expected_sync_error is None
    assert np.std(trim.turns[0]["values"] + differing.truth["c"]) < 0.1 * differing.truth["c"].std()
    assert np.std(none.turns[0]["values"]) < 0.1 * differing.truth["c"].std()


def test_the_lab_guides_rounds():
    parts, trimmers = spice.example_parts(), ["L", "R", "R1"]
    errors = [workshop.sync_error(volts := spice.volts(parts, 0.1))]
    for _ in range(2):
        trim = syncburst.trim(volts, spice.config() | GAINS, trimmer=trimmers, simultaneous=True)
        parts |= {each["trimmer"]: parts[each["trimmer"]] + each["values"] for each in trim.turns}
        errors.append(workshop.sync_error(volts := spice.volts(parts, 0.1)))
    print(errors)
    assert errors[2] < 0.4 * errors[0]


def test_a_recordings_entry_asks_for_turns(tmp_path):
    parts = workshop.build(0)
    turned = parts | {"R2": parts["R2"] + [0, 1e4, 0, 0]}
    same = workshop.shown(workshop.signals(parts, take=2)[:, :1].repeat(4, axis=1), take=2)
    entry = {"files": "a.npy", "reference": "b.npy", "changed": "2=1e4", "calibration": "same.npy"}
    entry["network"] = "all_to_all"  # the second recording has none, and so no values
    settings = {"recordings": [entry | {"trimmer": "R2"}, "b.npy"], "methods": ["learned"]}
    study = Study(tmp_path / "study", settings | GAINS)
    for name, values in (
        ("a", workshop.record(parts)),
        ("b", workshop.record(turned, take=1)),
        ("same", same),
    ):
        np.save(study.folder / f"{name}.npy", values)
    study.run()
    page = (study.results / "report.html").read_text()
    assert page.count("What to turn") == 1 and "as they were in the calibration" in page
    assert "--network" in page and "0.1% in gain" in page and study.plan() == {}
    settings["recordings"][0] |= {"hold": 1}
    study.configure(**settings)
    assert study.plan() == dict.fromkeys(
        ["trim_recording", "draw_recordings", "report_recordings"], 1
    )
    np.save(study.folder / "same.npy", same[:-1])
    assert study.plan()["estimate_recording"] == 1
