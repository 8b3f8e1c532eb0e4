"""Streams an export a page at a time, oldest first. It takes the same search and filters as a list."""

import csv
import heapq
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...errors import Invalid
from ...models.form import Form
from ...models.records import Filter, StoredSubmission
from ...models.states import Status
from ...services import Services
from ...settings import MB
from ...store.submissions import across_forms, exports
from ...store.submissions.submissions import by_ids
from ..inbox import search, submissions
from . import export_table, workbook

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "jsonl": "application/x-ndjson",
}
MAX_QUERY = 200

_PAGE, _PAGE_BYTES = 500, 4 * MB
_ID_LENGTH = 26
# JSON allows these as they are, but readers take some for the end of a line, and terminals for commands.
_UNSAFE_IN_JSON = re.compile("[\x7f-\x9f\u2028\u2029]")

Pages = Iterable[list[StoredSubmission]]
Pick = Callable[[dict[str, Any]], dict[str, Any] | None]
"""Takes a submission's fields. Returns those to export, or None to leave the submission out."""


def export(
    services: Services,
    form: Form,
    format: str,
    status: str,
    base_url: str,
    *,
    q: str = "",
    only: Filter = submissions.EVERYTHING,
    columns: Sequence[str] | None = None,
    pick: Pick | None = None,
) -> Iterator[bytes]:
    """Stream a form's submissions in `format`.

    `q` and `only` filter as they do in a list. With `columns`, only those fields are exported, in that order.
    Bad arguments raise here, before anything is streamed.
    """
    if format not in MEDIA_TYPES:
        raise Invalid("format: must be csv, xlsx, json or jsonl")
    if len(q) > MAX_QUERY:
        raise Invalid(f"q: must be at most {MAX_QUERY} characters")
    submissions.page(services, form, status, None, 1, only=only)

    def chunks() -> Iterator[bytes]:
        read: Callable[[], Pages] = partial(_listed, services, form, status, only)
        if q.strip():
            read = _search_results(services, form, q, status, only)
        if pick:
            read = partial(_picked, read, pick)
        if columns is not None:
            read = partial(_picked, read, lambda all: {name: all[name] for name in columns if name in all})
        pages = read()
        if format in ("json", "jsonl"):
            yield from (_json if format == "json" else _json_lines)(pages, base_url)
            return
        names: Iterable[str]
        if columns is not None:
            names = columns
        elif pick or q.strip():
            names = (name for items in read() for item in items for name in item.fields)
        else:
            names = _field_names(services, form, status, only)
        yield from (_csv if format == "csv" else _xlsx)(pages, export_table.columns_for(names))

    return chunks()


def _listed(services: Services, form: Form, status: str, only: Filter) -> Pages:
    cursor = None
    while True:
        items, cursor = submissions.page(services, form, status, cursor, _PAGE, oldest_first=True, only=only)
        yield items
        if cursor is None:
            return


def _field_names(services: Services, form: Form, status: str, only: Filter) -> Iterator[str]:
    """Read only the field names, for the header row. Nothing is sent until then, so it avoids `_listed`."""
    folders = list(Status) if status == "all" else [Status(status)]
    for _, names in heapq.merge(*(exports.field_names(services.db, form.id, one, only) for one in folders)):
        yield from names


def _search_results(services: Services, form: Form, q: str, status: str, only: Filter) -> Callable[[], Pages]:
    """Search once, and return a function that reads the results oldest first.

    Search returns the newest first, so all the ids are gathered and sorted: 26 MB for a million.
    """
    import numpy

    packed, cursor = bytearray(), None
    while True:
        items, cursor, _ = search.find(services, form, q, status, only, cursor, _PAGE)
        packed += "".join(item.id for item in items).encode()
        if cursor is None:
            break
    ids = numpy.frombuffer(packed, f"S{_ID_LENGTH}")
    ids.sort()

    def read() -> Pages:
        for start in range(0, len(ids), _PAGE):
            some = [id.decode() for id in ids[start : start + _PAGE]]
            while some:
                with services.db.read() as connection:
                    fitting = across_forms.within_bytes(connection, some, _PAGE_BYTES)
                    items, some = by_ids(connection, fitting), some[len(fitting) :]
                yield items

    return read


def _picked(read: Callable[[], Pages], pick: Pick) -> Pages:
    for items in read():
        yield [replace(item, fields=fields) for item in items if (fields := pick(item.fields)) is not None]


def _as_json(item: StoredSubmission, base_url: str) -> str:
    text = json.dumps(item.as_dict(base_url), ensure_ascii=False)
    return _UNSAFE_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _json_lines(pages: Pages, base_url: str) -> Iterator[bytes]:
    for items in pages:
        yield "".join(_as_json(item, base_url) + "\n" for item in items).encode()


def _json(pages: Pages, base_url: str) -> Iterator[bytes]:
    yield b"["
    separator = "\n"
    for items in filter(None, pages):
        yield (separator + ",\n".join(_as_json(item, base_url) for item in items)).encode()
        separator = ",\n"
    yield b"\n]\n"


def _csv(pages: Pages, columns: export_table.Columns) -> Iterator[bytes]:
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    yield b"\xef\xbb\xbf" + _csv_lines([export_table.headings(columns)])
    for items in pages:
        yield _csv_lines(export_table.values(item, columns) for item in items)


def _csv_lines(rows: Iterable[Sequence[Any]]) -> bytes:
    buffer = io.StringIO()
    # With every cell quoted, a spreadsheet that splits on semicolons finds no formula inside one.
    csv.writer(buffer, quoting=csv.QUOTE_ALL).writerows(map(export_table.csv_cell, row) for row in rows)
    return buffer.getvalue().encode()


def _xlsx(pages: Pages, columns: export_table.Columns) -> Iterator[bytes]:
    headings = export_table.headings(columns)
    rows = (export_table.workbook_row(item, columns, headings) for items in pages for item in items)
    return workbook.write([*headings, export_table.DETAILS], rows)
