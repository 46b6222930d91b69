"""Checks what a user asks of a recording, on the command line or in Python, and carries it out."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from numbers import Integral
from typing import Any

from syncburst.analysis.estimating import analyse, best_method, find_bursts, lacks
from syncburst.analysis.opening import open_references, open_subsets
from syncburst.analysis.pooling import analyse_subsets, check_drifts
from syncburst.analysis.references import analyse_with_references
from syncburst.bursts.extraction import Bursts
from syncburst.config.apparatus import apparatus_settings
from syncburst.config.changes import ALL_IN_ONE, as_pairs, check_reference
from syncburst.config.checks import check_region, parse_config, parse_options
from syncburst.config.loading import ConfigSource, locate_network, read_source
from syncburst.config.methods import METHODS
from syncburst.config.schema import MOST_WINDOWS, WIRING, Config
from syncburst.estimators.evidence import Reference
from syncburst.estimators.result import Estimate
from syncburst.estimators.wiring import MODES_DIFFER, network_unknown
from syncburst.io.caveats import Caveat
from syncburst.io.errors import InputError, suggest
from syncburst.io.progress import progress_bar
from syncburst.recordings.apparatus import Apparatus, describe
from syncburst.recordings.subsets import Subset
from syncburst.response.signature import check_same_units

SHORTEST_WINDOW = 1000  # samples


def load_apparatus(
    config: ConfigSource, data: Any = None, options: Mapping[str, Any] | None = None
) -> tuple[Config, Apparatus]:
    """What `simulate` made brings along what a lab would know, for where the config is silent.

    What `options` say of the wiring counts before the config.
    """
    raw, sources = read_source(config)
    if isinstance(known := getattr(data, "attrs", {}).get("syncburst_config"), str):
        if config is None:
            raw = json.loads(known)
        elif raw and raw.get("strength") in (None, "auto", "best") and not raw.get("alpha"):
            raw["strength"] = json.loads(known)["strength"]
    raw |= parse_options(options or {}).model_dump(include=set(WIRING), exclude_none=True)
    checked = parse_config(raw, measured=True)
    return checked, describe(apparatus_settings(checked, locate_network(checked, sources)))


def check_windows(windows: Any, subsets: Sequence[Subset], method: str) -> None:
    if windows is None:
        return
    most = min(MOST_WINDOWS, max(subsets[0].recording.steps // SHORTEST_WINDOW, 1))
    if (
        isinstance(windows, bool)
        or not isinstance(windows, Integral)
        or not 0 < int(windows) <= most
    ):
        raise InputError(f"windows: this record has room for 1 to {most}. Give such a number.")
    if len(subsets) > 1 or METHODS[method].needs_bursts:
        raise InputError("windows: they need 'filter' or 'learned', and takes of the same units.")


def analyse_takes(
    subsets: Sequence[Subset],
    method: str,
    bursts: Bursts,
    references: Sequence[Reference],
    **options: Any,
) -> Estimate:
    """`bursts` and `references` go with the first."""
    if not options.get("windows"):  # which are asked for to see a change
        for each in subsets:
            check_same_units(each.recording)
    if len(subsets) > 1:
        if len(references) > 1:
            raise InputError(ALL_IN_ONE)
        return analyse_subsets(subsets, method, *references, **options)
    found = analyse_with_references(*subsets[0], method, bursts, references, **options)
    if not options.get("windows"):
        check_drifts(found, *subsets[0], **options)
    is_guess = not subsets[0].apparatus.network_is_stated and found.nodes > 2
    if is_guess and found.estimates and found.detected and METHODS[method].needs_bursts:
        # The quiet stretches show far more of the wiring than the bursts do.
        whole = analyse(*subsets[0], best_method(*subsets[0]), bursts)
        if whole.status == "needs_network":
            return replace(whole, method=method)
        if any(link["stated"] is None for link in whole.links):
            return found.withheld("needs_network", network_unknown(MODES_DIFFER))
    return found


class Request:
    def __init__(
        self,
        data: Any,
        config: ConfigSource,
        options: Mapping[str, Any],
        *,
        method: str | None = None,
        region: Sequence[float] | None = None,
        reference: Any = None,
        changed: Any = None,
        calibration: Any = None,
        windows: int | None = None,
        progress: bool = False,
    ) -> None:
        if method and method not in METHODS:
            own = "Only a study runs a method of your own."
            raise InputError(f"method: there is no '{method}'. {suggest(method, METHODS)} {own}")
        self.config, apparatus = load_apparatus(config, data, options)
        self.has_config, self.progress, self.options = config is not None, progress, options
        if method and METHODS[method].needs_model and not apparatus.has_model:
            raise InputError(
                f"'{method}' needs a model. Pass a config with the system and its 'strength', "
                "or leave the method out."
            )
        takes, changes = as_pairs(data, reference, changed)
        check_reference(len(takes), changes, [method] if method else [*METHODS])
        checked = parse_options(options)
        self.subsets = open_subsets(data, apparatus, checked, progress, calibration)
        self.recording, self.apparatus = recording, apparatus = self.subsets[0]
        self.references = open_references(takes, changes, recording, apparatus, checked, progress)
        self.region = self.config.given_region if region is None else [float(x) for x in region]
        if self.region is not None:
            check_region(self.region, recording.wrap[recording.observed], "region")
        self.method = method or best_method(recording, apparatus, bool(takes))
        if lack := lacks(self.method, recording, apparatus):
            raise InputError(f"'{self.method}' needs {lack}. Add that, or leave the method out.")
        self.windows = windows
        check_windows(windows, self.subsets, self.method)
        # What kept a config from being used as a model.
        is_open = (
            self.has_config
            and bool(apparatus.system or apparatus.strength)
            and not method
            and not takes
        )
        self.unused = lacks([*METHODS][-1], recording, apparatus) if is_open else ""

    def bursts(self) -> Bursts:
        with self._bar("Finding bursts") as advance:
            return find_bursts(self.recording, self.apparatus, self.region, advance)

    def estimate(self) -> tuple[Estimate, Bursts]:
        if self.method == "filter" and self.apparatus.system:
            from syncburst.analysis.rehearsal import compile_filter  # which no other method needs

            with progress_bar("Compiling", self.progress):
                compile_filter(self.apparatus.system)
        bursts = self.bursts()
        with self._bar("Estimating") as advance:
            result = analyse_takes(
                self.subsets,
                self.method,
                bursts,
                self.references,
                progress=advance,
                windows=self.windows,
                **self.config.method_options(self.method),
            )
        if self.unused:
            warning = Caveat("model_unused", f"No model was used: that needs {self.unused}.")
            result = replace(result, warnings=[*result.warnings, warning])
        return result, bursts

    def _bar(self, label: str) -> AbstractContextManager[Callable[[int], Any]]:
        rows = sum(each.recording.steps for each in self.subsets)
        return progress_bar(label, self.progress, rows)
