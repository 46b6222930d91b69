"""Takes that each show some of the units of an all-to-all network.

Their deviations from their own mean obey the same equation as in the whole, with the same α. So n
of N units act as a network of their own, with N/n times the strength.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from syncburst.io.caveats import Caveat
from syncburst.io.errors import InputError
from syncburst.model.network import named_network
from syncburst.recordings.apparatus import Apparatus
from syncburst.recordings.recording import Recording

Text = TypeVar("Text", str, Caveat)

DISAGREE = Caveat(
    "takes_disagree",
    "The takes disagree a little on the units that they share, by more than their errors. A part "
    "may have drifted between them.",
)
CONTRADICT = Caveat(
    "takes_contradict",
    "The takes disagree on the units that they share, by far more than their errors. Check which "
    "unit was on which channel (--units), and that nothing was changed between the takes.",
)


class Subset(NamedTuple):
    recording: Recording
    apparatus: Apparatus  # of these units alone


def other_units(first: int, second: int) -> InputError:
    """Of takes of one recording, by their numbers."""
    return InputError(
        f"Takes {first} and {second} disagree: their channels have the same names, but the units "
        "on them do not differ in the same way. If they show other units, say which was on each "
        "channel with --units, once for each file. If a part was turned or a probe moved in "
        "between, name only the takes since then."
    )


def subsets_of(recordings: Sequence[Recording], apparatus: Apparatus) -> list[Subset]:
    """`apparatus` is the whole network's. Without its size, all units are taken to be seen."""
    network, units = apparatus.network, {name for each in recordings for name in each.names}
    if apparatus.finds_wiring or not (
        network.is_all_to_all if network else apparatus.kind == "all_to_all"
    ):
        raise InputError(
            "Only on an all-to-all network do some of the units act as a network of their own. "
            "Record all units in one take, or couple them all to all while you measure."
        )
    if network and len(units) > network.nodes:
        raise InputError(
            f"The takes show {len(units)} units, and the config's network has {network.nodes} "
            "nodes. Spell each unit alike in all takes, or correct 'nodes'."
        )
    _check_overlap([set(each.names) for each in recordings])
    if len({each.variables for each in recordings}) > 1:
        raise InputError("The takes show different variables. Record the same ones in each.")
    eigenvalue = float(network.eigenvalues[0]) if network else len(units)
    note = (
        f"The network was taken to have only these {len(units)} units; 'nodes' can say otherwise."
    )
    return [
        Subset(
            replace(each, notes=(*each.notes, *[note] * bool(apparatus.strength and not network))),
            replace(
                apparatus,
                kind="all_to_all",
                shows_all_units=False,
                network=named_network("all_to_all", len(each.names)),
                share=len(each.names) / eigenvalue,
                strength=apparatus.strength and apparatus.strength * eigenvalue / len(each.names),
            ),
        )
        for each in recordings
    ]


def _check_overlap(takes: list[set[str]]) -> None:
    joined = set(takes[0])
    while more := [each for each in takes if each & joined and each - joined]:
        joined = joined.union(*more)
    if apart := set().union(*takes) - joined:
        one, other = min(joined), min(apart)
        raise InputError(
            f"No chain of shared units leads from {one} to {other}, so their takes cannot be "
            f"compared. Record one more take with both {one} and {other}. If the takes show the "
            "same units under other names, say so with --units, once for each file."
        )


def said_of_takes(takes: Sequence[Sequence[str]], texts: Sequence[Sequence[Text]]) -> list[Text]:
    """What all takes say, once; and the rest with the take that says it."""

    def placed(text: Any, names: Sequence[str]) -> Any:
        place = f"Take of {', '.join(names)}:"
        return text.after(place) if isinstance(text, Caveat) else f"{place} {text}"

    return list(
        dict.fromkeys(
            text if all(text in each for each in texts) else placed(text, names)
            for names, own in zip(takes, texts, strict=True)
            for text in own
        )
    )
