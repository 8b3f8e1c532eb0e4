"""Recognises the column names that other services' exports use."""

import re
from collections.abc import Iterable
from functools import lru_cache

# The surest first. A bare "date" comes last, since a booking form may ask for one.
_DATES = (
    *("_date", "createdat", "submittedat", "submittedon", "submitted", "submissiondate", "submissiontime"),
    *("datesubmitted", "receivedat", "received", "datecreated", "createddate", "createdon", "created"),
    *("timestamp", "datetime", "date", "datum", "fecha"),
)
_USUAL = frozenset({*_DATES, "name", "email", "message"})


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """One spelling for `Created At`, `created_at` and `createdAt (UTC)`."""
    name = name.strip().casefold()
    return name if name == "_date" else re.sub(r"\(utc\)|[\W_]", "", name)


@lru_cache(maxsize=256)
def date_among(names: tuple[str, ...]) -> str | None:
    """The column that says when a submission was sent."""
    spelled = {plain(name): name for name in reversed(names)}
    return next((spelled[name] for name in _DATES if name in spelled), None)


def are_plainly_names(cells: Iterable[str]) -> bool:
    """Whether the cells are common column names: all of them, or at least two."""
    usual = [plain(cell) in _USUAL for cell in cells if cell]
    return all(usual) or sum(usual) > 1


def any_usual(names: Iterable[str]) -> bool:
    return any(plain(name) in _USUAL for name in names)
