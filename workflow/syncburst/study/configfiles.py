"""A run's settings, from config.yaml and Snakemake's command line, by our own rules for YAML."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from syncburst.io.atomic import replacing
from syncburst.io.errors import InputError

STAND_INS = Path(".snakemake/syncburst/configs")
_ORIGINAL = "stands_for"
_ENTRIES = "syncburst_entries"
_KEPT = "SYNCBURST_RUN_SETTINGS"


def read_settings(
    files: Iterable[str | Path], assignments: Iterable[str]
) -> tuple[dict[str, Any], list[Path]]:
    """Those of `config.yaml`, each replaced whole by the command line's; and the latter's files."""
    from syncburst.config.loading import read_config

    base = read_config("config.yaml") if Path("config.yaml").exists() else {}
    overrides, sources = _read_overrides(files, assignments)
    return with_entries(base | overrides), sources


def with_entries(settings: dict[str, Any]) -> dict[str, Any]:
    """Carries out what `readable` made of each `--config parameters.a=0.6`."""
    from syncburst.config.sweep import with_entry

    for key, text in (settings.pop(_ENTRIES, None) or {}).items():
        value, (top, _, rest) = _value(key, text), key.partition(".")
        if top == "sweep" and isinstance(swept := settings.get(top) or {}, Mapping):
            settings[top] = {**swept, rest: value}
        else:
            settings = with_entry(settings, key, value)
    return settings


def keep_for_jobs(settings: Mapping[str, Any], sources: Iterable[Path]) -> None:
    """A cluster's job reads the Snakefile anew, perhaps after the config has been edited."""
    with suppress(OSError):  # then each reads the config for itself
        os.environ.pop(_KEPT, None)
        os.environ[_KEPT] = str(_stored([settings, [str(each) for each in sources]]).absolute())


def kept_settings() -> tuple[dict[str, Any], list[Path]] | None:
    try:
        settings, sources = json.loads(Path(os.environ[_KEPT]).read_text())
    except (KeyError, OSError):
        return None
    return settings, [Path(each) for each in sources]


def _stored(value: Any) -> Path:
    content = json.dumps(value, default=list)  # YAML's sets
    path = STAND_INS / f"{hashlib.sha256(content.encode()).hexdigest()[:16]}.json"
    with replacing(path) as temporary:
        temporary.write_text(content)
    return path


def _read_overrides(
    files: Iterable[str | Path], assignments: Iterable[str]
) -> tuple[dict[str, Any], list[Path]]:
    """Each `--configfile` and then each of `--config`, merged as Snakemake does; and the files."""
    from syncburst.config.loading import read_config

    merged: dict[str, Any] = {}
    sources = []
    for file in map(Path, files):
        if file.parent.match(str(STAND_INS)):
            file = Path(json.loads(file.read_text())[_ORIGINAL])
        merged = _merged(merged, read_config(file))
        sources.append(file)
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        merged = _merged(merged, {key: _value(key, text.strip("'\""))})
    return merged, sources


def _value(key: str, text: str) -> Any:
    from syncburst.config.loading import read_value

    try:
        return read_value(text)
    except InputError as error:
        if text.startswith(("[", "{")):
            raise InputError(f"--config {key}: {error}") from None
        return text  # a path or a name, which nobody thought of as YAML


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    return {**old, **{key: _merged(old.get(key), value) for key, value in new.items()}}


def readable(arguments: Sequence[str]) -> list[str]:
    """Snakemake's arguments, with a stand-in for each config file that it would stumble over.

    It reads them itself before the Snakefile starts, and again in each job on a cluster.
    """
    checked, listing, flag = [], False, ""
    for argument in arguments:
        if argument.startswith("-"):
            flag, equals, value = argument.partition("=")
            listing = flag in ("--configfile", "--configfiles")
            if listing and equals:
                argument, listing = f"{flag}={_readable(value)}", False
            elif flag == "--config" and equals:
                argument, flag = f"--config={_assignment(value)}", ""
        elif listing:
            argument = _readable(argument)
        elif flag in ("--config", "-C"):
            argument = _assignment(argument)
        checked.append(argument)
    return checked


def _assignment(argument: str) -> str:
    """Snakemake allows no dot in a key, so such an entry travels under a key of ours."""
    key, equals, text = argument.partition("=")
    if not equals or not re.fullmatch(r"[A-Za-z_][\w-]*\w(\.[^.]+)*", key):
        raise InputError(
            f"--config {argument[:60]}: write it as KEY=VALUE, such as seeds=2 or "
            "parameters.a=0.6, and name any target before --config."
        )
    return f"{_ENTRIES}={json.dumps({key: text})}" if "." in key else argument


def _readable(file: str) -> str:
    import yaml

    from syncburst.config.loading import read_config

    read_config(file)
    try:
        if isinstance(yaml.safe_load(Path(file).read_text(encoding="utf-8")), dict):
            return file
    except (ValueError, yaml.YAMLError):  # another encoding, or what is almost a date
        pass
    return str(_stored({_ORIGINAL: str(Path(file).absolute())}))
