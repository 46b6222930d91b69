"""Checks what a user says of trimmers, of reference takes, and of what was changed in those."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from syncburst.config.methods import METHODS
from syncburst.config.schema import RecordingEntry, in_takes
from syncburst.config.values import as_list
from syncburst.io.errors import InputError, printable, suggest
from syncburst.io.units import PREFIXES
from syncburst.model.system import MAX_PARAMETERS, System

# As on a schematic: 10k, 4.7 nF, or 4k7.
AMOUNT = re.compile(r"([-+]?[\d.]+)\s*([fpnuμmkKMG]?)(\d*)\s*(?:Ω|[Oo]hms?|F|H|V|A|s|Hz)?")
ALL_IN_ONE = "reference: one for each unit needs takes that show all units. Record them so."


def check_entry(entry: RecordingEntry, model: System | None, methods: list[str]) -> None:
    if entry.trimmer:
        takes = len(entry.references)
        check_trimmers(entry.trimmer, takes, entry.changes, bool(entry.before), model)
    elif entry.before or entry.hold:
        raise InputError("before, hold: they go with a 'trimmer'. Name one, or remove them.")
    else:
        check_reference(len(entry.references), entry.changes, methods)


def as_pairs(data: Any, reference: Any, changed: Any) -> tuple[list[Any], list[Any]]:
    """The reference takes of the take `data`, and what was changed in each."""
    is_one = isinstance(changed, tuple | list) and len(changed) == 2
    if is_one and (isinstance(changed[1], Real) or math.isfinite(_amount(str(changed[1])))):
        changed = [changed]
    changes = [] if changed is None else list(as_list(changed))
    if not isinstance(reference, list | tuple):
        return [] if reference is None else [reference], changes
    files = len(data) if isinstance(data, list | tuple) else 1
    takes = in_takes(list(reference), files, len(changes))
    return [each if len(each) > 1 else each[0] for each in takes], changes


def has_unit_steps(names: Sequence[str]) -> bool:
    """Whether a trimmer is named for several reference takes: one for each unit but one."""
    return len(set(names)) < len(names)


def trimmer_of_each(names: Sequence[str], references: int) -> list[str]:
    """A name that is given once has an equal share of the reference takes, in their order."""
    is_even = names and not has_unit_steps(names) and not references % len(names)
    return [name for name in names for _ in range(references // len(names) if is_even else 1)]


def check_reference(references: int, changes: Sequence[Any], methods: list[str]) -> None:
    if references != len(changes):
        raise InputError(
            "reference and changed go together: name each further take, and say what was changed "
            "in it, as in --reference FILE --changed CH2=0.01."
        )
    for each in changes:
        parse_change(each)
        if not any(name in METHODS and METHODS[name].takes_reference for name in methods):
            able = " or ".join(f"'{name}'" for name in METHODS if METHODS[name].takes_reference)
            raise InputError(f"reference: '{methods[0]}' cannot use one. Use the method {able}.")


def check_trimmers(
    names: Sequence[str],
    references: int,
    changes: Sequence[Any],
    has_before: bool,
    model: System | None,
) -> None:
    if len(set(names)) > MAX_PARAMETERS or (has_unit_steps(names) and not references):
        raise InputError(f"trimmer: name each once, and {MAX_PARAMETERS} at most.")
    if references or changes:
        owners = trimmer_of_each(names, references)
        if not len(owners) == references == len(changes):
            raise InputError(
                "Each trimmer needs one reference take and what was changed in it, in order. The "
                f"counts are: trimmer {len(names)}, reference {references}, changed {len(changes)}."
            )
        if len({owners.count(name) > 1 for name in names}) > 1:
            raise InputError("reference: give each trimmer one, or each one for all units but one.")
        for each in changes:
            parse_change(each)
        return
    if not model:
        raise InputError(
            "Nothing says what a trimmer does. Give a config with the system and its 'strength', "
            "or for each --trimmer a --reference take and what was --changed in it."
        )
    if has_before:
        raise InputError("before: it goes with reference takes. Name those, or leave it out.")
    for name in names:
        if name not in model.own_parameters:
            raise InputError(
                f"trimmer: '{name}' is no parameter in which the units can differ. "
                f"{suggest(name, model.own_parameters)}"
            )


def parse_change(changed: Any) -> tuple[str, float]:
    """The unit and the amount, from 'UNIT=AMOUNT', {unit: amount} or (unit, amount)."""
    if isinstance(changed, Mapping) and len(changed) == 1:
        changed = next(iter(changed.items()))
    try:
        unit, amount = changed.rsplit("=", 1) if isinstance(changed, str) else changed
    except (TypeError, ValueError):
        raise InputError("changed: write one unit and an amount, as in CH2=0.01.") from None
    if not math.isfinite(size := _amount(str(amount))) or not size:
        raise InputError(
            f"changed: write an amount that is a number and not zero, as in CH2=0.01 or CH2=-10k, "
            f"in place of '{printable(str(amount))[:40]}'."
        )
    return str(unit).strip(), size


def _amount(text: str) -> float:
    """NaN if it is none."""
    text, factor = unicodedata.normalize("NFKC", text).strip().replace("−", "-"), 1.0
    if (match := AMOUNT.fullmatch(text)) and (match[2] or not match[3]):
        text, factor = ".".join(filter(None, [match[1], match[3]])), PREFIXES[match[2]]
    try:
        return float(text) * factor
    except ValueError:
        return math.nan
