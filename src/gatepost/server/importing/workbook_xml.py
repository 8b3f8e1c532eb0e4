"""Reads the XML parts of a workbook as a stream of elements, in bounded memory."""

import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from ..errors import Invalid
from ..settings import MB

_BLOCK = 64 * 1024
_MAX_DEPTH = 40
_MAX_TAG = MB


class Element(NamedTuple):
    name: str
    """Without its prefix, as is `parent`."""
    parent: str
    attributes: dict[str, str]
    text: str


class TooLong(Exception):
    """An element has more text than its reader allows."""


def elements(archive: zipfile.ZipFile, path: str, max_text: int = MB) -> Iterator[Element]:
    """Each element as it ends, so children come before their parent."""
    opened: list[tuple[str, dict[str, str]]] = [("", {})]
    ended: list[Element] = []
    text: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(opened) > _MAX_DEPTH:
            raise ValueError("its XML is nested too deeply")
        opened.append((name.rpartition(":")[2], attributes))
        text.clear()

    def end(_: str) -> None:
        name, attributes = opened.pop()
        ended.append(Element(name, opened[-1][0], attributes, "".join(text)))
        text.clear()

    def refuse_doctype(*_: object) -> None:
        raise ValueError("its XML has a DOCTYPE, whose entities could be of any size")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, refuse_doctype
    with archive.open(path) as part:
        while block := part.read(_BLOCK):
            parser.Parse(block)
            yield from ended
            ended.clear()
            if sum(map(len, text)) > max_text:
                raise TooLong
            if part.tell() - parser.CurrentByteIndex > _MAX_TAG:
                raise ValueError("an XML tag is too long")
        parser.Parse(b"", True)
        yield from ended


def require_within(archive: zipfile.ZipFile, path: str, what: str, most: int) -> None:
    """For a part that is kept in memory."""
    if archive.getinfo(path).file_size > most:
        raise Invalid(f"The workbook's {what} unpack to more than {most // MB:,} MB. Save it as CSV.")
