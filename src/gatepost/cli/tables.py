"""Reads CSV with a header row: a spreadsheet's, or Gatepost's own export."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

_MAX_CELL = 64 * 2**20
_EXPORT_COLUMNS = ("id", "created_at", "status", "spam_reason", "score")
_ESCAPED_FORMULA = re.compile(r"'+(\s*[=+@＝＋－＠-]|[\t\r])")


def records(first: str, rest: Iterable[str]) -> Iterator[tuple[int, dict[str, object]]]:
    """Each row by its headings, with its first line's number, counted from the header's.

    A row of an export comes in the shape that a JSON Lines export gives it. Raises csv.Error.
    """
    csv.field_size_limit(_MAX_CELL)
    reader = csv.reader(chain([first], rest), delimiter=max(",;\t", key=first.count), strict=True)
    headings = [heading.strip() for heading in next(reader)]
    is_export = tuple(headings[: len(_EXPORT_COLUMNS)]) == _EXPORT_COLUMNS and "_subject" in headings
    line = reader.line_num
    try:
        for cells in reader:
            if any(cells[len(headings) :]):
                raise csv.Error("it has more cells than the header. Put quotes around text with commas")
            if any(cells):
                row = {heading: cell for heading, cell in zip(headings, cells, strict=False) if cell}
                yield line, _as_exported(row) if is_export else dict(row)
            line = reader.line_num
    except csv.Error as error:
        raise csv.Error(line, str(error)) from None


def _as_exported(row: dict[str, str]) -> dict[str, object]:
    own: dict[str, object] = {key: row.pop(key, None) for key in _EXPORT_COLUMNS}
    own |= {key: _text(row.pop(f"_{key}", "")) for key in ("subject", "files")}
    # An export has no such column, but its owner may add one.
    if row.get("label", "").strip().lower() in ("spam", "legit", "ham"):
        own["label"] = row.pop("label")
    others = _nested(row.pop("_other_fields", ""))
    fields = {_text(heading.removeprefix("field.")): _nested(_text(cell)) for heading, cell in row.items()}
    return own | {"fields": fields | (others if isinstance(others, dict) else {})}


def _text(cell: str) -> str:
    """Remove the apostrophe that an export adds to keep a spreadsheet from running a cell as a formula."""
    return cell[1:] if _ESCAPED_FORMULA.match(cell) else cell


def _nested(cell: str) -> object:
    if cell.startswith(('{"', '[{"')):
        with suppress(ValueError, RecursionError):
            return json.loads(cell)
    return cell
