"""Checks a config. The Snakefile imports this, so it must not import NumPy."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from syncburst.config.changes import check_entry
from syncburst.config.figures import FigureSettings
from syncburst.config.knowledge import ChannelLimits, tolerances_by_name
from syncburst.config.methods import METHODS, Method
from syncburst.config.networks import RandomNetwork
from syncburst.config.schema import (
    Config,
    Definition,
    InstrumentSettings,
    Mismatch,
    Options,
    RecordingEntry,
)
from syncburst.config.values import as_list
from syncburst.io.errors import InputError, suggest
from syncburst.model.builtin import (
    DIRECTED_NETWORKS,
    NAMED_NETWORKS,
    PAPER_MISMATCH,
    UNKNOWN_NETWORK,
    USUAL_MISMATCH,
)
from syncburst.model.system import System

MAX_FLOW_PERIOD = 8


def parse_config(raw: Mapping[str, Any], measured: bool = False) -> Config:
    """Check the settings, and fill in the default mismatch.

    For `measured` data, and wherever there are `recordings`, a mismatch's size is not read.
    A `sweep` is left to `read_sweep`.
    """
    raw = {k: v for k, v in raw.items() if v is not None and k not in ("pathvars", "sweep")}
    measured = measured or bool(raw.get("recordings"))
    if measured and isinstance(entries := as_list(raw.get("mismatch")), list):
        raw["mismatch"] = [_without_size(entry) for entry in entries]
    try:
        config = Config.model_validate(raw)
    except ValidationError as error:
        raise InputError(_explain(error, raw, Config)) from None
    system = config.build_system()
    _check_methods(config)
    _check_choices(config, system)
    _check_instrument(config, system, measured)
    tolerances_by_name(config.tolerances, system.parameters)
    named = [entry.parameter for entry in config.mismatch]
    # Nothing says which parameter of a lab's own equations differs.
    is_open = measured and not named and not isinstance(config.system, str)
    if is_open or (named == ["all"] and "all" not in system.parameters):
        if not measured:
            raise InputError(
                "mismatch: 'all' is for recordings. List each parameter with its size."
            )
        config.mismatch = [Mismatch(parameter=name) for name in system.own_parameters]
    for entry in config.recordings:
        check_entry(entry, system if config.has_model else None, config.methods or [*METHODS])
    config.mismatch = config.mismatch or [_default_mismatch(config, system)]
    _check_parameters(config, system)
    if not measured:
        _check_sizes(config, system)
        if not _is_file(config):
            check_lengths(config, config.nodes)
    return config


def parse_options(raw: Mapping[str, Any]) -> Options:
    try:
        return Options.model_validate(raw)
    except ValidationError as error:
        raise InputError(_explain(error, raw, Options)) from None


def check_lengths(config: Config, nodes: int) -> None:
    for entry in config.mismatch:
        if entry.values is not None and len(entry.values) != nodes:
            raise InputError(
                f"mismatch: '{entry.parameter}' has {len(entry.values)} values, and the network "
                f"has {nodes} nodes. Give one for each node, or a 'spread'."
            )


def _is_file(config: Config) -> bool:
    return isinstance(config.network, str) and config.network not in (
        *NAMED_NETWORKS,
        UNKNOWN_NETWORK,
    )


def _without_size(entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        return entry
    return {key: value for key, value in entry.items() if key not in ("values", "spread")}


def _default_mismatch(config: Config, system: System) -> Mismatch:
    first = min(system.own_parameters or system.parameters)
    name = USUAL_MISMATCH.get(config.system, first) if isinstance(config.system, str) else first
    if config.system == "circle" and not _is_file(config) and config.nodes == 5:
        return Mismatch(parameter=name, values=list(PAPER_MISMATCH))
    spread, size = (
        3.44e-4 if system.is_flow and not system.taps else 3.44e-6,
        abs(system.parameters[name]),
    )
    # A capacitance in farads is smaller than that, and gets it as a share of its value.
    return Mismatch(parameter=name, spread=spread * size if 0 < size < 30 * spread else spread)


def _check_methods(config: Config) -> None:
    for name in config.estimators:
        if name.lower() in (*METHODS, "auto") or not re.fullmatch(
            r"[A-Za-z][\w-]{0,39}", name, re.A
        ):
            raise InputError(
                f"estimators: '{name[:40]}' cannot be a method's name. Use letters, digits and _, "
                "and none of the built-in names."
            )
    for name in config.methods or []:
        if name not in (known := [*METHODS, *config.estimators]):
            raise InputError(f"methods: there is no '{name[:40]}'. {suggest(name, known)}")


def _listed(config: Config) -> dict[str, Method]:
    """The built-in ones among the config's methods."""
    return {name: METHODS[name] for name in config.methods or [] if name in METHODS}


def _check_choices(config: Config, system: System) -> None:
    if config.alpha and config.strength:
        raise InputError("alpha and strength both set the coupling. Remove one, or set it to auto.")
    if config.network in NAMED_NETWORKS and config.directed is not None:
        acts = "one way" if (is_directed := config.network in DIRECTED_NETWORKS) else "both ways"
        if is_directed != bool(config.directed):
            raise InputError(f"directed: the links of '{config.network}' act {acts}. Remove it.")
    if config.strength == "best" and config.protocol == "blowout":
        raise InputError("strength: 'best' is a steady coupling. Remove it, or the blowout.")
    if region := config.given_region:
        check_region(region, system.wrap[system.observed], "sampling_region")
    for key in "noise_ratios", "methods":
        values = getattr(config, key) or []
        if len(set(values)) < len(values):
            raise InputError(f"{key}: a value is listed twice. List each once.")
    if system.is_flow and config.max_period > MAX_FLOW_PERIOD:
        raise InputError(f"max_period: for a flow it may be {MAX_FLOW_PERIOD} at most.")
    for key in "sampling_interval", "time_step":
        if getattr(config, key) and not system.is_flow:
            raise InputError(f"{key}: a map is recorded at every iteration. Remove this key.")
    needy = [name for name, method in _listed(config).items() if method.needs_model]
    if config.recordings and needy and not config.has_model:
        raise InputError(f"methods: '{needy[0]}' needs the apparatus's coupling. Set 'strength'.")


def _check_instrument(config: Config, system: System, measured: bool) -> None:
    variables = config.instrument.variables or []
    for name in variables:
        if name not in system.state_variables:
            advice = suggest(name, system.state_variables)
            raise InputError(f"instrument.variables: the system has no '{name}'. {advice}")
        if variables.count(name) > 1:
            raise InputError(f"instrument.variables: '{name}' is listed twice. List it once.")
    if config.instrument.delay and not system.is_flow:
        raise InputError("instrument.delay: a map has no time between its samples. Remove the key.")
    has_delay = bool(system.taps or config.link_delay)
    if config.instrument.delay and has_delay and not measured:
        raise InputError("instrument.delay: it cannot be simulated beside a delay. Remove the key.")
    needy = [name for name, method in _listed(config).items() if method.needs_whole_state]
    if needy and has_delay:
        raise InputError(f"methods: '{needy[0]}' cannot follow a delay. Remove it.")
    if needy and not measured and 0 < len(variables) < len(system.state_variables):
        raise InputError(
            f"methods: '{needy[0]}' needs every variable. Remove it, or 'instrument.variables'."
        )


def study_methods(config: Config, system: System) -> list[str]:
    """Those that the config lists, or else all that apply."""
    has_model = config.has_model or not config.recordings
    is_partial = 0 < len(config.instrument.variables or []) < len(system.state_variables)
    unable = ("gain", "learned") if system.taps else ("gain",) * bool(config.link_delay)
    possible = [
        name
        for name, method in METHODS.items()
        if (has_model or not method.needs_model) and not (is_partial and method.needs_whole_state)
        if name not in unable
    ]
    own = sorted(config.estimators)
    return [name for name in [*METHODS, *own] if name in (config.methods or [*possible, *own])]


def check_region(region: list[float], period: float, key: str) -> None:
    if len(region) != 2 or not 0 < region[0] < region[1] < 1e100:
        raise InputError(f"{key}: write it as low, then high, with 0 < low < high.")
    if period and region[1] > 1:
        raise InputError(f"{key}: for a wrapped variable it is in sin 2πd, so at most 1.")


def _check_parameters(config: Config, system: System) -> None:
    names = [entry.parameter for entry in config.mismatch]
    for name in names:
        if name not in system.parameters:
            advice = suggest(name, system.parameters)
            raise InputError(f"mismatch: the system has no parameter '{name}'. {advice}")
        if not any(name in formula.names() for formula in system.rule):
            raise InputError(
                f"mismatch: '{name}' is in no formula of the oscillator. Pick another."
            )
        if name in system.shared_parameters:
            raise InputError(
                f"mismatch: '{name}' sets the frequency of the drive, which all units share. "
                "Pick another."
            )
        if names.count(name) > 1:
            raise InputError(f"mismatch: '{name}' is listed twice. List it once.")


def _check_sizes(config: Config, system: System) -> None:
    for entry in config.mismatch:
        name, values = entry.parameter, entry.values
        if (values is None) == (entry.spread is None):
            raise InputError(f"mismatch: give '{name}' exactly one of 'values' and 'spread'.")
        size = entry.spread or max(values or [0]) - min(values or [0])
        if values and size == 0:
            raise InputError(
                f"mismatch: the values of '{name}' are all equal, so there is nothing to estimate "
                "and the noise ratio means nothing. Make them differ."
            )
        if 0 < size * config.mismatch_scale < 1e-14 * abs(system.parameters[name]):
            raise InputError(f"mismatch: that of '{name}' is lost in rounding. Make it larger.")


def _explain(error: ValidationError, raw: Mapping[str, Any], top: type[BaseModel]) -> str:
    sections: dict[str, type[BaseModel]] = {
        "system": Definition,
        "mismatch": Mismatch,
        "instrument": InstrumentSettings,
        "channel_limits": ChannelLimits,
        "recordings": RecordingEntry,
        "network": RandomNetwork,
        "figures": FigureSettings,
    }
    lines: dict[str, str] = {}
    for each in error.errors(include_url=False):
        path = list(each["loc"])
        # Pydantic reports on both forms of a system, a name and a definition.
        if path[0] == "system" and (path.pop(1) == "str") == isinstance(raw["system"], Mapping):
            continue
        if path[:2] == ["instrument", "delay"]:  # and on both forms of a delay
            problem = "it should be from 0 to 2 samples, or 'scanned'."
            lines["instrument.delay"] = f"instrument.delay: {problem}"
            continue
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
        if each["type"] == "extra_forbidden":
            section = sections[str(path[0])] if len(path) > 1 else top
            problem = f"there is no such key. {suggest(str(path[-1]), section.model_fields)}"
        elif each["type"] == "missing":
            problem = "this key is needed. Add it."
        else:
            problem = each["msg"].removeprefix("Value error, ").split(", unable")[0]
            problem = problem.replace("Input", "it").replace("List", "it").replace("valid ", "")
            problem = problem.split(" or instance")[0].replace(" after validation", "")
            shown = isinstance(each["input"], str | int | float)
            problem += f", not {str(each['input'])[:40]!r}." if shown else "."
        lines.setdefault(key, f"{key[:80]}: {problem}")
    return "\n".join(list(lines.values())[:5])
