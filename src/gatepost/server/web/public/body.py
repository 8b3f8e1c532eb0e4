"""Reading a post's body into fields, in whichever encoding it came."""

import asyncio
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from python_multipart.multipart import parse_options_header

from ....i18n import texts
from ....replies.problems import malformed, size, too_large, too_much_text, unsupported
from ...intake.post import Upload
from ...parsing.json_body import looks_like_json, parse_json
from ...parsing.text import ON_THE_LOOP, label_of
from ...parsing.urlencoded import parse_urlencoded
from ...settings import Settings
from .multipart import max_body, read_multipart
from .stream import Stream

_SMALL_BODY = 64 * 1024
_URLENCODED = "application/x-www-form-urlencoded"
# What a `fetch` sends when it is given a string or a blob and no header.
_UNLABELLED = ("text/plain", "")
_ENCODINGS = "Send application/x-www-form-urlencoded, multipart/form-data or application/json."


def declared_length(headers: Mapping[str, str]) -> int | None:
    """The body's length according to the headers, or None if it is chunked."""
    length = headers.get("content-length", "")
    if length.isascii() and length.isdigit():
        return int(length[:18])
    return None if "transfer-encoding" in headers else 0


def is_small(headers: Mapping[str, str]) -> bool:
    """Whether the body costs less to read than a new connection would."""
    length = declared_length(headers)
    return length is not None and length <= _SMALL_BODY


@lru_cache(maxsize=64)
def _content_type(header: str) -> tuple[str, str, bytes]:
    """The media type, the charset and the boundary."""
    bare, options = parse_options_header(header)
    # A script that sets the header twice sends both values, with a comma between.
    media = bare.decode("latin-1").partition(",")[0].strip()
    if media.endswith(("/json", "+json")):
        media = "application/json"
    elif media not in (_URLENCODED, "multipart/form-data", *_UNLABELLED):
        raise unsupported(f"The Content-Type {media[:60]!r} cannot be read. {_ENCODINGS}")
    return media, label_of(options.get(b"charset", b"").partition(b",")[0]), options.get(b"boundary", b"")


class Body:
    """Reads a request's body. The constructor raises a Problem if the headers alone rule the body out."""

    __slots__ = ("_boundary", "_charset", "_media", "_settings")

    def __init__(self, headers: Mapping[str, str], settings: Settings) -> None:
        self._settings = settings
        self._media, self._charset, self._boundary = _content_type(headers.get("content-type", "")[:500])
        if headers.get("content-encoding", "identity").lower() not in ("identity", "utf-8"):
            raise unsupported("A compressed body cannot be read. Send it without Content-Encoding.")
        length = declared_length(headers) or 0
        if self._media != "multipart/form-data":
            if length > settings.max_fields_bytes:
                raise too_much_text(settings.max_fields_bytes)
        elif length > max_body(settings):
            raise too_large(texts.FILE_LIMIT.fill(size=size(settings.max_file_bytes)), "FILES_TOO_BIG")

    async def read(self, stream: Stream, uploads: list[Upload]) -> dict[str, Any]:
        settings = self._settings
        if self._media == "multipart/form-data":
            return await read_multipart(stream, self._boundary, self._charset, settings, uploads)
        buffer = bytearray()
        while not stream.finished:
            buffer += await stream.read()
            if len(buffer) > settings.max_fields_bytes:
                raise too_much_text(settings.max_fields_bytes)
            stream.hold(len(buffer))
        data = bytes(buffer)
        return self._parse(data) if len(data) <= ON_THE_LOOP else await asyncio.to_thread(self._parse, data)

    def _parse(self, data: bytes) -> dict[str, Any]:
        if data.startswith(b"[object "):
            raise malformed(
                f"The body is the text {data[:30].decode('latin-1')!r}, not JSON. "
                "Pass the object through JSON.stringify before sending it."
            )
        # jQuery and `curl -d` label JSON as urlencoded. A real form would have escaped the brace.
        if self._media == "application/json" or (looks_like_json(data) and self._may_be_json(data)):
            return parse_json(data, self._charset, self._settings)
        if self._media in _UNLABELLED and data:
            raise unsupported(f"The body is {self._media or 'unlabelled'} and is not JSON. {_ENCODINGS}")
        return parse_urlencoded(data, self._charset, self._settings)

    def _may_be_json(self, data: bytes) -> bool:
        return self._media in _UNLABELLED or b'"' in data.partition(b"=")[0]
