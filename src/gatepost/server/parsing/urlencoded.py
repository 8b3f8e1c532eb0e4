"""Urlencoded bodies."""

import re
from codecs import unicode_escape_decode
from typing import Any

from ...engine.names import gather
from ...replies.problems import malformed, too_many_fields
from ..settings import Settings
from .text import form_decoder, label_of

_BARE_PERCENT = re.compile(rb"%(?![0-9A-Fa-f]{2})")
_MAX_BARE_PERCENTS = 10_000
_BACKSLASH = ord("\\")
_STATED_CHARSET = re.compile(rb"&_charset_=([\w-]*)")


def parse_urlencoded(data: bytes, charset: str, settings: Settings) -> dict[str, Any]:
    if data.startswith(b"--") and b"\ncontent-disposition:" in data[:200].lower():
        raise malformed(
            "The body is FormData, though its Content-Type says urlencoded. Leave that header out."
        )
    data = data.removeprefix(b"\xef\xbb\xbf")
    if data.count(b"&") >= settings.max_fields:
        data = data.strip(b"&")
        while b"&&" in data:
            data = data.replace(b"&&", b"&")
        if data.count(b"&") >= settings.max_fields:
            raise too_many_fields(settings.max_fields)
    try:
        return _fields(data, charset)
    except UnicodeDecodeError:
        # A script that joins its body by hand leaves the sign in "100% sure" as it is.
        data, bare = _BARE_PERCENT.subn(b"%25", data, _MAX_BARE_PERCENTS)
    if bare == _MAX_BARE_PERCENTS:
        raise malformed("The body is not urlencoded: it is full of % signs that start no escape.")
    return _fields(data, charset)


def _fields(data: bytes, charset: str) -> dict[str, Any]:
    stated = _STATED_CHARSET.search(b"&" + data)
    decode = form_decoder(charset, label_of(stated[1]) if stated else "")
    # `%41` is respelled `\x41`, which a codec undoes in C. `urllib` does it in Python, a piece at a time.
    escaped = data.replace(b"\\", b"\\\\").replace(b"%", b"\\x").replace(b"+", b" ")
    pairs = []
    for part in escaped.split(b"&"):
        if part:
            name, _, value = part.partition(b"=")
            if _BACKSLASH in name:
                name = unicode_escape_decode(name)[0].encode("latin-1")
            if _BACKSLASH in value:
                value = unicode_escape_decode(value)[0].encode("latin-1")
            pairs.append((decode(name), decode(value)))
    return gather(pairs)
