"""Dates and clock times in text."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

NANO = 10**9
DAY = 86400
STAMP = re.compile(
    r"(?=\d)(?:(?P<date>\d{1,4}[-/.](?:\d\d?|[a-z]{3})[-/.]\d{1,4}|\d\d? [a-z]{3,9} \d{4}"
    r"|\d{1,5} days?,?)(?:[ T_]+|$))?"
    r"(?:(?P<hour>\d{1,3}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,:](?P<fraction>\d+))?"
    r"\s?(?P<half>[AP]M)?\s?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)
YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:?\d\d)?")
PLAIN_CLOCK = re.compile(r"\d\d:\d\d:\d\d(\.\d{1,9})?")
EPOCH = date(1970, 1, 1).toordinal()


def nanoseconds(cell: str) -> int | None:
    """Since 1970 if the year comes first. Otherwise since midnight: 01/02/2024 is ambiguous."""
    match = STAMP.fullmatch(cell)
    if not match:
        return None
    days = 0
    if ordered := YEAR_FIRST.fullmatch(match["date"] or ""):
        try:
            days = date(*map(int, ordered.groups())).toordinal() - EPOCH
        except ValueError:
            return None
    elif "day" in (match["date"] or ""):
        days = int(match["date"].split()[0])
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if _minutes_first(match):
        hour, minute, second = 0, hour, minute
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    if (zone := (match["zone"] or "Z").replace(":", ""))[0] in "+-":
        minute -= int(zone[0] + "1") * (int(zone[1:3]) * 60 + int(zone[3:] or 0))
    fraction = int((match["fraction"] or "")[:9].ljust(9, "0"))
    return (days * DAY + hour * 3600 + minute * 60 + second) * NANO + fraction


def _minutes_first(match: re.Match[str]) -> bool:
    """Spreadsheets shorten a time to 12:34.5."""
    return match["second"] is None and match["fraction"] is not None


@dataclass(frozen=True)
class StampScale:
    """How a column of stamps becomes seconds since its first, which keeps every digit.

    `period` is the time after which a stamp without a usable date starts again.
    """

    origin: int
    period: int | None
    form: Literal["iso", "zoned", "clock", "other"]

    @classmethod
    def starting(cls, cell: str) -> "StampScale | None":
        match, origin = STAMP.fullmatch(cell), nanoseconds(cell)
        if not match or origin is None:
            return None
        if iso := ISO.fullmatch(cell):
            return cls(origin, None, "zoned" if iso[2] else "iso")
        if YEAR_FIRST.fullmatch(match["date"] or ""):
            return cls(origin, None, "other")
        if not match["hour"]:
            return None
        period = 3600 if _minutes_first(match) else DAY
        return cls(origin, period, "clock" if PLAIN_CLOCK.fullmatch(cell) else "other")

    def seconds(self, cell: str) -> float | None:
        stamp = nanoseconds(cell)
        return None if stamp is None else (stamp - self.origin) / NANO
