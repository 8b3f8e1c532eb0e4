"""Dates, however an export spells them. The whole file settles whether the day or the month is first."""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from dateutil import parser

from ..errors import Invalid
from ..models.records import DAY, moment

ORDERS = ("dmy", "mdy", "ymd")

_NUMBER = re.compile(r"\d+([.,]\d+)?")
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\b\.?(.*)")
# JavaScript writes `GMT+0100 (Central European Time)`, and dateutil would take that for an hour behind.
_ZONE_WORDS = re.compile(r"(GMT|UTC)(?=[+-]\d)|\([^()]{6,}\)$")
_IN_A_SURE_ORDER = re.compile(r"^\d{4}|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_FILLERS = (datetime(2000, 1, 1), datetime(2004, 3, 3))  # noqa: DTZ001
_MILLISECOND = timedelta(milliseconds=1)


class _Seen(NamedTuple):
    line: int
    text: str

    def __str__(self) -> str:
        return f"Line {self.line}: {self.text[:60]!r}"


def zone_named(name: str) -> tzinfo:
    try:
        return UTC if name.upper() in ("UTC", "Z") else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise Invalid(f"The time zone {name!r} is not known. Give a name such as Europe/Berlin.") from None


class Dates:
    """Reads a file's dates in two passes: `check` each one, call `settle` to fix the order, then `read`."""

    def __init__(self, order: str | None, zone: str | None, now: int) -> None:
        if order not in (None, *ORDERS):
            raise Invalid("--date-order: must be dmy, mdy or ymd")
        self._orders = [order] if order else list(ORDERS)
        self._zone = zone_named(zone) if zone else None
        self._now = now
        self._narrowed_by = "--date-order"
        self._ambiguous: _Seen | None = None
        self._future: dict[str, _Seen] = {}
        self.assumed_utc = False

    def check(self, line: int, value: Any) -> None:
        seen = _Seen(line, str(value))
        readings = self._readings(line, value)
        possible = [order for order in self._orders if order in readings]
        if not possible:
            raise Invalid(f"{seen} has its day and month in another order than {self._narrowed_by}.")
        if possible != self._orders:
            self._orders, self._narrowed_by = possible, f"{seen.text!r} on line {line}"
        if len({readings[order] for order in possible}) > 1:
            self._ambiguous = self._ambiguous or seen
        for order in possible:
            if readings[order] > self._now + 2 * DAY:
                self._future.setdefault(order, seen)

    def settle(self) -> None:
        if len(self._orders) > 1 and self._ambiguous:
            choices = " or ".join(f"--date-order {order}" for order in self._orders)
            raise Invalid(
                f"{self._ambiguous} can be read in more than one way, and no other date settles it. "
                f"Give {choices}."
            )
        if seen := self._future.get(self._orders[0]):
            raise Invalid(
                f"{seen} is in the future. If that column is not the time of sending, "
                "name the right one with --date-column, or give --date-column '' for none."
            )

    def read(self, line: int, value: Any) -> int:
        return self._readings(line, value)[self._orders[0]]

    def _readings(self, line: int, value: Any) -> dict[str, int]:
        """The time in milliseconds, under each order that gives one."""
        zone = self._zone
        if isinstance(value, dict) and "date" in value:
            # A PHP DateTime, as FormSubmit gives.
            stated = str(value.get("timezone") or "")
            value, zone = value["date"], zone_named(stated) if stated[:1].isalpha() else zone
            value = f"{value}{stated}" if stated.startswith(("+", "-")) else value
        seen = _Seen(line, " ".join(str(value)[:100].split()))
        readings = {}
        with contextlib.suppress(ValueError, ArithmeticError):
            for order, time in self._times(seen).items():
                if time.tzinfo is None:
                    self.assumed_utc |= zone is None
                    time = time.replace(tzinfo=zone or UTC)
                if 1970 < time.year < 2100:
                    readings[order] = (time - moment(0)) // _MILLISECOND
        if not readings:
            raise Invalid(
                f"{seen} is not a date. Mend or remove that row, or name another column with --date-column."
            )
        return readings

    def _times(self, seen: _Seen) -> dict[str, datetime]:
        text = seen.text
        if _NUMBER.fullmatch(text) and not (len(text) == 8 and text.isdigit()):
            return dict.fromkeys(ORDERS, _from_number(float(text.replace(",", "."))))
        with contextlib.suppress(ValueError):
            return dict.fromkeys(ORDERS, datetime.fromisoformat(text))
        if not (numeric := _NUMERIC.fullmatch(text)):
            return dict.fromkeys(ORDERS, self._spelled_out(text, seen))
        first, _, second, third, rest = numeric.groups()
        clock = self._spelled_out(f"2000-01-01 {rest.lstrip(' ,T')}", seen)
        times = {}
        for order in ("ymd",) if len(first) > 2 else ("dmy", "mdy") if len(third) > 2 else ORDERS:
            parts = dict(zip(order, map(int, (first, second, third)), strict=True))
            with contextlib.suppress(ValueError):
                day = date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"])
                times[order] = datetime.combine(day, clock.timetz())
        if len(first) > 2:
            return dict.fromkeys(ORDERS, times["ymd"]) if times else {}
        # 31/01/24 is not in 2031.
        if len(times) > 1 and "ymd" in times and times["ymd"].year > moment(self._now).year:
            del times["ymd"]
        return times

    def _spelled_out(self, text: str, seen: _Seen) -> datetime:
        def zone(name: str | None, offset: int | None) -> int | tzinfo | None:
            if name and offset is None and self._zone is None:
                raise Invalid(f"{seen} names its time zone only as {name}. Give it with --timezone.")
            return self._zone if name and offset is None else offset

        text = _ZONE_WORDS.sub("", text)
        one, other = (parser.parse(text, default=filler, tzinfos=zone) for filler in _FILLERS)
        # Left to itself, dateutil makes up a missing year, and guesses the order of bare numbers.
        if one != other or not _IN_A_SURE_ORDER.search(text):
            raise ValueError(text)
        return one


def _from_number(number: float) -> datetime:
    """Reads a spreadsheet's day number, or a Unix time in seconds or milliseconds. Its size tells which."""
    if 30_000 < number < 80_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    if number < 5e8:
        raise ValueError(number)
    return moment(round(number if number > 5e11 else number * 1000))
