"""What `trim` and `compare` return, and their JSON forms."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from syncburst.io.caveats import Caveat, Warned
from syncburst.io.storage import load_json, save_json


@dataclass(frozen=True, kw_only=True)
class Trim(Warned):
    """Sync errors are shares of the signal.

    `status` is one of: ok, model_misfit, needs_channels, needs_network, not_applicable,
    not_synchronized, too_short.
    """

    names: list[str]
    status: str = "ok"
    sync_error: float | None = None
    sync_error_stderr: float | None = None
    sync_error_range: list[float] | None = None  # what it can be, for all possible channels
    expected_sync_error: float | None = None  # after the turns; None if the network bursts
    gain_stderr: float | None = None  # of the difference between the two
    unremovable: float | None = None  # the sync error that no turn of these trimmers removes
    worth_turning: bool = False
    # For each `trimmer`, by unit: the `values` to add, and their `stderr`.
    turns: list[dict[str, Any]] = field(default_factory=list)
    # With no trimmer named: `trimmers`, their `expected_sync_error`, and those that act `alike`.
    ranking: list[dict[str, Any]] = field(default_factory=list)
    by_unit: list[float] = field(default_factory=list)
    expected_by_unit: list[float] = field(default_factory=list)
    assumes: list[str] = field(default_factory=list)
    warnings: list[Caveat] = field(default_factory=list)
    excerpts: list[dict[str, Any]] = field(default_factory=list, repr=False)  # for the report


@dataclass(frozen=True, kw_only=True)
class Comparison(Warned):
    names: list[str]
    # `file`, `sync_error`, `stderr`, `sync_error_range`, `by_unit` and `by_pair`.
    takes: list[dict[str, Any]]
    # From each take to the next: `ratio`, `p_value`, `is_real` and `depends_on_channels`.
    changes: list[dict[str, Any]]
    assumes: list[str]
    warnings: list[Caveat]
    excerpts: list[dict[str, Any]] = field(repr=False)


def save_result(result: Trim | Comparison, path: str | Path, **about: Any) -> None:
    save_json(result.to_dict() | {"excerpts": result.excerpts, "about": about}, path)


def trims_by_name(paths: Iterable[str]) -> dict[str, Trim]:
    return {each["about"]["name"]: Trim.from_dict(each) for each in map(load_json, paths)}
