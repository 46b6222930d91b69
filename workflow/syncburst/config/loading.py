"""Reads a YAML file of settings, as people save it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from syncburst.config.schema import Config
from syncburst.io.decoding import decode
from syncburst.io.errors import InputError, suggest
from syncburst.io.numerals import number
from syncburst.model.builtin import NAMED_NETWORKS, RANDOM_NETWORKS, UNKNOWN_NETWORK

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | None

MAX_BYTES = 2**20
MAX_NESTING = 16


class _Loader(yaml.SafeLoader):
    """YAML as people mean it.

    A value is a number only if it would be printed the same again. Others, such as 0612, 1.10 and
    2026-12-21, stay text until the schema says what they are. Of the words, only true, false and
    null have a meaning. PyYAML would also keep the last of two equal keys in silence.
    """

    depth = 0

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        match tag.rpartition(":")[2]:
            case "int":
                meant = bool(re.fullmatch(r"0|-?[1-9]\d{0,99}", value))
            case "float":
                meant = repr(number(value, ".")) == value
            case "bool":
                meant = value.lower() in ("true", "false")
            case other:
                meant = other not in ("timestamp", "value")
        return tag if meant else self.DEFAULT_SCALAR_TAG

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"it is nested more than {MAX_NESTING} deep. Flatten it.")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def compose_mapping_node(self, anchor: Any) -> Any:
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if key.value == "<<":  # merges of merges grow exponentially
                raise InputError("it uses '<<'. Write those keys out.")
            if isinstance(key.value, str):
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise InputError(f"line {line} gives '{key.value}' again. Keep one of the two.")
                seen.add(key.value)
        return node


def read_config(path: str | Path) -> dict[str, Any]:
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError("it is larger than 1 MiB, so it is hardly a config. Check the path.")
        loaded = read_value(decode(content, "Check the path.")[0])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). Check the path.") from None
    if not isinstance(loaded, dict | None):
        raise InputError(f"{path}: write each setting as 'key: value'.")
    return loaded or {}


def read_source(config: ConfigSource) -> tuple[dict[str, Any], list[Path]]:
    """The settings of a file or a mapping, and the file."""
    if config is None or isinstance(config, Mapping):
        return dict(config or {}), []
    if not isinstance(config, str | os.PathLike):
        raise InputError("config: pass the path of a YAML file, or a mapping of its keys.")
    return read_config(Path(config)), [Path(config)]


def read_value(text: str) -> Any:
    """One YAML value, meaning what it would in a file."""
    try:
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise InputError(
            f"it is not valid YAML{where}. Indent with spaces, close each bracket, and "
            "put a formula that holds a comma in quotes."
        ) from None


def locate(name: str, config_files: list[Path]) -> str:
    """A path in a config is relative to the working folder, or else to the config's own."""
    path = Path(name).expanduser()
    beside = [file.parent / path for file in reversed(config_files)]
    return str(next((each for each in [path, *beside] if each.exists()), path))


def locate_network(config: Config, config_files: list[Path]) -> dict[str, Any]:
    if not isinstance(config.network, str):
        return config.network.with_nodes(config.nodes)
    if config.network == UNKNOWN_NETWORK:
        return {"kind": "all_to_all", "nodes": config.nodes}  # from which a search starts
    if config.network in NAMED_NETWORKS:
        return {"kind": config.network, "nodes": config.nodes}
    path = Path(locate(config.network, config_files))
    if not path.exists() and not path.suffix:
        advice = suggest(config.network, [*NAMED_NETWORKS, UNKNOWN_NETWORK])
        if keys := RANDOM_NETWORKS.get(config.network):
            form = ", ".join(f"{key}: ..." for key in keys)
            raise InputError(f"network: write it as {{kind: {config.network}, {form}}}.")
        raise InputError(f"network: '{config.network}' is neither built in nor a file. {advice}")
    return {"kind": str(path), "form": config.network_format, "directed": config.directed}
