"""A workbook's numbers as text. Only its format tells a date, or a postcode's leading zero, from a number."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache

BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47), "h:mm"),
    46: "[h]:mm",
}
"""The formats that a workbook names only by number, each as a code of the same kind."""

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general')
_EPOCH, _EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)  # noqa: DTZ001
_LAST_DAY = 2_950_000


@lru_cache(maxsize=256)
def _kind(code: str) -> str:
    bare = _LITERALS.sub("", code.lower()).partition(";")[0]
    if "y" in bare or "d" in bare:
        return "date"
    if "h" in bare or "s" in bare:
        return "time"
    if "m" in bare:
        return "date"
    if "%" in bare:
        return "percent"
    return "padded" if re.fullmatch("00+", code) else "number"


def as_text(value: str, code: str, from_1904: bool) -> str:
    """Dates and times come out in ISO 8601, whatever their format."""
    number, kind = float(value or 0), _kind(code)
    if kind in ("date", "time") and 0 <= number < _LAST_DAY:
        if kind == "time" and (number < 1 or "[" in code.partition(":")[0][-4:]):
            minutes, seconds = divmod(round(number * 86_400), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        time = (_EPOCH_1904 if from_1904 else _EPOCH) + timedelta(milliseconds=round(number * 86_400_000))
        if number.is_integer():
            return time.date().isoformat()
        return time.isoformat(" ", "milliseconds" if time.microsecond else "seconds")
    if kind == "percent":
        return f"{_digits(number * 100)}%"
    text = value if value.isdigit() or not value else _digits(number)
    return text.zfill(len(code)) if kind == "padded" else text


def _digits(number: float) -> str:
    """Rounds to the 15 digits that a spreadsheet shows, so that 0.1 is not 0.10000000000000001."""
    shown = f"{number:.15g}"
    return f"{Decimal(shown):f}" if 1e-20 < abs(number) < 1e30 else shown
