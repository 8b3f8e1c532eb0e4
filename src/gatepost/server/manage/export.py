"""Exports, streamed a page at a time, oldest first."""

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import Any

from ..errors import Invalid
from ..models.form import Form
from ..models.records import StoredSubmission, iso, text_of, to_json
from ..services import Services
from . import submissions

MEDIA_TYPES = {"csv": "text/csv; charset=utf-8", "jsonl": "application/x-ndjson"}

OWN_COLUMNS = ("id", "created_at", "status", "spam_reason", "score")
LAST_COLUMNS = ("_subject", "_files", "_other_fields")
_MAX_COLUMNS = 2000
"""Bots invent field names without end. Those past this many share the last column."""
# Both take in what already looks like their own remedy, so that an import can undo it exactly.
_FORMULA = re.compile(r"'*(\s*[=+@＝＋－＠-]|[\t\r])")
_TAKEN_HEADING = re.compile(rf"(field\.)*({'|'.join(OWN_COLUMNS + LAST_COLUMNS)})")


def export(services: Services, form: Form, format: str, status: str, base_url: str) -> Iterator[bytes]:
    """Bad arguments raise here, before anything is streamed."""
    if format not in MEDIA_TYPES:
        raise Invalid("format: must be csv or jsonl")
    submissions.page(services, form, status, None, 1)
    return _csv(services, form, status) if format == "csv" else _jsonl(services, form, status, base_url)


def _pages(services: Services, form: Form, status: str) -> Iterator[list[StoredSubmission]]:
    cursor = None
    while True:
        items, cursor = submissions.page(services, form, status, cursor, 500, oldest_first=True)
        yield items
        if cursor is None:
            return


def _jsonl(services: Services, form: Form, status: str, base_url: str) -> Iterator[bytes]:
    for items in _pages(services, form, status):
        lines = "".join(json.dumps(item.as_dict(base_url), ensure_ascii=False) + "\n" for item in items)
        # JSON allows these three as they are, but many readers take them for the end of a line.
        for separator in "\x85\u2028\u2029":
            lines = lines.replace(separator, f"\\u{ord(separator):04x}")
        yield lines.encode()


def _csv(services: Services, form: Form, status: str) -> Iterator[bytes]:
    columns: dict[str, None] = {}
    for items in _pages(services, form, status):
        for item in items:
            for name in item.fields:
                if len(columns) < _MAX_COLUMNS and len(name) <= 1000:
                    columns[name] = None
    headings = [f"field.{name}" if _TAKEN_HEADING.fullmatch(name) else name for name in columns]
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    yield b"\xef\xbb\xbf" + _lines([[*OWN_COLUMNS, *headings, *LAST_COLUMNS]])
    for items in _pages(services, form, status):
        yield _lines([_row(item, columns) for item in items])


def _row(item: StoredSubmission, columns: dict[str, None]) -> list[Any]:
    others = {name: value for name, value in item.fields.items() if name not in columns}
    return [
        *(item.id, iso(item.created_at), item.status, item.spam_reason, item.score),
        *(item.fields.get(name) for name in columns),
        *(item.meta.get("subject"), [file.name for file in item.files], to_json(others) if others else None),
    ]


def _lines(rows: list[list[Any]]) -> bytes:
    buffer = io.StringIO()
    # With every cell quoted, a spreadsheet that splits on semicolons finds no formula inside one.
    csv.writer(buffer, quoting=csv.QUOTE_ALL).writerows([_cell(value) for value in row] for row in rows)
    return buffer.getvalue().encode()


def _cell(value: Any) -> str:
    """Text that a spreadsheet will not run."""
    text = text_of(value).replace("\0", "\ufffd")
    return "'" + text if type(value) not in (int, float) and _FORMULA.match(text) else text


def text_in(cell: str) -> str:
    """What a cell of our CSV stands for."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def field_under(heading: str) -> str:
    """The field that a heading of our CSV stands for."""
    return heading.removeprefix("field.") if _TAKEN_HEADING.fullmatch(heading) else text_in(heading)
