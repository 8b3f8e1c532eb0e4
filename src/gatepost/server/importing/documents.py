"""JSON files, read a submission at a time: lines of objects, a list of them, or an object around the list."""

import json
import re
from collections.abc import Generator, Iterator
from typing import IO, Any

from ..errors import Invalid
from ..models.records import to_json
from ..parsing.json_body import ESCAPED_SURROGATE, NUMBERS
from ..parsing.text import without_surrogates
from . import columns, limits

_LISTS = ("submissions", "items", "data", "results", "entries", "records", "rows")
_START = re.compile(r'\s*(```\w*\s*|(//|#)[^\n]*\n\s*)*(\{|\[\s*([{\["\]]|$))')
_SPACE = re.compile(r"[\s\ufeff]*")
_BLOCK = 1 << 16
_raw_decode = json.JSONDecoder(strict=False, **NUMBERS).raw_decode

Row = tuple[int, dict[str, Any]]


def decode(text: str, start: int = 0) -> tuple[Any, int]:
    """The value at `start`, fit to be stored, and where it ends."""
    value, end = _raw_decode(text, start)
    if ESCAPED_SURROGATE.search(text, start, end):
        value, _ = _raw_decode(without_surrogates(to_json(value)))
    return value, end


def is_json(head: str) -> bool:
    return bool(_START.match(head))


def rows(text: IO[str], max_row: int) -> Iterator[Row]:
    """Each submission, with the line on which it starts."""
    reader = _Reader(text, max_row)
    may_wrap = True
    while start := reader.peek():
        if start == "[":
            yield from _list(reader)
        elif start == "{" and may_wrap:
            may_wrap = yield from _wrapper(reader)
        else:
            yield _submission(reader)


def _submission(reader: "_Reader") -> Row:
    line, value = reader.line(), reader.value()
    if not isinstance(value, dict):
        raise Invalid(f"Line {line}: a submission must be a JSON object, not {json.dumps(value)[:40]}.")
    return line, value


def _list(reader: "_Reader") -> Iterator[Row]:
    for _ in reader.members("[", "]"):
        yield _submission(reader)


def _wrapper(reader: "_Reader") -> Generator[Row, None, bool]:
    """Yields the rows of a list inside an object. With no list, yields the object and returns False."""
    line, list_name = reader.line(), None
    others: dict[str, Any] = {}
    start = reader.taken
    for _ in reader.members("{", "}"):
        if reader.peek() != '"':
            raise reader.fault("Expecting property name enclosed in double quotes")
        name = reader.value()
        reader.expect(":")
        # An order form's submission may have `items` of its own.
        is_list = name == "submissions" or (name in _LISTS and not columns.any_usual(others))
        if is_list and reader.peek() == "[":
            yield from _list(reader)
            list_name, start = name, reader.taken
        else:
            others[name] = reader.value()
            if reader.taken - start > reader.max_row:
                raise limits.row_too_large(line, reader.max_row)
    if list_name:
        if list_name != "submissions" and columns.any_usual(others.keys() - {"message"}):
            raise Invalid(
                f"Line {line}: {list_name!r} could be the submissions or a field of one. "
                "Put the submissions in one JSON list."
            )
        return True
    is_alone = not reader.peek()
    if is_alone and (others.get("success") in (False, "false") or others.keys() == {"error"}):
        raise Invalid(f"The file is a service's error, not an export: {json.dumps(others)[:200]}")
    if is_alone and not columns.any_usual(others):
        for name, value in others.items():
            if isinstance(value, list) and value and isinstance(value[0], dict):
                raise Invalid(f'If {name!r} is the list of submissions, rename it to "submissions".')
    yield line, others
    return False


class _Reader:
    """A window on the file, which grows only as far as one value needs."""

    def __init__(self, text: IO[str], max_row: int) -> None:
        self._text = text
        self.max_row = max_row
        self.taken = 0
        """How many characters the values so far had."""
        self._window = ""
        self._at = self._counted = 0
        self._line = 1

    def _more(self) -> bool:
        self._count_lines()
        rest = self._window[self._at :]
        block = self._text.read(max(_BLOCK, len(rest)))
        self._window, self._at, self._counted = rest + block, 0, 0
        return bool(block)

    def _count_lines(self) -> None:
        self._line += self._window.count("\n", self._counted, self._at)
        self._counted = self._at

    def line(self) -> int:
        """The line of what comes next."""
        self.peek()
        self._count_lines()
        return self._line

    def peek(self) -> str:
        """The next character that is not white space, or "" at the end."""
        while True:
            space = _SPACE.match(self._window, self._at)
            assert space
            self._at = space.end()
            if self._at < len(self._window) or not self._more():
                return self._window[self._at : self._at + 1]

    def expect(self, character: str) -> None:
        if self.peek() != character:
            raise self.fault(f"Expecting {character!r}")
        self._at += 1

    def members(self, opening: str, closing: str) -> Iterator[None]:
        """Yields once before each member of a list or an object, which the caller then reads."""
        self.expect(opening)
        while self.peek() != closing:
            yield
            if self.peek() != closing:
                self.expect(",")
        self._at += 1

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = decode(self._window, self._at)
            except RecursionError:
                raise self.fault("Nested too deeply") from None
            except json.JSONDecodeError as error:
                offset = error.pos - self._at
                cut_off = error.msg.startswith("Unterminated") or len(self._window) - error.pos < 20
                if cut_off:
                    self._require_within(len(self._window) - self._at)
                if not (cut_off and self._more()):
                    self._at += offset
                    raise self.fault(error.msg.removesuffix(" at").removesuffix(" starting")) from None
            else:
                # A number may go on past the window's end.
                self._require_within(length := end - self._at)
                if len(self._window) - end > 2 or not self._more():
                    self._at += length
                    self.taken += length
                    return value

    def _require_within(self, length: int) -> None:
        if length > self.max_row:
            raise limits.row_too_large(self.line(), self.max_row)

    def fault(self, cause: str) -> Invalid:
        line = self.line()
        there = self._window[self._at : self._at + 30].partition("\n")[0]
        where = f"at {there!r}" if there else "but the file ends. Is it cut short?"
        return Invalid(f"Line {line} is not valid JSON: {cause}, {where}")
