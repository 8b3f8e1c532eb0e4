"""Finds a file's text encoding from its byte-order mark, its bytes, or the user's option."""

import codecs
import contextlib
import json
import re
from collections.abc import Iterator
from typing import IO

from ..errors import Invalid

WESTERN = "windows-1252"

_LATIN_PAGES = (WESTERN, "windows-1250", "windows-1254", "mac-roman")
_OTHER_PAGES = ("windows-1251", "windows-1253", "cp932", "gbk", "cp949", WESTERN)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as CSV, or as XLSX with no password",
    b"\x1f\x8b": "compressed with gzip. Unpack it",
    b"%PDF": "a PDF. Export CSV or JSON instead",
}
# Letters and punctuation that the Western, Central European and Turkish code pages all spell alike.
_AGREED = bytes(
    byte
    for byte in (*b"\x80\x84\x85\x91\x92\x93\x94\x96\x97\xa0\xa7\xa9\xab\xb0\xbb", *range(0xC0, 0x100))
    if len({bytes([byte]).decode(page, "replace") for page in ("cp1250", "cp1252", "cp1254")}) == 1
)
# Any other byte, or accented letters that are no part of a Latin word, as in Cyrillic or Greek.
_UNSETTLED = re.compile(
    rb"[^\x00-\x7f%s]|[\xc0-\xff]{3}|(?<![A-Za-z\xc0-\xff])[\xc0-\xff]{2}(?![A-Za-z])" % _AGREED
)
_WORD_SO_FAR = re.compile(rb"[A-Za-z\x80-\xff]*\Z")
_REST_OF_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,20}")


def settle(file: IO[bytes], stated: str | None) -> str:
    """An encoding in which the whole file can be read."""
    file.seek(0)
    head = file.read(4)
    for mark, what in _NOT_TEXT.items():
        if head.startswith(mark):
            raise Invalid(f"The file is {what}.")
    marked = json.detect_encoding(head)
    encoding = _known(stated) if stated and marked == "utf-8" else marked
    if (fault := _first_fault(file, encoding)) is None:
        return encoding
    if stated or marked != "utf-8":
        line, bad = fault
        remedy = "Check --encoding." if marked == "utf-8" else "Mend that line, or export the file again."
        raise Invalid(
            f"Line {line}: the bytes {bad.hex(' ')} are not {encoding.removesuffix('-sig')}. {remedy}"
        )
    _require_western(file, fault[0])
    return WESTERN


def _known(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise Invalid(
            f"--encoding: {name!r} is not known. Try {WESTERN}, windows-1251 or shift_jis."
        ) from None
    return name


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while block := file.read(1 << 18):
        yield block + file.readline(1 << 18)


def _first_fault(file: IO[bytes], encoding: str) -> tuple[int, bytes] | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in _blocks(file):
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", True)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace")
        return line + before.count("\n"), error.object[error.start : error.end]
    except UnicodeError:
        return line, b""
    return None


def _require_western(file: IO[bytes], not_utf8_at: int) -> None:
    line = 1
    for block in _blocks(file):
        if found := _UNSETTLED.search(block):
            line += block.count(b"\n", 0, found.start())
            before = _WORD_SO_FAR.search(block, max(0, found.start() - 20), found.start())
            after = _REST_OF_WORD.match(block, found.start())
            assert before and after
            raise Invalid(_question(before[0] + after[0], line, not_utf8_at))
        line += block.count(b"\n")


def _question(word: bytes, line: int, not_utf8_at: int) -> str:
    if "\ufffd" not in (text := word.decode("utf-8", "replace")):
        return (
            f"Line {not_utf8_at} is not UTF-8, though {text!r} on line {line} is. "
            "Mend that line, or name the file's code page with --encoding."
        )
    readings: dict[str, str] = {}
    is_latin = len(word.decode("ascii", "ignore")) * 2 >= len(word)
    for page in _LATIN_PAGES if is_latin else _OTHER_PAGES:
        with contextlib.suppress(UnicodeDecodeError):
            readings.setdefault(codecs.getincrementaldecoder(page)().decode(word), page)
    choices = ", ".join(f"{text!r} in {page}" for text, page in readings.items()) or repr(word)
    return f"Line {line}: the file is not UTF-8. A word there reads {choices}. Choose with --encoding."
