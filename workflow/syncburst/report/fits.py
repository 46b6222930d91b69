"""What was fitted beside the mismatch: the shared model, the links and the channels' errors."""

from statistics import median
from typing import Any

from syncburst.estimators.result import Estimate
from syncburst.figures.shown import fitted_errors
from syncburst.io.numerals import rounded
from syncburst.report.wording import TextTable, to_its_error

MOVED = 0.01  # from the config's value; less is within the tolerance of good parts
LEAST_ERROR = 1e-4  # of the signal: a step of a 16-bit converter
LEAST_DELAY = 0.01  # samples; at 20 in a cycle its effect is that of a usual channel's noise
NOTABLE = 2  # times the usual noise; a short record's fit can scatter by as much as the noise
CLEAR = 3  # standard errors of a link
MOST_LINKS = 12  # in one sentence
SCALES = ("time scale", "gain of ", "offset of ")  # of the recording, and not of the units


def _has_moved(entry: dict[str, float]) -> bool:
    change = abs(entry["value"] - entry["nominal"])
    return bool(entry["nominal"]) and change > max(
        MOVED * abs(entry["nominal"]), 2 * entry["stderr"]
    )


def _change(entry: dict[str, float]) -> str:
    return f"{entry['value'] / entry['nominal'] - 1:+z.1%}" if entry["nominal"] else ""


def model_in_words(estimate: Estimate) -> str:
    listed = [
        f"{name} = {to_its_error(entry['value'], entry['stderr'])}"
        for name, entry in estimate.fitted.items()
        if _has_moved(entry) or not name.startswith(SCALES)
    ]
    moved = [f"{name} ({_change(e)})" for name, e in estimate.fitted.items() if _has_moved(e)]
    remark = f"None is clearly over {MOVED:.0%} from its nominal value."
    if moved:
        remark = f"Away from the nominal value: {', '.join(moved)}."
    return f"The fit to all units gives {', '.join(listed)}. {remark}" if listed else ""


def model_table(estimate: Estimate) -> TextTable:
    rows = [
        [
            name,
            f"{entry['nominal']:.6g}",
            to_its_error(entry["value"], entry["stderr"]),
            f"{entry['stderr']:.2g}",
            _change(entry),
        ]
        for name, entry in estimate.fitted.items()
    ]
    caption = (
        "What all units share. The channels show a variable times its gain, plus its offset. What "
        "the record cannot tell stays near its nominal value, with a large error."
    )
    return TextTable(caption, ["Quantity", "Nominal", "Fitted", "Standard error", "Change"], rows)


def _present(estimate: Estimate) -> list[dict[str, Any]]:
    return [each for each in estimate.links if each["value"] > 0 or each["stated"]]


def links_in_words(estimate: Estimate) -> str:
    if not (links := _present(estimate)):
        return ""
    off = [x for x in links if abs(x["value"] - (x["stated"] or 0)) > CLEAR * x["stderr"]]
    lead = "Away from the stated value"
    if links[0]["stated"] is None:
        off, lead = links, "Found, as strength times weight"
    off.sort(key=lambda x: -abs(x["value"] - (x["stated"] or 0)))
    listed = [
        f"{x['source']} → {x['target']} = {to_its_error(x['value'], x['stderr'])}" for x in off
    ]
    more = [f"{len(off) - MOST_LINKS} more"] * (len(off) > MOST_LINKS)
    if not off:
        return f"None of the {len(links)} is clearly away from its stated value."
    return f"{lead}: {', '.join(listed[:MOST_LINKS] + more)}."


def link_table(estimate: Estimate) -> TextTable:
    rows = [
        [
            each["source"],
            each["target"],
            "none" if each["stated"] is None else f"{each['stated']:.4g}",
            to_its_error(each["value"], each["stderr"]),
            f"{each['stderr']:.2g}",
        ]
        for each in _present(estimate)
    ]
    caption = "How strongly each source pulls its target, as strength times weight."
    return TextTable(
        caption, ["Source", "Target", "Stated", "Fitted", "Standard error"], rows, text=2
    )


def _channel_name(channel: dict[str, Any], estimate: Estimate) -> str:
    has_several = len(estimate.channels) > estimate.nodes
    return f"{channel['variable']} of " * has_several + f"node {channel['name']}"


def channels_in_words(estimate: Estimate) -> str:
    """The largest error of each kind that stands well above the noise."""
    if not estimate.channels:
        return ""
    noise, notable = median(channel["noise"] for channel in estimate.channels), []
    for key, error in fitted_errors(estimate).items():
        worst = max(estimate.channels, key=lambda channel: abs(channel[key]))
        least = LEAST_DELAY if key == "delay" else max(NOTABLE * noise, LEAST_ERROR)
        if key != "noise" and abs(worst[key]) > least:
            size = f"{error.factor * worst[key]:{'+' * error.is_signed}.2g} {error.unit}"
            notable.append(
                f"{error.label} {size.replace(' %', '%')} ({_channel_name(worst, estimate)})"
            )
    text = "No error stands well above the noise."
    if notable:
        text = f"The largest errors, which were allowed for, are {', '.join(notable)}."
    if noise > LEAST_ERROR:
        text += f" The noise is {rounded(100 * noise)}% of the signal{_noisiest(estimate)}."
    return text


def _noisiest(estimate: Estimate) -> str:
    *others, worst = sorted(estimate.channels, key=lambda channel: channel["noise"])
    peers = [channel["noise"] for channel in others if channel["variable"] == worst["variable"]]
    if worst["noise"] <= NOTABLE * median(peers):
        return ""
    return f", but {rounded(100 * worst['noise'])}% in {_channel_name(worst, estimate)}"


def channel_table(estimate: Estimate) -> TextTable:
    errors = fitted_errors(estimate)
    keys = ["name", "variable"] if len(estimate.channels) > estimate.nodes else ["name"]
    rows = [
        [channel[key] for key in keys]
        + [
            f"{error.factor * channel[key]:{'+' * error.is_signed}z.3f}"
            for key, error in errors.items()
        ]
        for channel in estimate.channels
    ]
    columns = [f"{each.label[0].upper()}{each.label[1:]}, {each.unit}" for each in errors.values()]
    caption = (
        "Each channel's errors, with percentages of the signal's standard deviation. Only their "
        "differences show, so all but the noise are taken from the channels' mean. An error no "
        "larger than the noise may be the scatter of the fit."
    )
    return TextTable(caption, ["Node", "Variable"][: len(keys)] + columns, rows, text=len(keys))
