"""What reports and figures say of estimates: real ones, stored ones, and made-up odd ones."""

import html
import re
import sys
from dataclasses import replace
from functools import cache

import matplotlib
import numpy as np
import pandas as pd
import pytest

import bench
import draws
from lab import KAPPA, ROOT
from syncburst.analysis.request import Request
from syncburst.bursts.extraction import Bursts
from syncburst.config.checks import parse_config
from syncburst.config.methods import METHODS
from syncburst.estimators.result import Estimate, load_estimates, parameter_estimate
from syncburst.evaluation.outcome import Outcome
from syncburst.evaluation.scoring import Trial, centred
from syncburst.figures.course import discord
from syncburst.figures.excerpt import draw_residuals
from syncburst.figures.gallery import recording_figures, study_figures
from syncburst.figures.saving import save_figures
from syncburst.figures.shown import CHANNEL_ERRORS
from syncburst.figures.style import Drawing, fix_layout, panel, plain, short_names
from syncburst.io.caveats import Caveat
from syncburst.io.storage import load
from syncburst.model.network import named_network
from syncburst.report.checks import CHECKS
from syncburst.report.fits import model_in_words
from syncburst.report.folder import check_folder, write_folder
from syncburst.report.page import figures_in
from syncburst.report.recording import FIGURES, recording_section
from syncburst.report.study import study_sections
from syncburst.report.terminal import format_estimate
from syncburst.report.wording import to_its_error
from syncburst.stability.msf import MasterStability
from syncburst.stability.window import Window

RELEASED = ROOT / "tests/stored/1"
NAMES = ["<b>", r"$\frac$", "_x\u202e", "通道", "CH5"]
TRUTH = centred(KAPPA)
ACROSS = np.linalg.svd([TRUTH, np.ones(5)])[2][-1] * np.linalg.norm(TRUTH)


@cache
def bursts():
    return load(Bursts, RELEASED / "bursts.nc")


def without_bursts():
    return replace(bursts(), pattern=bursts().pattern[:0], time=bursts().time[:0])


def made_up(method, values=None, **fields):
    """Detected, and by default the truth. `values` are by parameter."""
    values = values or {"kappa": TRUTH}
    listed = [parameter_estimate(k, x, 0 * x + abs(x).max() / 50, 2, 3) for k, x in values.items()]
    names = [str(k + 1) for k in range(len(listed[0].values))]
    usual = Estimate(method, names, 100, 10**5, 1e-12, *[method == "filter"] * 2, listed)
    growth = {"growth": {"bursts": [50], "values": [listed[0].values]}}
    return replace(usual, **fields | {"diagnostics": growth | fields.get("diagnostics", {})})


def refusal(method, reason):
    warnings = [Caveat("no_bursts", reason)]
    return Estimate(method, list("12345"), 0, 1000, status="no_bursts", warnings=warnings)


def off_by(degrees):
    return TRUTH + np.tan(np.radians(degrees)) * ACROSS


def names_of(drawings):
    """Laying a figure out is what meets its texts and its empty axes."""
    drawings = list(drawings)
    for drawing in drawings:
        fix_layout(drawing.figure)
    return [drawing.name for drawing in drawings]


@cache
def with_one_gain_off(method, seed):
    take = bench.record(1 + seed, rows=40_000, faults=bench.FAULTS | {"gain": 0})
    data = pd.DataFrame(take.values * [1, 1, 1, 1, 1.05], columns=NAMES)
    request = Request(data, take.config if method == "filter" else None, {}, windows=4)
    return request, *request.estimate()


def excerpt(estimate, *stages):
    """[stage, node, sample], where all of them have values."""
    values = np.array([estimate.excerpt[name] for name in stages], float)
    return values[..., np.isfinite(values).all(axis=(0, 1))]


both_methods = pytest.mark.parametrize(
    "method", ["learned", pytest.param("filter", marks=pytest.mark.slow)]
)


@both_methods
@pytest.mark.xdist_group("one gain off")
def test_a_recordings_report_shows_what_was_done_to_it(method, tmp_path):
    request, estimate, found = with_one_gain_off(method, 0)
    path = write_folder(tmp_path, [tmp_path / "a.csv"], request, found, estimate)
    check_folder(tmp_path, [])
    figures, page = figures_in(tmp_path / "figures"), path.read_text()
    assert set(figures) == set(FIGURES)
    assert page.count("<img") == len(FIGURES)
    assert all(text not in page for text in ("<b>", "\u202e"))
    assert "<b>" in html.unescape(page)
    assert ("<h3>The model</h3>" in page) == (method == "filter")

    of_filter = {"bandwidth", "ac_coupling"} if method == "learned" else set()
    assert {*estimate.channels[0], *of_filter} == {"name", "variable", *CHANNEL_ERRORS}
    sizes = re.search(r"from ([\d.]+) to ([\d.]+)\.", figures["signals"].caption)
    expected = np.sqrt(np.mean(excerpt(estimate, "before", "after") ** 2, axis=(1, 2)))
    assert [*map(float, sizes.groups())] == pytest.approx(expected, rel=0.06)


@both_methods
@pytest.mark.xdist_group("one gain off")
def test_the_checks_of_a_sound_estimate_look_as_the_report_says_they_should(method):
    estimate = with_one_gain_off(method, 0)[1]
    # What remains may be a burst of any size, but what was taken away is the gain.
    signals, before, after = excerpt(estimate, "signals", "before", "after")
    assert np.polyfit(signals[4], (before - after)[4], 1)[0] == pytest.approx(0.038, abs=0.01)
    sizes, memories = [], []
    for seed in range(5):  # in one stretch of five, which holds a burst, they come out too small
        caption = draw_residuals(with_one_gain_off(method, seed)[1]).caption
        size, memory = map(float, re.findall(r"[+-]?\d\.\d\d", caption))
        assert size < 1.2
        sizes, memories = [*sizes, size], [*memories, memory]
        if is_white := max(sizes) > 0.85 and abs(np.median(memories)) < 0.15:
            break
    assert is_white, (sizes, memories)
    assert 0.3 < discord(estimate) < 2.5  # from 12 degrees of freedom
    printed = " ".join(format_estimate(estimate).split())
    gain = re.search(r"gain \+([\d.]+)% \(node CH5\)", printed)
    assert float(gain[1]) == pytest.approx(4, abs=0.5)  # over the channels' mean


@pytest.mark.parametrize(("nodes", "kind"), [(2, "one_way"), (30, "ring")])
def test_few_and_many_units_with_several_parameters(nodes, kind):
    pattern = bench.pattern(draws.rng(0), nodes)
    channels = [
        {"name": str(k + 1), "variable": v, "gain": x / 100, "noise": 2e-3 + 6e-3 * (k == 1)}
        for k, x in enumerate(pattern)
        for v in "xy"
    ]
    estimate = made_up("filter", {"a": 0 * pattern, "c": pattern}, channels=channels)
    drawn = recording_figures(without_bursts(), [estimate], lambda n: named_network(kind, n))
    assert names_of(drawn) == ["estimate", "network", "channels"]
    section = recording_section("", [estimate], 1, {})
    assert f"c is highest in node {pattern.argmax() + 1} " in section.lead
    [part] = section.parts
    assert part.tables[0].columns == ["Node", "Variable", "Gain, %", "Noise, %"]
    assert part.tables[0].rows[-1][:3] == [str(nodes), "y", f"{pattern[-1]:+.3f}"]
    assert "but 0.8% in y of node 2" in part.paragraphs[0]


def test_quarters_that_disagree_show_it():
    def quarters(step):
        values = draws.rng(0).normal(size=(4, 1000)) + step * np.arange(4)[:, None]
        listed = [{"values": each, "stderr": np.ones(1000)} for each in values]
        return made_up("filter", diagnostics={"quarters": listed})

    assert discord(quarters(0)) == pytest.approx(1, abs=0.06)
    assert discord(quarters(3)) == pytest.approx(4, abs=0.12)


def test_a_reference_take_leads_and_says_how_far_to_turn():
    values = np.array([0.012, -0.02, 0.008])
    diagnostics = {"unremovable": 0.3, "patterns": [[1, -2, 1], [0.5, 0, -0.5]]}
    trimmer = made_up("learned", {"trimmer": values}, diagnostics=diagnostics)
    trimmer = replace(trimmer, signed=True, absolute=True, ways=2)
    section = recording_section("", [trimmer, made_up("filter", {"c": values})], 1, {})
    assert "Node 1 needs turning down most, by 0.012, and node 2 up, by 0.02." in section.lead
    turns, patterns = section.tables
    assert [float(row[turns.columns.index("Turn by")]) for row in turns.rows] == [*-values]
    assert patterns.rows[0] == ["1", "+1.000", "+0.500"]
    assert section.parts[-1].tables[1].caption.startswith("By filter. Mismatch of c")
    assert "Turn by" not in format_estimate(replace(trimmer, p_value=0.5))


def test_only_a_better_methods_failure_is_a_warning():
    estimates = [refusal("pca", "No burst."), made_up("learned"), refusal("filter", "No fit.")]
    assert recording_section("", estimates, 1, {}).warnings == ["filter: No fit."]


def test_no_estimate_gives_its_reason_and_the_signals_if_there_are_any():
    estimate, noise = refusal("learned", "Too short."), [[0.1, 0.3, None]] * 5
    assert not names_of(recording_figures(without_bursts(), [estimate], None))
    nothing = [[None] * 3] * 5
    excerpt = {"row": 0, "signals": noise, "before": noise, "after": nothing, "residuals": nothing}
    estimate = replace(estimate, excerpt=excerpt)
    assert names_of(recording_figures(without_bursts(), [estimate], None)) == ["signals"]
    section = recording_section("", [estimate], 1, {})
    assert (section.lead, section.warnings, section.tables) == ("No estimate. Too short.", [], [])


def test_what_the_first_release_stored_is_drawn():
    [estimate] = load_estimates(RELEASED / "estimates.json")[0].values()
    drawn = recording_figures(bursts(), [estimate], lambda n: named_network("all_to_all", n))
    assert set(names_of(drawn)) == set(FIGURES) - {*CHECKS, "burst_statistics"}  # it has no events
    assert len(recording_section("", [estimate], 1, {}).tables[0].rows) == 5


def test_the_fitted_model_names_what_has_clearly_moved():
    fitted = {"a": (0.2103, 1e-3, 0.2), "b": (0.21, 0.01, 0.2), "gain of x": (1.001, 1e-4, 1)}
    fitted = {
        k: dict(zip(("value", "stderr", "nominal"), x, strict=True)) for k, x in fitted.items()
    }
    assert model_in_words(made_up("filter", fitted=fitted)) == (
        "The fit to all units gives a = 0.210, b = 0.21. Away from the nominal value: a (+5.1%)."
    )
    numbers = (4712.3, 20), (1.8e-8, 3e-11), (0, 1), (7, 0)
    assert [to_its_error(*each) for each in numbers] == ["4710", "1.800e-08", "0", "7.0000000"]


def test_long_names_stay_apart():
    assert len({plain(f"PXI1Slot2/analogue inputs/ai{k}") for k in range(4)}) == 4
    names = [f"Oscilloscope on the left/channel {k} (raw)" for k in (1, 2, 10)]
    assert short_names(names) == ["1", "2", "10"]
    assert max(map(len, short_names(["a" * 50, "b" * 50]))) < 12


def test_the_terminal_has_the_numbers_of_the_json():
    estimate = made_up("learned", {"mismatch": np.array([1.706, -0.706, -1.0])})
    assert "+1.706" in format_estimate(estimate)


def test_a_full_disk_leaves_the_old_folder_whole(tmp_path, monkeypatch):
    request = Request(draws.rng(0).random((1000, 3)), None, {})
    write_folder(tmp_path, [tmp_path / "a.csv"], request, without_bursts(), refusal("pca", "Old."))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def no_room(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("syncburst.report.folder.write_page", no_room)
    with pytest.raises(OSError, match="No space"):
        write_folder(tmp_path, [tmp_path / "a.csv"], request, bursts(), refusal("pca", "New."))
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def study(estimates, found=None, **config):
    """The outcome at one ratio, and its report's first section."""
    outcome = Outcome(
        Window.load(RELEASED / "window.json"),
        named_network("all_to_all", 5),
        {"kappa": [*KAPPA]},
        {1.0: bursts() if found is None else found},
        [Trial(1.0, seed, each) for seed, each in enumerate(estimates)],
    )
    return outcome, study_sections(outcome, parse_config(config).model_dump(), {})[0]


def five_methods(regression):
    diagnostics = {"baseline": [off_by(regression)], "corrected_baseline": [off_by(40)]}
    diagnostics["least_variance"] = [1e-16]
    return [
        made_up(method, {"kappa": off_by(angle)}, diagnostics=diagnostics)
        for method, angle in zip(METHODS, (30, 25, 7, 2, 0.05), strict=True)
    ]


def test_a_study_leads_with_the_papers_method_and_owns_up_to_its_ease():
    lead = study(five_methods(0.06))[1].lead
    assert re.search("paper's method, “signs”, finds .* 30°.*“filter” finds .* 0.05°", lead)
    assert "no measurement noise, and plain regression does about as well" in lead
    beaten = made_up("filter", {"kappa": off_by(1)}, diagnostics={"baseline": [off_by(0.1)]})
    assert "regression does better than “filter” (0.1" in study([beaten])[1].lead
    assert study(five_methods(5))[1].lead.endswith("The study has no measurement noise.")
    for config in {"measurement_noise": 1e-3}, {"instrument": {"bits": 8}}:
        assert "measurement noise" not in study(five_methods(0.06), **config)[1].lead


def test_a_study_says_how_often_the_intervals_hold_the_truth():
    wrong = made_up("filter", {"kappa": TRUTH + 1e-6 * np.array([1, -1, 0, 0, 0])})
    assert study([made_up("filter"), wrong])[1].tables[0].rows[0][-1] == "80%"


def test_a_study_describes_its_instrument():
    instrument = {"variables": ["x"], "bits": 12, "gain": 0.01, "delay": "scanned"}
    section = study(five_methods(1), system="rossler", instrument=instrument)[1]
    assert re.search("records x .* 12 bits.* gain 1%.* in turn", section.paragraphs[1])


def test_an_experiment_without_an_estimate_counts_as_one_that_detected_nothing():
    section = study([made_up("pca"), refusal("pca", "No burst."), refusal("pca", "No burst.")])[1]
    assert "from noise in 1 of 3 experiments" in section.lead
    assert section.tables[0].rows[0][1].endswith("(1/3)")


PATTERNS = {"pattern 1": TRUTH, "pattern 2": ACROSS}


@pytest.mark.parametrize(
    ("estimates", "expected"),
    [
        ([made_up("filter", bursts=0)], ["estimate", "accuracy", "msf", "network"]),
        ([made_up("learned", PATTERNS, bursts=0)], ["estimate", "accuracy", "msf", "network"]),
        ([], ["msf"]),
    ],
    ids=["no baseline", "two ways", "no estimate"],
)
def test_a_study_without_bursts_is_drawn(estimates, expected):
    outcome, section = study([refusal("signs", "No burst."), *estimates], without_bursts())
    assert names_of(study_figures(outcome, load(MasterStability, RELEASED / "msf.nc"))) == expected
    assert ("“signs”, gives no estimate" if estimates else "No method gave") in section.lead


def test_the_accuracy_figure_has_every_method_and_both_yardsticks():
    drawn = study_figures(study(five_methods(5))[0], load(MasterStability, RELEASED / "msf.nc"))
    axes = next(each for each in drawn if each.name == "accuracy").figure.axes[0]
    labels = {text.get_text() for text in axes.get_legend().get_texts()}
    assert labels == {*METHODS, "one-step regression", "Cramér–Rao bound"}


@pytest.mark.skipif(sys.platform != "linux", reason="Figures are saved side by side only on Linux.")
def test_figures_are_the_same_from_any_number_of_processes(tmp_path):
    def saved(processes):
        drawings = [*recording_figures(bursts(), [refusal("pca", "No.")], None)]
        drawings.append(drawings[0]._replace(name="again"))
        save_figures(drawings, folder := tmp_path / str(processes), processes=processes)
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    one = saved(1)
    assert len(one) == 7 and saved(2) == one


def test_a_users_matplotlibrc_does_not_reach_the_figures(tmp_path):
    def drawings():
        figure, axes = panel()
        axes.set_xlabel("50% of CH_1 & more")
        yield Drawing("plain", figure, "")

    with matplotlib.rc_context({"text.usetex": True, "savefig.dpi": 3}):
        save_figures(drawings(), tmp_path)
    assert (tmp_path / "plain.png").stat().st_size > 5000
