"""XLSX workbooks, read a row at a time, with each cell as text.

The usual libraries hold a whole sheet in memory, or set no limit on a row.
"""

import posixpath
import re
import zipfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import IO
from xml.parsers.expat import ExpatError

from ..errors import Invalid
from ..parsing import archives
from ..parsing.text import without_surrogates
from ..settings import MB
from . import limits, number_formats
from .workbook_xml import Element, TooLong, elements, require_within

_MAX_SHARED_BYTES = 256 * MB
_MAX_PART_BYTES = 16 * MB
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


def is_zip(file: IO[bytes]) -> bool:
    file.seek(0)
    return file.read(4) == b"PK\x03\x04"


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    try:
        yield
    except (*archives.DAMAGE, ExpatError, LookupError, TooLong) as error:
        cause = "a text in it is too long" if isinstance(error, TooLong) else str(error)[:200]
        raise Invalid(f"The workbook is damaged ({cause}). Save it again, as XLSX or CSV.") from None


class Workbook:
    def __init__(self, file: IO[bytes], max_row: int) -> None:
        self._max_row = max_row
        self._shared: list[str] = []
        self._formats: list[str] = []
        self._from_1904 = False
        self.sheets: dict[str, str] = {}
        """The path of each, by name. Hidden ones come last."""
        with _blaming_the_file():
            self._zip = zipfile.ZipFile(file)
            archives.unpacked_size(self._zip, file.seek(0, 2))
            self._read_index()

    def _small_part(self, path: str) -> Iterator[Element]:
        require_within(self._zip, path, "styles or settings", _MAX_PART_BYTES)
        return elements(self._zip, path)

    def _related(self, path: str) -> Iterator[tuple[str, str, str]]:
        """The id, kind and path of each part that the one at `path` refers to."""
        folder, name = posixpath.split(path)
        if (listing := posixpath.join(folder, "_rels", f"{name}.rels")) in self._zip.namelist():
            for tag, _, stated, _ in self._small_part(listing):
                if tag == "Relationship":
                    target = posixpath.normpath(posixpath.join(folder, stated["Target"])).lstrip("/")
                    yield stated["Id"], stated["Type"].rpartition("/")[2], target

    def _read_index(self) -> None:
        book = next((path for _, kind, path in self._related("") if kind == "officeDocument"), "")
        if not book.endswith("workbook.xml"):
            raise Invalid("The file is a ZIP archive, but no XLSX workbook. Unpack it, or save it as CSV.")
        related = list(self._related(book))
        paths = {id: path for id, kind, path in related if kind == "worksheet"}
        hidden: dict[str, str] = {}
        for tag, _, stated, _ in self._small_part(book):
            if tag == "workbookPr":
                self._from_1904 |= stated.get("date1904") in ("1", "true")
            elif tag == "sheet":
                id = next((value for name, value in stated.items() if name.endswith(":id")), "")
                if id in paths:
                    is_shown = stated.get("state", "visible") == "visible"
                    (self.sheets if is_shown else hidden)[stated["name"]] = paths.pop(id)
        self.sheets |= hidden
        parts = {kind: path for _, kind, path in related}
        if "styles" in parts:
            self._read_formats(parts["styles"])
        if "sharedStrings" in parts:
            self._read_shared(parts["sharedStrings"])

    def _read_formats(self, path: str) -> None:
        codes = dict(number_formats.BUILT_IN)
        for tag, parent, stated, _ in self._small_part(path):
            if (parent, tag) == ("numFmts", "numFmt"):
                codes[int(stated["numFmtId"])] = stated["formatCode"][:255]
            elif (parent, tag) == ("cellXfs", "xf"):
                self._formats.append(codes.get(int(stated.get("numFmtId", 0)), ""))

    def _read_shared(self, path: str) -> None:
        require_within(self._zip, path, "shared texts", _MAX_SHARED_BYTES)
        runs = []
        for tag, parent, _, text in elements(self._zip, path, self._max_row):
            # `rPh` is a guide to pronouncing Japanese, and no part of the text.
            if tag == "t" and parent != "rPh":
                runs.append(text)
            elif tag == "si":
                self._shared.append(_unescaped("".join(runs)))
                runs.clear()

    def records(self, sheet: str) -> Generator[tuple[int, list[str]], None, None]:
        """Each row that is not blank, with its number."""
        line = 0
        with _blaming_the_file():
            try:
                for stated, cells in self._rows(self.sheets[sheet]):
                    line = int(stated or line + 1)
                    if any(map(str.strip, cells)):
                        yield line, cells
            except TooLong:
                raise limits.row_too_large(line + 1, self._max_row) from None

    def _rows(self, path: str) -> Iterator[tuple[str | None, list[str]]]:
        cells: list[str] = []
        runs: list[str] = []
        column = size = 0
        for tag, parent, stated, text in elements(self._zip, path, self._max_row):
            if text and (tag == "v" or (tag == "t" and parent != "rPh")):
                runs.append(text)
                size += len(text)
            elif tag == "c":
                column = _column(stated["r"]) if "r" in stated else column + 1
                if runs:
                    if not len(cells) < column <= limits.MAX_COLUMNS:
                        raise ValueError(f"the cell {stated.get('r', column)} is out of place")
                    cells += [""] * (column - len(cells) - 1)
                    cells.append(self._text("".join(runs), stated))
                    size += len(cells[-1]) if stated.get("t") == "s" else 0
                    runs.clear()
            elif tag == "row":
                yield stated.get("r"), cells
                cells, column, size = [], 0, 0
            if size > self._max_row:
                raise TooLong

    def _text(self, value: str, stated: dict[str, str]) -> str:
        kind = stated.get("t", "n")
        if kind == "s":
            return self._shared[int(value)]
        if kind == "b":
            return "TRUE" if value.strip() in ("1", "true") else "FALSE"
        if kind != "n":
            return _unescaped(value)
        style = int(stated.get("s", 0))
        code = self._formats[style] if 0 <= style < len(self._formats) else ""
        return number_formats.as_text(value.strip(), code, self._from_1904)


def _column(reference: str) -> int:
    """1 for `A7`, 27 for `AA7`."""
    number = 0
    for letter in reference.rstrip("0123456789")[:4].upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    # A character past U+FFFF may have been written as two escapes.
    return without_surrogates(text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass"))
