"""Warnings, each with a short code that stays the same when its wording changes."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any, ClassVar, Self

from syncburst.io.storage import STAMP, fields_of

UNCODED = "uncoded"  # of a warning in a stored result that has no codes


class Caveat(str):
    """A warning's text. docs/outputs.md lists the codes."""

    code: str

    def __new__(cls, code: str, text: str) -> "Caveat":
        caveat = super().__new__(cls, text)
        caveat.code = code
        return caveat

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    def after(self, words: str) -> "Caveat":
        return Caveat(self.code, f"{words} {self}")


class Warned:
    """A dataclass of results that has `warnings`."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    warnings: list[Caveat]

    @property
    def warning_codes(self) -> list[str]:
        return [each.code for each in self.warnings]

    def to_dict(self) -> dict[str, Any]:
        """As JSON has it, without the fields that only the report needs."""
        shown = {each.name for each in fields(self) if each.repr}
        content = {key: value for key, value in asdict(self).items() if key in shown}
        warnings = {"warnings": list(map(str, self.warnings)), "warning_codes": self.warning_codes}
        return STAMP | content | warnings

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        codes = stored.get("warning_codes", [UNCODED] * len(stored["warnings"]))
        warnings = list(map(Caveat, codes, stored["warnings"]))
        return cls(**fields_of(cls, stored) | {"warnings": warnings})


def without(warnings: Iterable[Caveat], *codes: str) -> list[Caveat]:
    return [each for each in warnings if each.code not in codes]
