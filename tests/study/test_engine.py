"""A Snakemake that lacks what we lean on stops the study, and says so."""

import pkgutil
import tomllib
from types import SimpleNamespace

import pytest
from snakemake.settings.types import MaxJobsPerTimespan, SchedulingSettings

from lab import ROOT
from studies import SMALL, Study
from syncburst.study.engine import _lift_rate_limit
from syncburst.study.internals import REPLACED, TESTED, USED, check_snakemake


def refusal(capsys):
    with pytest.raises(SystemExit) as end:
        check_snakemake()
    assert end.value.code == 2
    return capsys.readouterr().err


def test_the_installed_snakemake_passes_and_is_bounded():
    check_snakemake()
    assert TESTED in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


@pytest.mark.parametrize("name", [*REPLACED, *USED])
def test_a_target_that_is_gone_is_named(name, monkeypatch, capsys):
    check_snakemake()  # it imports the owners
    owner, _, attribute = name.rpartition(".")
    if name.endswith("execute_script"):  # its base class has an abstract one
        monkeypatch.delattr("snakemake.script.ScriptBase.execute_script")
    monkeypatch.delattr(pkgutil.resolve_name(owner), attribute)
    message = refusal(capsys)
    assert name in message and TESTED in message


async def with_another_argument(self, create_inventory=False, jobs=None): ...


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("snakemake.dag.DAG.update_needrun", with_another_argument),
        ("snakemake.dag.DAG.update_needrun", lambda self, create_inventory=False: None),
        ("snakemake.jobs.Job.output_mintime", lambda self: None),
        ("snakemake.script.PythonScript.execute_script", lambda self, path, edit=False: None),
        ("snakemake.settings.types.GroupSettings", SchedulingSettings),
    ],
)
def test_a_target_of_another_form_is_named(name, other, monkeypatch, capsys):
    monkeypatch.setattr(name, other)
    assert name in refusal(capsys)


def test_the_snakefile_makes_the_check(tmp_path):
    study = Study(tmp_path, SMALL)
    snakefile = tmp_path / "Snakefile"
    renamed = "import snakemake.jobs\ndel snakemake.jobs.Job.output_mintime\n"
    snakefile.write_text(renamed + snakefile.read_text())
    output = study.run(succeeds=False)
    assert "Job.output_mintime is missing or has changed" in output
    assert len(output.splitlines()) < 6


def test_the_docs_give_a_reason_for_each_replacement():
    page = (ROOT / "docs/contributing.md").read_text()
    assert all(f"| `{'.'.join(name.split('.')[-2:])}` |" in page for name in REPLACED)


@pytest.mark.parametrize(
    ("limit", "at_once", "stays"),
    [("100/1s", None, False), ("100/1s", 100, False), ("100/1s", 500, True), ("5/1m", 10, True)],
)
def test_a_rate_limit_stays_where_it_can_matter(limit, at_once, stays):
    settings = SchedulingSettings(max_jobs_per_timespan=MaxJobsPerTimespan.parse_choice(limit))
    resources = SimpleNamespace(nodes=at_once)
    workflow = SimpleNamespace(scheduling_settings=settings, resource_settings=resources)
    _lift_rate_limit(workflow)
    assert (settings.max_jobs_per_timespan is not None) == stays
