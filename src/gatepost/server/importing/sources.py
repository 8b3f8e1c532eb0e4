"""The kinds of file that can be imported. Each gives its rows as often as it is asked."""

import io
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import IO, Any, NamedTuple

from ..errors import Invalid
from . import columns, documents, encoding, tables
from .tables import Header
from .workbooks import Workbook


class Row(NamedTuple):
    line: int
    values: dict[str, Any]
    is_our_table: bool


def _header_note(header: Header | None) -> list[str]:
    if not header or header.line == 1:
        return []
    return [f"The column names are on line {header.line}. What is above them was left out."]


class TextSource:
    """CSV, JSON or JSON Lines."""

    def __init__(self, file: IO[bytes], stated: str | None, header_line: int | None, max_row: int) -> None:
        self._file = file
        self._max_row = max_row
        self._encoding = encoding.settle(file, stated)
        with self._text() as text:
            head = text.read(4096)
        if not head.strip() and len(head) < 4096:
            raise Invalid("The file is empty.")
        if head.lstrip().lower().startswith(("<!doctype", "<html", "<?xml")):
            raise Invalid("The file is a web page or XML, not CSV or JSON. Did the download need a log-in?")
        with self._text() as text:
            self._header = None if documents.is_json(head) else tables.find_header(text, header_line, max_row)
        self.notes = _header_note(self._header)
        if self._encoding == encoding.WESTERN and not stated:
            self.notes.insert(
                0, f"The file is not UTF-8. Its accents fit {encoding.WESTERN}, and were read so."
            )

    @contextmanager
    def _text(self) -> Iterator[IO[str]]:
        self._file.seek(0)
        text = io.TextIOWrapper(self._file, self._encoding)
        try:
            yield text
        finally:
            text.detach()

    def rows(self) -> Iterator[Row]:
        header = self._header
        ours = header is not None and tables.is_ours(header)
        with self._text() as text:
            if header:
                found = tables.rows(tables.csv_records(text, header, self._max_row), header)
            else:
                found = documents.rows(text, self._max_row)
            for line, values in found:
                yield Row(line, values, ours)


class WorkbookSource:
    """One sheet of a workbook, or all the sheets of our own export."""

    def __init__(self, file: IO[bytes], sheet: str | None, header_line: int | None, max_row: int) -> None:
        self._book = book = Workbook(file, max_row)
        if sheet is not None and sheet not in book.sheets:
            raise Invalid(f"--sheet: the workbook has only {_listed(list(book.sheets))}.")
        found: dict[str, Header] = {}
        for name in book.sheets if sheet is None else [sheet]:
            with closing(book.records(name)) as records:
                sample = list(tables.sample_of((r for r in records if r[0] >= (header_line or 0)), max_row))
            if header := tables.header_among(sample, "", header_line is not None):
                found[name] = header
        if not found:
            raise Invalid("The workbook is empty, or has no header.")
        # The first sheet may be a cover page.
        name, first = max(
            found.items(), key=lambda one: (columns.any_usual(one[1].names), len(one[1].names) > 1)
        )
        tables.require_names(first, header_line)
        self._headers = {name: first}
        if tables.is_ours(first):
            self._headers = {name: header for name, header in found.items() if tables.is_ours(header)}
        left_out = [other for other in found if other not in self._headers]
        self.notes = _header_note(first)
        if left_out:
            self.notes.append(f"The sheet {name!r} was read (--sheet). Left out: {_listed(left_out)}.")

    def rows(self) -> Iterator[Row]:
        for name, header in self._headers.items():
            records = (record for record in self._book.records(name) if record[0] >= header.line)
            ours = tables.is_ours(header)
            for line, values in tables.rows(records, header):
                yield Row(line, values, ours)


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, islice(names, 20)))
