"""The points of a study: one plain config for each combination of the swept values."""

from collections.abc import Mapping
from typing import Any

from syncburst.config.checks import check_lengths, parse_config, study_methods
from syncburst.config.sweep import Choice, combinations, settings_at, where
from syncburst.io.errors import InputError
from syncburst.stages.settings import is_the_papers, plain_settings
from syncburst.study.entries import UserFiles

MAX_JOBS = 20_000  # Snakemake takes a minute and 1 GB to plan as many
_DECIDE_THE_REGION = {"system", "parameters", "network", "network_format", "nodes", "protocol"}


class Point:
    def __init__(
        self, base: Mapping[str, Any], choices: dict[str, Choice], files: UserFiles
    ) -> None:
        self.choices, self.shown = choices, {key: each.shown for key, each in choices.items()}
        try:
            self.config = config = parse_config(settings_at(base, choices))
            network = files.network(config)
        except InputError as error:
            raise self.here(error) from None
        self.system, self.nodes = config.build_system(), config.nodes
        self.methods = study_methods(config, self.system)
        self.settings = plain_settings(config, network)

    def here(self, error: InputError) -> InputError:
        return InputError(f"Where {where(self.shown)[:200]}: {error}") if self.choices else error

    @property
    def jobs(self) -> int:
        config = self.config
        return 4 + len(config.noise_ratios) * (config.seeds + len(self.methods))


def points_of(
    base: Mapping[str, Any], sweep: Mapping[str, list[Choice]], files: UserFiles
) -> tuple[list[Point], list[str]]:
    """With remarks for the report."""
    every = combinations(sweep)
    first = Point(base, every[0], files)
    if (jobs := len(every) * first.jobs) > MAX_JOBS and not first.config.recordings:
        raise InputError(
            f"seeds: this study would have {jobs:,} jobs, and may have {MAX_JOBS:,}. Use fewer "
            f"seeds{', points' * bool(sweep)} or noise ratios, or split it by 'first_seed'."
        )
    points = [first, *(Point(base, each, files) for each in every[1:])]
    return points, _use_one_rule(points, sweep)


def _use_one_rule(points: list[Point], sweep: Mapping[str, Any]) -> list[str]:
    """The paper's region is far less linear, and would make its point stand out from the rest."""
    automatic = [each for each in points if each.settings["sampling_region"] is None]
    is_varied = any(key.partition(".")[0] in _DECIDE_THE_REGION for key in sweep)
    if not automatic or not is_varied or all(is_the_papers(each.config) for each in points):
        return []
    for point in automatic:
        point.settings["sampling_region"] = "linear"
    return ["So that the points compare, all use 'sampling_region: linear' in place of 'auto'."]


def check_networks(points: list[Point]) -> None:
    """Needs NumPy, so only the process that plans the run does it.

    In a sweep, a random network that falls apart is a point that cannot run.
    """
    sizes: dict[str, int] = {}
    for point in points:
        network = point.settings["network"]
        if "form" in network or ("seed" in network and len(points) == 1):
            from syncburst.readers.networks.build import build_network

            try:
                if (key := repr(network)) not in sizes:
                    sizes[key] = build_network(**network).nodes
                point.nodes = sizes[key]
                check_lengths(point.config, point.nodes)
            except InputError as error:
                raise point.here(error) from None
