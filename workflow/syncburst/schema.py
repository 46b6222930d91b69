"""The keys of a config, their types and their defaults."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from syncburst.model.system import System, build_system

NAMED_NETWORKS = ("all_to_all", "ring", "star", "path")
METHODS = ("signs", "pca", "gain", "filter")
MODEL_FREE = ("signs", "pca")


def _number(value: Any) -> Any:
    """YAML reads 1e-5 as text, and yes as a truth value that Python would count as 1."""
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    try:
        return float(value) + 0.0 if isinstance(value, str | float) else value
    except ValueError:
        return value


def _text(value: Any) -> Any:
    if type(value) is float and value.is_integer():
        value = int(value)
    return (
        str(value) if isinstance(value, int | float | Path) and type(value) is not bool else value
    )


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float | Mapping | Path) else value


def _named(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str | list) else value)


Numeric, Listed = BeforeValidator(_number), BeforeValidator(as_list)
Auto = BeforeValidator(lambda value: None if value == "auto" else value)
Text = Annotated[str, BeforeValidator(_text)]
Number = Annotated[float, Field(ge=-1e100, le=1e100), Numeric]
Positive = Annotated[float, Field(gt=0, le=1e100), Numeric]
NonNegative = Annotated[float, Field(ge=0, le=1e100), Numeric]
Share = Annotated[float, Field(ge=0, le=0.3), Numeric]
Region = Annotated[list[Positive], Field(min_length=2, max_length=2)]
Method = Literal["signs", "pca", "gain", "filter"]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Definition(_Section):
    parameters: dict[str, Number] = {}
    map: dict[str, Text] = {}
    flow: dict[str, Text] = {}
    coupling: dict[str, Text] = {}
    start: dict[str, Number] = {}
    response: Text = "u"
    wrap: dict[str, Positive] = {}
    observe: str | None = None


class Mismatch(_Section):
    parameter: str
    values: list[Number] | None = None
    spread: Positive | None = None


class Options(_Section):
    """How a recording is to be read."""

    channels: list[Text] | None = None
    time_column: Text | None = None
    variable: Text | None = None
    files_are: Literal["channels", "takes"] | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    transpose: bool | None = None
    wrap: Positive | None = None
    time_scale: Positive | None = None


class Recording(Options):
    files: Annotated[list[Text], Field(min_length=1), Listed]
    name: Text | None = None


class Config(_Section):
    """None stands for `auto`."""

    system: str | Definition = "circle"
    parameters: dict[str, Number] = {}
    network: Text = "all_to_all"
    network_format: Literal["auto", "matrix", "edges"] = "auto"
    nodes: Annotated[int, Field(ge=2, le=2000), Numeric] = 5
    link_spread: Share = 0.0
    output_spread: Share = 0.0
    strength: Annotated[Positive | None, Auto] = None
    mismatch: Annotated[list[Annotated[Mismatch, _named("parameter")]], Listed] = []
    noise_ratios: Annotated[list[NonNegative], Field(min_length=1), Listed] = [
        *(0.0, 0.3, 1.0, 1.678, 3.0, 10.0)
    ]
    measurement_noise: NonNegative = 0.0
    seeds: Annotated[int, Field(ge=1), Numeric] = 8
    first_seed: Annotated[int, Field(ge=0, le=10**9), Numeric] = 0
    bursts: Annotated[int, Field(ge=10, le=10**6), Numeric] = 1000
    sampling_region: Annotated[Region | None, Auto] = None
    protocol: Literal["bubbling", "blowout"] = "bubbling"
    max_period: Annotated[int, Field(ge=1, le=16), Numeric] = 4
    steps_per_burst: Positive = 30_000.0
    step_budget: Positive = 1e7
    sampling_interval: Annotated[Positive | None, Auto] = None
    time_step: Annotated[Positive | None, Auto] = None
    methods: Annotated[Annotated[list[Method], Field(min_length=1), Listed] | None, Auto] = None
    sign_search: Literal["fixed_point", "random"] = "fixed_point"
    search_iterations: Annotated[int, Field(ge=1, le=10**8), Numeric] = 1_000_000
    target_angle: Annotated[float, Field(gt=0, lt=90), Numeric] = 1.0
    recordings: Annotated[list[Annotated[Recording, _named("files")]], Listed] = []
    output: Annotated[Text, Field(min_length=1)] = "results"

    def build_system(self) -> System:
        system = self.system if isinstance(self.system, str) else self.system.model_dump()
        return build_system(system, self.parameters)
