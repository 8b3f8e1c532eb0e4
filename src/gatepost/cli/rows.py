"""Reads JSON Lines and CSV files as people save them: any Unicode encoding, any line ending, blank lines."""

import codecs
import csv
import io
import json
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from gatepost.cli import tables
from gatepost.engine.fields.layout import Layout
from gatepost.engine.fields.settings import field_settings
from gatepost.engine.names import SUBJECT

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_HEADING = re.compile(r'(?:^|[,;\t]) ?"?(?:text|message|label|created_at)"?(?:$|[,;\t])', re.IGNORECASE)
# What a row says about a message, as opposed to what the visitor typed.
_METADATA_KEYS = frozenset({
    "id", "label", "source", "lang", "language", "status", "created_at", "spam_reason", "score",
    "content_score", "findings",
})  # fmt: skip
_LABELS = {"spam": True, "1": True, "true": True, "legit": False, "ham": False, "0": False, "false": False}
_EXAMPLE = 'Each line must be one JSON object, such as {"text": "Hello"}.'


class RowError(Exception):
    """A file that cannot be read. The message is written for the user."""


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    data: dict[str, object]

    def fields(self) -> dict[str, object]:
        """What the visitor typed: an export's `fields` and subject, or else the row's own keys."""
        if isinstance(exported := self.data.get("fields"), dict):
            subject = self.data.get("subject")
            return {**exported, SUBJECT: subject} if subject else exported
        typed = {key: value for key, value in self.data.items() if key.strip().lower() not in _METADATA_KEYS}
        if not typed:
            raise RowError(f'Line {self.line} has no "text" and no "fields". {_EXAMPLE}')
        return typed

    def is_from_csv_export(self) -> bool:
        """Whether the row is from a CSV export, which has `fields` like a JSON export but no `findings`."""
        return {"fields", "spam_reason"} <= self.data.keys() and "findings" not in self.data

    def origin(self) -> str | None:
        """The host that an exported submission was posted from."""
        origin = self.data.get("origin")
        return origin if isinstance(origin, str) and "fields" in self.data else None

    def layout(self) -> Layout:
        """The form's field settings that the server used when it scored an exported submission."""
        known = self.data.get("known") if "fields" in self.data else None
        try:
            return Layout(field_settings(known if isinstance(known, dict) else None))
        except ValueError as error:
            raise RowError(f'Line {self.line} has a damaged "known": {error}.') from error

    def is_spam(self, trust_status: bool = False) -> bool | None:
        """The row's label, if it has one."""
        label = next((value for key, value in self.data.items() if key.strip().lower() == "label"), None)
        word = "" if label is None else str(label).strip().lower()
        if word in _LABELS:
            return _LABELS[word]
        if word:
            raise RowError(f'Line {self.line} has the label {word[:40]!r}. Use "spam", or "legit" or "ham".')
        return {"spam": True, "inbox": False}.get(str(self.data.get("status"))) if trust_status else None


def read_rows(file: str, encoding: str | None = None) -> Iterator[Row]:
    """The rows of a file, or of standard input for `-`, one at a time."""
    number = 0
    try:
        with ExitStack() as stack:
            source = sys.stdin.buffer if file == "-" else stack.enter_context(Path(file).open("rb"))
            for row in _rows(enumerate(_decode(source, encoding), 1), file):
                number = row.line
                yield row
    except OSError as error:
        raise RowError(f"Cannot read {file}: {error.strerror or error}.") from error
    except UnicodeError as error:
        raise RowError(f"The text after line {number} is damaged. Save the file as UTF-8.") from error


def _rows(numbered: Iterator[tuple[int, str]], file: str) -> Iterator[Row]:
    lines = ((number, _checked(line, number)) for number, line in numbered)
    start, first = next(((number, line) for number, line in lines if _trimmed(line)), (0, ""))
    if _trimmed(first) == "[":
        # A JSON export, which is a list with an item on each line.
        for number, line in lines:
            if (text := _trimmed(line).removesuffix(",")) not in ("", "]"):
                yield Row(number, _parse(text, number))
        return
    if not _is_header(_trimmed(first), file):
        for number, line in chain([(start, first)], lines):
            if text := _trimmed(line):
                yield Row(number, _parse(text, number))
        return
    try:
        for offset, data in tables.records(first.lstrip("\ufeff"), (line for _, line in lines)):
            yield Row(start + offset, data)
    except csv.Error as error:
        offset, fault = error.args if len(error.args) == 2 else (0, error)
        raise RowError(f"Line {start + offset} is not valid CSV: {fault}.") from error


def _trimmed(line: str) -> str:
    # Concatenated files have a byte-order mark at the start of each part.
    return line.strip().lstrip("\ufeff").rstrip("\x1a")


def _is_header(line: str, file: str) -> bool:
    if not line or line[0] in "{[":
        return False
    return file.lower().endswith((".csv", ".tsv")) or bool(_HEADING.search(line))


def _checked(line: str, number: int) -> str:
    if _UNDECODED.search(line):
        raise RowError(
            f"Line {number} is not valid in the file's encoding. "
            "Save the file as UTF-8, or name its encoding, as in --encoding cp1252."
        )
    return line


class _Replayed(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot be rewound."""

    def __init__(self, start: bytes, rest: BinaryIO) -> None:
        self._start, self._read = start, getattr(rest, "read1", rest.read)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data, self._start = self._start or self._read(len(buffer)), b""
        buffer[: len(data)] = data
        return len(data)


def _decode(source: BinaryIO, encoding: str | None) -> io.TextIOWrapper:
    start = source.read(4)
    if start.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise RowError("The file is compressed, or is a spreadsheet. Give it as plain JSON Lines or CSV.")
    encoding = encoding or _detect(start)
    try:
        # Line ends are kept as they are, since those inside a CSV cell are part of the message.
        return io.TextIOWrapper(io.BufferedReader(_Replayed(start, source)), encoding, "surrogateescape", "")
    except LookupError as error:
        raise RowError(f"{encoding!r} is not a known text encoding. Try utf-8 or cp1252.") from error


def _detect(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # JSON starts with an ASCII character, so UTF-16 with no mark shows by where its zero byte falls.
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8"


def _parse(text: str, number: int) -> dict[str, object]:
    try:
        data = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise RowError(
            f"Line {number} is not JSON: {error.msg} (column {error.colno}). {_EXAMPLE}"
        ) from error
    except (RecursionError, ValueError) as error:
        raise RowError(f"Line {number} is nested too deeply, or holds too long a number.") from error
    if not isinstance(data, dict):
        raise RowError(f"Line {number} is not a JSON object. {_EXAMPLE}")
    return data
