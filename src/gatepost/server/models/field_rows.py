"""Lays a submission's fields out as rows for a person to read, with nested values under headings."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from .records import text_of

_MAX_DEPTH = 4
_MAX_NESTED_ROWS = 500


class Row(NamedTuple):
    label: str
    value: str | None
    """None makes the row a heading for the deeper ones that follow."""
    depth: int = 0


def rows_of(fields: Mapping[str, Any]) -> list[Row]:
    """Lay out every field. A value that is too deep or too long for rows is shown as JSON."""
    rows, room = [], _MAX_NESTED_ROWS
    for name, value in fields.items():
        field_rows = list(islice(_rows(name, value, 0), room + 2))
        if len(field_rows) > room + 1:
            field_rows = [Row(field_rows[0].label, text_of(value))]
        rows += field_rows
        room -= len(field_rows) - 1
    return rows


def _rows(name: str, value: Any, depth: int) -> Iterator[Row]:
    label = " ".join(name.split()) or "(no name)"
    if isinstance(value, bool):
        yield Row(label, "Yes" if value else "No", depth)
    elif isinstance(value, dict) and value and depth < _MAX_DEPTH:
        yield Row(label, None, depth)
        for key, item in value.items():
            yield from _rows(key, item, depth + 1)
    elif (
        isinstance(value, list) and depth < _MAX_DEPTH and any(isinstance(one, list | dict) for one in value)
    ):
        for number, item in enumerate(value, 1):
            yield from _rows(f"{label[:100]} {number}", item, depth)
    else:
        yield Row(label, "" if value == {} else text_of(value), depth)
