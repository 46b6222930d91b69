"""Settings that come by Snakemake's command line mean what they do in config.yaml."""

import subprocess
import sys
from pathlib import Path

import pytest
import snakemake.cli

from lab import ROOT, command
from syncburst.io.errors import InputError
from syncburst.study.configfiles import read_settings, readable
from syncburst.study.outline import Outline


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def config(*files, given=()):
    return Outline(ROOT, *read_settings(readable(["--configfile", *files])[1:], given)).config


@pytest.mark.parametrize("output", ["0612", "2026-12-21", "2026-13-45", "on", "no", "1.10", "1e3"])
def test_a_value_means_the_same_in_a_file_and_on_the_command_line(output):
    Path("other.yaml").write_text(f"bursts: 0500\nnodes: 012\noutput: {output}\n")
    by_flag = config(given=["bursts=0500", "nodes=012", f"output={output}"])
    assert by_flag == config("other.yaml")
    assert (by_flag.bursts, by_flag.nodes, by_flag.output) == (500, 12, output)


def test_the_command_line_merges_and_replaces_config_yaml_by_whole_keys():
    Path("config.yaml").write_text("{system: henon, parameters: {b: 0.2}, seeds: 3}")
    Path("a.yaml").write_text("{system: lorenz, parameters: {rho: 30}, noise_ratios: [1, 2]}")
    Path("b.yaml").write_text("{parameters: {sigma: 11, rho: 31}, noise_ratios: [3]}")
    found = config("a.yaml", "b.yaml", given=["parameters={sigma: 1.2e1}", "output='a: [b'"])
    assert found.parameters == {"rho": 31, "sigma": 12}
    assert (found.noise_ratios, found.seeds, found.output) == ([3], 3, "a: [b")


def test_an_unclosed_bracket_is_named():
    with pytest.raises(InputError, match="--config noise_ratios: it is not valid YAML"):
        config(given=["noise_ratios=[0, 1"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_snakemake_is_given_only_files_that_it_can_read(encoding):
    Path("site").mkdir()
    Path("site/links.txt").write_text("0 1\n1 0\n")
    Path("site/a.yaml").write_text("network: links.txt\r\noutput: résumé\r\n", encoding=encoding)
    arguments = readable(
        ["-c1", "--configfile=site/a.yaml", "target", "--configfile", "site/a.yaml"]
    )
    assert arguments[:4] == ["-c1", f"--configfile={arguments[4]}", "target", "--configfile"]
    Path(arguments[4]).read_text(encoding="utf-8")
    assert config("site/a.yaml").output == "résumé"  # and the network was found beside the file


def test_a_study_takes_a_config_in_utf16():
    Path("a.yaml").write_text("seeds: 010\noutput: 2026-12-21\n", encoding="utf-16")
    done = command("run", "--dry-run", "--configfile", "a.yaml", "--config", "noise_ratios=[010]")
    assert "2026-12-21/simulations/ratio_10/seed_9.nc" in done.stdout, done.stderr


def test_a_broken_config_file_gets_a_short_message():
    Path("a.yaml").write_bytes(b"seeds: [\xe9")
    line = [sys.executable, "-m", "syncburst.study.launch", "--configfile=a.yaml"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 2)
    assert "a.yaml: it is not valid YAML" in done.stderr


def test_a_dot_on_the_command_line_sets_one_entry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.yaml").write_text(
        "{system: henon, parameters: {b: 0.2}, sweep: {nodes: 3}}"
    )
    line = ["--config", "parameters.a=0.6", "seeds=2", "sweep.instrument.bits=[8, 12]"]
    given = readable(line)[1:]
    snakemake.cli.parse_config(given)
    study = Outline(ROOT, *read_settings([], given))
    assert study.config.parameters == {"a": 0.6, "b": 0.2}
    assert list(study.sweep) == ["instrument.bits", "nodes"]
    with pytest.raises(InputError, match="write it as KEY=VALUE"):
        readable(["--config", "parameters[a]=0.6"])
