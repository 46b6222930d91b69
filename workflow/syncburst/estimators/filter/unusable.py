"""Why the filter could use too little of a record to give any estimate."""

import numpy as np

from syncburst.estimators.filter.checks import CHECK_THE_MODEL
from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.settings import SETTINGS
from syncburst.estimators.filter.state import APART, BREAK, JUMP, LOCKING, UNSEEN, WAITING


def why_unusable(kalman: NetworkFilter, counts: np.ndarray) -> tuple[str, str]:
    """A status and its cause, for a record of which next to nothing could be used."""
    hidden, recorded = _hidden_and_recorded(kalman)
    if counts[APART] > 0.5 * counts.sum():
        return "too_short", "The units are seldom close to synchrony. Couple them more strongly."
    if counts[WAITING] > 0.5 * counts.sum():
        return (
            "too_short",
            "Few stretches without a gap are longer than the delay. Record longer ones.",
        )
    if counts[UNSEEN] > 0.3 * counts.sum() and hidden:
        return (
            "not_applicable",
            f"{hidden} cannot be seen from {recorded}. Record another variable.",
        )
    if _loses_track(counts):
        faint = f", or {hidden} cannot be seen well enough from {recorded}" * bool(hidden)
        return "model_misfit", f"The model cannot follow the recording{faint}. {CHECK_THE_MODEL}"
    return "too_short", (
        f"Fewer than {SETTINGS.fewest_samples} synchronized samples could be used. "
        "Record for longer."
    )


def why_state_is_lost(kalman: NetworkFilter, counts: np.ndarray) -> str:
    """The stretches in which the filter happens to keep track are no fair sample of the record."""
    (hidden, recorded), share = _hidden_and_recorded(kalman), counts[LOCKING] / counts.sum()
    if not hidden or share < SETTINGS.locking or not _loses_track(counts):
        return ""
    return (
        f"The filter lost the state so often that it spent {share:.0%} of the record finding it "
        f"again. Unless glitches did that, {hidden} cannot be seen well enough from {recorded}. "
        "Record another variable, or use --method learned."
    )


def _loses_track(counts: np.ndarray) -> bool:
    """More often than the record's own gaps explain."""
    return bool(counts[JUMP] > max(counts[BREAK], 10))


def _hidden_and_recorded(kalman: NetworkFilter) -> tuple[str, str]:
    shown = [kalman.system.variables[v] for v in kalman.layout.recorded]
    hidden = ", ".join(name for name in kalman.system.state_variables if name not in shown)
    return hidden, ", ".join(kalman.names)
