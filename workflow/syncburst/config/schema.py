"""The keys of a config, their types and their defaults."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter

from syncburst.config.figures import FigureSettings
from syncburst.config.knowledge import ChannelLimits, Fraction
from syncburst.config.methods import METHODS
from syncburst.config.networks import RandomNetwork
from syncburst.config.values import (
    Auto,
    Listed,
    NonNegative,
    Number,
    Numeric,
    Positive,
    Region,
    Share,
    StrictModel,
    Text,
    as_list,
    as_number,
    named,
    unless,
)
from syncburst.model.builtin import LINK_TOLERANCE, NAMED_NETWORKS, UNKNOWN_NETWORK, Direction
from syncburst.model.system import System, build_system

MOST_WINDOWS = 100
USUAL_SAMPLES = 10**6  # of a plan, and of a study at the coupling that it finds


def _constant(value: Any) -> float | str:
    """A number, or text for `build_system` to work out. YAML reads 1e-5 as text."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("it should be a number")
    try:
        return float(as_number(value))
    except (ValueError, OverflowError):
        return str(value)


Constant = Annotated[Any, PlainValidator(_constant)]

# What `parameters` may hold, here and at the top of a config.
Parameters = dict[str, Constant]


class Definition(StrictModel):
    parameters: Parameters = {}
    define: dict[str, Text] = {}
    map: dict[str, Text] = {}
    flow: dict[str, Text] = {}
    coupling: dict[str, Text] = {}
    start: dict[str, Constant] = {}
    response: Text = "u"
    wrap: dict[str, Constant] = {}
    observe: str | None = None


def _network(value: Any) -> Any:
    if isinstance(value, Mapping) and value.keys() == {"kind"} and value["kind"] in NAMED_NETWORKS:
        value = value["kind"]
    if isinstance(value, Mapping):
        return RandomNetwork.model_validate(value)
    return TypeAdapter(Text).validate_python(value)


def _direction(value: Any) -> Any:
    if isinstance(value, str):  # as on the command line
        value = {"true": True, "false": False}.get(value.lower(), value)
    if not isinstance(value, bool | None) and value not in (
        "row_drives_column",
        "column_drives_row",
    ):
        raise ValueError(
            "write true or false for an edge list, and row_drives_column or column_drives_row "
            "for a matrix"
        )
    return value


class Mismatch(StrictModel):
    parameter: str
    values: list[Number] | None = None
    spread: Positive | None = None


class InstrumentSettings(StrictModel):
    """What a simulation is seen through. Sizes are shares of the signal's standard deviation."""

    variables: Annotated[Annotated[list[Text], Field(min_length=1)] | None, Listed] = None
    bits: Annotated[int | None, Field(ge=2, le=32), Numeric] = None
    gain: Share = 0.0
    offset: Annotated[NonNegative, Field(le=100)] = 0.0
    nonlinearity: Share = 0.0
    drift: Share = 0.0
    hum: Share = 0.0
    delay: Annotated[Annotated[float, Field(ge=0, le=2)] | Literal["scanned"], Numeric] = 0.0


def _units(value: Any) -> Any:
    """From "A,B", ["A", "B"], ["A,B", "B,C"] or [["A", "B"], ["B", "C"]]."""
    takes = [value] if isinstance(value, str) else value
    if not isinstance(takes, list | tuple):
        return value
    if not any(isinstance(each, list | tuple) or "," in str(each) for each in takes):
        takes = [takes]
    return [
        [x.strip() for x in each.split(",")] if isinstance(each, str) else each for each in takes
    ]


WIRING = ("network", "directed")  # the options that stand for the config's keys of the same names


class Options(StrictModel):
    """How a recording is to be read, and what is known of it."""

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
    coupling_channel: Text | None = None
    simultaneous: bool | None = None
    network: Annotated[str | RandomNetwork, BeforeValidator(_network)] | None = None
    directed: Annotated[Direction, BeforeValidator(_direction)] = None
    units: Annotated[list[list[Text]], BeforeValidator(_units)] | None = None  # for each file


Files = Annotated[Annotated[list[Text], Field(min_length=1)] | None, Listed]
Windows = Annotated[Annotated[int, Field(ge=1, le=MOST_WINDOWS), Numeric] | None, Auto]


class RecordingEntry(Options):
    files: Annotated[list[Text], Field(min_length=1), Listed]
    name: Text | None = None
    reference: Files = None
    changed: Text | dict[Text, Number] | list[Text | dict[Text, Number]] | None = None
    calibration: Files = None
    trimmer: Annotated[list[Text], Listed] = []
    before: Files = None
    hold: Text | None = None
    windows: Windows = None

    @property
    def changes(self) -> list[Any]:
        return [] if self.changed is None else list(as_list(self.changed))

    @property
    def references(self) -> list[list[str]]:
        """The files of each reference take."""
        return in_takes(self.reference or [], len(self.files), len(self.changes))


def in_takes(files: list[Any], in_each: int, takes: int) -> list[list[Any]]:
    """Files in order, if there are as many for each of the `takes` as the one in hand has."""
    size = in_each if len(files) == in_each * takes else max(len(files), 1) if takes == 1 else 1
    return [files[first : first + size] for first in range(0, len(files), size)]


class Config(StrictModel):
    """None stands for `auto`."""

    system: str | Definition = "circle"
    parameters: Parameters = {}
    network: Annotated[str | RandomNetwork, BeforeValidator(_network)] = "all_to_all"
    network_format: Literal["auto", "matrix", "edges"] = "auto"
    directed: Annotated[Direction, BeforeValidator(_direction)] = None
    nodes: Annotated[int, Field(ge=2, le=2000), Numeric] = 5
    link_delay: Annotated[NonNegative | None, Auto] = None
    link_spread: Share = 0.0
    output_spread: Share = 0.0
    strength: Annotated[float | Literal["best"] | None, unless("best", Positive)] = None
    alpha: Annotated[Positive | None, Auto] = None
    mismatch: Annotated[list[Annotated[Mismatch, named("parameter")]], Listed] = []
    mismatch_scale: Positive = 1.0
    noise_ratios: Annotated[list[NonNegative], Field(min_length=1), Listed] = [
        *(0.0, 0.3, 1.0, 1.678, 3.0, 10.0)
    ]
    measurement_noise: NonNegative = 0.0
    instrument: InstrumentSettings = InstrumentSettings()
    channel_limits: ChannelLimits = ChannelLimits()
    tolerances: dict[Text, Fraction] = {}
    link_tolerance: Fraction = LINK_TOLERANCE
    seeds: Annotated[int, Field(ge=1), Numeric] = 8
    first_seed: Annotated[int, Field(ge=0, le=10**9), Numeric] = 0
    bursts: Annotated[int, Field(ge=10, le=10**6), Numeric] = 1000
    samples: Annotated[Annotated[int, Field(ge=1000, le=10**11), Numeric] | None, Auto] = None
    sampling_region: Annotated[list[float] | Literal["linear"] | None, unless("linear", Region)] = (
        None
    )
    burst_threshold: Annotated[Positive | None, Auto] = None
    protocol: Literal["bubbling", "blowout"] = "bubbling"
    max_period: Annotated[int, Field(ge=1, le=16), Numeric] = 4
    steps_per_burst: Positive = 30_000.0
    step_budget: Positive = 1e7
    sampling_interval: Annotated[Positive | None, Auto] = None
    time_step: Annotated[Positive | None, Auto] = None
    methods: Annotated[Annotated[list[Text], Field(min_length=1), Listed] | None, Auto] = None
    estimators: dict[Text, Text] = {}
    early_stop: Annotated[bool | None, Auto] = False
    sign_search: Literal["fixed_point", "random"] = "fixed_point"
    search_iterations: Annotated[int, Field(ge=1, le=10**8), Numeric] = 1_000_000
    target_angle: Annotated[float, Field(gt=0, lt=90), Numeric] = 1.0
    recordings: Annotated[list[Annotated[RecordingEntry, named("files")]], Listed] = []
    output: Annotated[Text, Field(min_length=1)] = "results"
    figures: FigureSettings = FigureSettings()

    @property
    def given_strength(self) -> float | None:
        return None if self.strength == "best" else self.strength

    @property
    def has_model(self) -> bool:
        """Without a strength, the default circle map says nothing about an apparatus."""
        is_chosen = self.network == UNKNOWN_NETWORK and "system" in self.model_fields_set
        return self.knows_coupling or is_chosen

    @property
    def knows_coupling(self) -> bool:
        return bool(self.given_strength or self.alpha)

    @property
    def given_region(self) -> list[float] | None:
        return None if self.sampling_region == "linear" else self.sampling_region

    @property
    def record_length(self) -> int | None:
        """None if an experiment waits for its bursts. At the best coupling there may be none."""
        return self.samples or (USUAL_SAMPLES if self.strength == "best" else None)

    def method_options(self, method: str) -> dict[str, Any]:
        """What that method is told beside the evidence."""
        if method not in METHODS:
            return {}
        if not METHODS[method].needs_bursts:
            return {"early_stop": bool(self.early_stop)}
        return (
            self.model_dump(include={"sign_search", "search_iterations"})
            if method == "signs"
            else {}
        )

    def build_system(self) -> System:
        system = self.system if isinstance(self.system, str) else self.system.model_dump()
        return build_system(system, self.parameters)
