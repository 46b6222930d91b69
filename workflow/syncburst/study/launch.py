"""Starts Snakemake. `./run snakemake …` comes here as `python -m syncburst.study.launch …`."""

import os
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

from syncburst.io.atomic import replacing
from syncburst.io.errors import InputError, printable
from syncburst.io.sources import workflow_root
from syncburst.study.configfiles import readable

PROFILE = Path("profiles/default")
# Or glibc returns each large array to the system, and a job spends a tenth on new pages.
_KEPT_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


def init_study(folder: Path) -> Path:
    target = folder / "config.yaml"
    if os.path.lexists(target):
        raise InputError(f"{target} exists already. Edit it, or name another folder.")
    with replacing(target) as temporary:
        temporary.write_bytes((workflow_root() / "config.yaml").read_bytes())
    return target


def run_study(arguments: list[str]) -> NoReturn:
    """On the packaged workflow."""
    root = workflow_root()

    def packaged(value: str) -> str:
        shipped = root / "profiles" / Path(value).name
        named = value in (shipped.name, f"profiles/{shipped.name}")
        return str(shipped) if named and shipped.is_dir() and not Path(value).exists() else value

    arguments = [part for each in arguments for part in _split_profile(each)]
    arguments = [
        packaged(argument) if before == "--profile" else argument
        for before, argument in zip(["", *arguments], arguments, strict=False)
    ]
    sized = ("-c", "-j", "--cores", "--jobs", "--profile", "--executor", "-e")
    if not any(each.split("=")[0] in sized or each[:2] in sized for each in arguments):
        arguments = ["--cores=all", *arguments]
    # A profile of the user's takes the place of ours, but a kill must still lose nothing.
    essential = ["--nolock", "--rerun-incomplete"]
    run_snakemake([f"--snakefile={root / 'Snakefile'}", *essential, *arguments], root / PROFILE)


def run_snakemake(arguments: list[str], fallback: Path | None = None) -> NoReturn:
    # Unless it is told, Snakemake takes any folder called `default` for the workflow's profile.
    profile = PROFILE if PROFILE.is_dir() else fallback
    given = [f"--workflow-profile={profile}"] * bool(profile) + readable(arguments)
    _use_a_writable_cache()
    os.execve(
        sys.executable, [sys.executable, "-P", "-m", "snakemake", *given], _KEPT_MEMORY | os.environ
    )


def _split_profile(argument: str) -> list[str]:
    return argument.split("=", 1) if argument.startswith("--profile=") else [argument]


def _use_a_writable_cache() -> None:
    """Snakemake and Matplotlib keep files in the home folder, which a cluster may not allow."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    try:
        (cache / "snakemake").mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache / "snakemake").close()
    except OSError:
        os.environ["XDG_CACHE_HOME"] = own = str(Path(".snakemake/cache").absolute())
        os.environ.setdefault("MPLCONFIGDIR", f"{own}/matplotlib")


if __name__ == "__main__":
    try:
        run_snakemake(sys.argv[1:])
    except (InputError, OSError) as failure:
        print(f"The config cannot be used.\n{printable(str(failure))}", file=sys.stderr)
        sys.exit(2)
