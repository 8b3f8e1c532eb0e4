"""Multipart bodies, with files streamed to disk as they come."""

import asyncio
import hashlib
import re
import tempfile
from typing import Any
from urllib.parse import unquote_to_bytes

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from ....engine.names import gather
from ....i18n import texts
from ....replies.problems import malformed, size, too_large, too_many_fields, too_much_text
from ...intake.post import Upload
from ...parsing.text import ON_THE_LOOP, Decode, decoder, form_decoder, label_of
from ...settings import Settings
from .stream import Stream

_PART_OVERHEAD = 1024
_MAX_OPTIONS = 20
# As browsers write it: a backslash in a name stands for itself, and escapes nothing.
_BROWSER_DISPOSITION = re.compile(rb'form-data; name="([^"]*)"(?:; filename="([^"]*)")?')
_MEDIA_TYPE = re.compile(rb"[\w.+-]{1,30}/[\w.+-]{1,100}")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_EXTENDED_NAME = re.compile(rb"filename\*=utf-8'[^']*'([^;\s]+)", re.IGNORECASE)


def max_body(settings: Settings) -> int:
    return _max_beside_files(settings) + settings.max_files * settings.max_file_bytes


def _max_beside_files(settings: Settings) -> int:
    return settings.max_fields_bytes + (settings.max_fields + settings.max_files) * _PART_OVERHEAD


async def read_multipart(
    stream: Stream, boundary: bytes, charset: str, settings: Settings, uploads: list[Upload]
) -> dict[str, Any]:
    """Files are added to `uploads` as they open, so that the caller closes them whatever happens."""
    if not boundary:
        raise malformed(
            "The Content-Type has no boundary. When sending FormData, leave that header to the browser."
        )
    parts = _Parts(settings, uploads)
    received, most_beside_files = 0, _max_beside_files(settings)
    try:
        parser = MultipartParser(boundary, parts.callbacks())
        while not stream.finished:
            chunk = await stream.read()
            parser.write(chunk)
            received += len(chunk)
            if received - parts.file_bytes > most_beside_files:
                raise too_much_text(settings.max_fields_bytes)
            stream.hold(parts.field_bytes)
    except FormParserError:
        raise malformed(
            "The multipart body is malformed, or does not use the boundary that it names."
        ) from None
    # An empty FormData is only the closing boundary.
    if not parts.ended and (parts.count or received > len(boundary) + 8):
        raise malformed("The multipart body ends before its closing boundary.")
    if parts.field_bytes > ON_THE_LOOP:
        return await asyncio.to_thread(parts.fields, charset)
    return parts.fields(charset)


class _Parts:
    def __init__(self, settings: Settings, uploads: list[Upload]) -> None:
        self._settings = settings
        self._uploads = uploads
        self._texts: list[tuple[bytes, bytes]] = []
        self._own_charsets: dict[int, str] = {}
        self._file_names: list[tuple[bytes, bytes]] = []
        self.count = self.field_bytes = self.file_bytes = 0
        self.ended = False
        self._reset()

    def _reset(self) -> None:
        self._headers: dict[bytes, bytes] = {}
        self._header = self._value = self._name = b""
        self._filename: bytes | None = None
        self._text = bytearray()
        self._upload: Upload | None = None
        self._hash = hashlib.sha256()

    def callbacks(self) -> Any:
        names = (
            "header_field",
            "header_value",
            "header_end",
            "headers_finished",
            "part_data",
            "part_end",
            "end",
        )
        return {f"on_{name}": getattr(self, f"_on_{name}") for name in names}

    def _on_header_field(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._value += data[start:end]

    def _on_header_end(self) -> None:
        self._headers[self._header.lower()] = self._value
        self._header = self._value = b""

    def _on_headers_finished(self) -> None:
        self.count += 1
        self._name, self._filename = _names(self._headers.get(b"content-disposition", b""))
        if self._filename:
            self._open()
        elif self.count - len(self._uploads) > self._settings.max_fields:
            raise too_many_fields(self._settings.max_fields)
        self._count_text(len(self._name))

    def _open(self) -> Upload:
        settings = self._settings
        if len(self._uploads) >= settings.max_files:
            raise too_large(texts.TOO_MANY_FILES.fill(count=settings.max_files), "TOO_MANY_FILES")
        stated = _MEDIA_TYPE.match(self._headers.get(b"content-type", b""))
        media = stated[0].decode().lower() if stated else "application/octet-stream"
        # In the data folder, since the system's temporary folder may be memory.
        data = tempfile.TemporaryFile(dir=settings.data_dir)  # noqa: SIM115
        self._upload = Upload("", "", media, 0, "", data)
        self._uploads.append(self._upload)
        self._file_names.append((self._name, self._filename or b""))
        return self._upload

    def _on_part_data(self, data: bytes, start: int, end: int) -> None:
        if self._filename is None:
            self._count_text(end - start)
            self._text += data[start:end]
        elif end > start:
            upload = self._upload or self._open()
            upload.size += end - start
            self.file_bytes += end - start
            if upload.size > self._settings.max_file_bytes:
                raise too_large(
                    texts.FILE_TOO_LARGE.fill(size=size(self._settings.max_file_bytes)), "FILES_TOO_BIG"
                )
            upload.data.write(data[start:end])
            self._hash.update(data[start:end])

    def _on_part_end(self) -> None:
        if self._upload:
            self._upload.digest = self._hash.hexdigest()
        elif self._filename is None:
            if charset := _options(self._headers.get(b"content-type", b"")).get(b"charset"):
                self._own_charsets[len(self._texts)] = label_of(charset)
            self._texts.append((self._name, bytes(self._text)))
        self._reset()

    def _on_end(self) -> None:
        self.ended = True

    def _count_text(self, count: int) -> None:
        self.field_bytes += count
        if self.field_bytes > self._settings.max_fields_bytes:
            raise too_much_text(self._settings.max_fields_bytes)

    def fields(self, charset: str) -> dict[str, Any]:
        stated = next((value for name, value in self._texts if name == b"_charset_"), b"")
        decode = form_decoder(charset, label_of(stated))
        for upload, (field, name) in zip(self._uploads, self._file_names, strict=True):
            upload.field = _name(field, decode).removesuffix("[]")
            last = re.split(r"[/\\]", _name(name, decode))[-1]
            cleaned = _UNPRINTABLE.sub("", last).strip()[-200:]
            upload.name = cleaned if cleaned.strip(".") else "file"
        return gather(
            (_name(name, decode), (decoder(own) if (own := self._own_charsets.get(index)) else decode)(value))
            for index, (name, value) in enumerate(self._texts)
        )


def _options(header: bytes) -> dict[bytes, bytes]:
    if header.count(b";") > _MAX_OPTIONS:
        raise malformed("A header in the multipart body has too many options.")
    return parse_options_header(header)[1]


def _names(disposition: bytes) -> tuple[bytes, bytes | None]:
    """A part's field name and, if it is a file, its file name."""
    if usual := _BROWSER_DISPOSITION.fullmatch(disposition):
        return usual[1], usual[2]
    options = _options(disposition)
    if b"name" not in options:
        raise malformed("A part of the multipart body has no name.")
    extended = _EXTENDED_NAME.search(disposition)
    return options[b"name"], unquote_to_bytes(extended[1]) if extended else options.get(b"filename")


def _name(raw: bytes, decode: Decode) -> str:
    """Browsers escape these three in a part's header."""
    return decode(raw).replace("%22", '"').replace("%0D", "\r").replace("%0A", "\n")
