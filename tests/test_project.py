import re
import subprocess
import sys
import tomllib

import pytest
import yaml

import syncburst
from lab import ROOT, command
from syncburst.config.checks import parse_config
from syncburst.config.loading import read_config
from syncburst.config.methods import METHODS
from syncburst.estimators.filter.settings import SETTINGS as FILTER
from syncburst.model.builtin import BUILTIN, NAMED_NETWORKS
from syncburst.stages.rules import STAGES
from syncburst.study.outline import Outline
from syncburst.study.resources import resources


def test_the_conda_environment_and_the_lock_are_in_step():
    lock = dict(re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "requirements.lock").read_text(), re.M))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["dev"]
    assert {re.match(r"[\w-]+", each)[0] for each in needed} <= set(lock)
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{project['requires-python']},<")
    assert pip == {"pip": ["-r requirements.lock", "-e ."]}
    assert "://" not in (ROOT / "requirements.lock").read_text()


def test_the_citation_has_the_packages_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == syncburst.__version__


def test_the_snakefile_imports_nothing_heavy():
    text = "".join(
        path.read_text() for path in [ROOT / "Snakefile", *ROOT.glob("workflow/*/*.smk")]
    )
    imports = [*re.findall(r"^from syncburst.*", text, re.M), "import syncburst.config.loading"]
    code = "import sys; " + "; ".join(imports) + "; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "sympy"} & set(loaded)


def test_nothing_private_is_imported_from_the_libraries_that_run_us():
    allowed = {"snakemake.io", "snakemake.logging", "snakemake.exceptions", "llvmlite", "numba"}
    allowed |= {"snakemake_interface_logger_plugins.base", "numba.extending"}
    allowed |= {"numba.core", "numba.core.typeconv"}  # cgutils, and what a type answers with
    source = "".join(path.read_text() for path in ROOT.glob("workflow/**/*.py"))
    found = re.findall(
        r"^ *(?:from|import) ((?:snakemake|numba|llvmlite|fontTools)\S*)", source, re.M
    )
    assert set(found) - {"snakemake_logger_plugin_syncburst"} == allowed


def test_each_rule_has_its_script():
    rules = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    scripts = {path.stem for path in ROOT.glob("scripts/*.py")}
    assert set(re.findall(r"^ *rule (\w+)", rules, re.M)) == scripts == set(STAGES)


def test_resources_follow_the_work_and_the_attempt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small, large = (
        resources(Outline(ROOT, {"bursts": n}, []), "simulate") for n in (1000, 100_000)
    )
    for name in "mem_mb", "runtime":
        first, second = (small[name]({}, attempt) for attempt in (1, 2))
        assert 2 * first - 1 <= second < large[name]({}, 1)


def test_init_never_overwrites(tmp_path):
    assert command("init", tmp_path / "study").returncode == 0
    (tmp_path / "study/config.yaml").write_text("seeds: 1")
    assert command("init", tmp_path / "study").returncode == 2
    assert (tmp_path / "study/config.yaml").read_text() == "seeds: 1"


def test_the_shipped_config_adds_noise_to_the_defaults_and_names_every_choice():
    path = ROOT / "config.yaml"
    assert parse_config(read_config(path)) == parse_config({"measurement_noise": 1e-3, "seeds": 4})
    assert "network" not in read_config(path)  # or a lab would seem to have stated its wiring
    for key, names in ("system", BUILTIN), ("network", NAMED_NETWORKS), ("methods", METHODS):
        entry = re.search(rf"^(# )?{key}:.*(\n +#.*)*", path.read_text(), re.M)[0]
        assert set(names) <= set(re.findall(r"\w+", entry)), key


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.yaml")), ids=lambda path: path.stem)
def test_an_example_means_the_same_on_top_of_the_shipped_config(path):
    own = read_config(path)
    alone, inheriting = (
        [point.config for point in Outline(ROOT, base | own, [path]).points]
        for base in ({}, read_config(ROOT / "config.yaml"))
    )
    assert alone == inheriting


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_docs_links_lead_somewhere():
    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page)):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken


def test_the_docs_give_the_filters_own_settings():
    page = (ROOT / "docs/estimators.md").read_text()
    listed = re.findall(r"\| `(\w+)` \| ([\d.]+)(%?) \|", page)
    assert len(listed) > 8
    for name, number, percent in listed:
        assert getattr(FILTER, name) == pytest.approx(float(number) / (100 if percent else 1))


def test_the_docs_list_every_warning_code():
    section = (ROOT / "docs/outputs.md").read_text().partition("## Warning codes")[2]
    listed = set(re.findall(r"`(\w+)`", section.partition("\n## ")[0]))
    source = "".join(path.read_text() for path in ROOT.glob("workflow/syncburst/**/*.py"))
    used = set(re.findall(r'Caveat\(\s*"(\w+)"', source))
    statuses = {"not_applicable", "not_synchronized", "too_short", "no_bursts", "model_misfit"}
    assert len(used) > 40 and used - listed == statuses | {"needs_channels"}
    assert all(f'"{code}"' in source for code in listed)
