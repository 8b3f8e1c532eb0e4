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
_PERCENT = ord("%")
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
        # A script that builds its body by hand may not escape the % in "100% sure".
        data, bare = _BARE_PERCENT.subn(b"%25", data, _MAX_BARE_PERCENTS)
    if bare == _MAX_BARE_PERCENTS:
        raise malformed("The body is not urlencoded: it is full of % signs that start no escape.")
    return _fields(data, charset)


def _fields(data: bytes, charset: str) -> dict[str, Any]:
    stated = _STATED_CHARSET.search(b"&" + data)
    decode = form_decoder(charset, label_of(stated[1]) if stated else "")
    pairs = []
    for part in data.replace(b"+", b" ").split(b"&"):
        if part:
            name, _, value = part.partition(b"=")
            pairs.append((decode(_fast_unquote(name)), decode(_fast_unquote(value))))
    return gather(pairs)


def _fast_unquote(text: bytes) -> bytes:
    r"""Like `urllib.parse.unquote_to_bytes`, but a `%` that starts no escape raises UnicodeDecodeError.

    It rewrites `%41` as `\x41`, which a codec decodes in C, where `urllib` loops in Python. That saves 3% of
    a stored post's processor time in English, and 22% in Russian.
    """
    if _PERCENT not in text:
        return text
    return unicode_escape_decode(text.replace(b"\\", b"\\\\").replace(b"%", b"\\x"))[0].encode("latin-1")
