"""A submission as a row of CSV or of a workbook. The importer undoes each step exactly."""

import re
from collections.abc import Iterable
from typing import Any

from ...models.records import StoredSubmission, iso, text_of, to_json
from . import workbook

OWN_COLUMNS = ("id", "created_at", "status", "spam_reason", "score")
LAST_COLUMNS = ("_subject", "_files", "_other_fields")
DETAILS = "_details"
"""A workbook's last column: JSON of all that the other cells omit. Long JSON continues in further cells."""
CUT = f" [… continued in {DETAILS}]"
"""Ends a cell whose text is more than a spreadsheet can hold."""

_MAX_COLUMNS, _MAX_HEADING = 2000, 1000
"""Bots invent any number of field names. Fields past these limits share the column `_other_fields`."""
_IN_OWN_CELLS = (*OWN_COLUMNS, "subject", "fields")
# Both also match text that already looks escaped (`'=1`, `field.id`), so that an import can unescape exactly.
_FORMULA = re.compile(r"'*(\s*[=+@＝＋－＠-]|[\t\r])")
_TAKEN_HEADING = re.compile(rf"(field\.)*({'|'.join((*OWN_COLUMNS, *LAST_COLUMNS, DETAILS))})")

Columns = dict[str, int]
"""The fields that have a column, each with its index."""


def columns_for(names: Iterable[str]) -> Columns:
    columns: Columns = {}
    for name in names:
        if name not in columns and len(columns) < _MAX_COLUMNS and len(name) <= _MAX_HEADING:
            columns[name] = len(columns)
    return columns


def headings(columns: Columns) -> list[str]:
    fields = (f"field.{name}" if _TAKEN_HEADING.fullmatch(name) else name for name in columns)
    return [*OWN_COLUMNS, *fields, *LAST_COLUMNS]


def field_under(heading: str) -> str:
    """The field that a heading stands for."""
    return heading.removeprefix("field.") if _TAKEN_HEADING.fullmatch(heading) else heading


def values(item: StoredSubmission, columns: Columns) -> list[Any]:
    others = {name: value for name, value in item.fields.items() if name not in columns}
    return [
        *(item.id, iso(item.created_at), item.status, item.spam_reason, item.score),
        *map(item.fields.get, columns),
        *(item.meta.get("subject"), [file.name for file in item.files], to_json(others) if others else None),
    ]


def csv_cell(value: Any) -> str:
    """A value as text, with an apostrophe in front if a spreadsheet would run it as a formula."""
    text = text_of(value).replace("\0", "\ufffd")
    return "'" + text if type(value) not in (int, float) and _FORMULA.match(text) else text


def text_in(cell: str) -> str:
    """The original text of a cell in our CSV: the inverse of `csv_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def workbook_row(item: StoredSubmission, columns: Columns, headings: list[str]) -> list[str]:
    """A submission's cells in a workbook. They are typed as text, so formulas need no escaping."""
    cells, rest = [text_of(value) for value in values(item, columns)], {}
    for index, text in enumerate(cells):
        if not workbook.fits(text):
            cells[index] = (start := workbook.start_of(text, spare=len(CUT))) + CUT
            rest[headings[index]] = text[len(start) :]
    details: dict[str, Any] = {
        name: value
        for name, value in item.as_dict("").items()
        if name not in _IN_OWN_CELLS and (value or type(value) is float)
    }
    for file in details.get("files", ()):
        del file["url"]
    places = [columns.get(name, len(columns)) for name in item.fields]
    cell_details = {
        "rest": rest,
        "values": {
            name: value
            for name, value in item.fields.items()
            if name in columns and not (value and isinstance(value, str))
        },
        "order": list(item.fields) if places != sorted(places) else None,
    }
    details |= {name: value for name, value in cell_details.items() if value}
    return cells + workbook.pieces(to_json(details) if details else "")
