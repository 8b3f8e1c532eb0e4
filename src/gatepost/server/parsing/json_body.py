"""JSON bodies."""

import json
import math
import re
from typing import Any

from ...engine.names import gather
from ...replies.problems import Problem, malformed, too_large, too_many_fields
from ..settings import Settings
from .text import decoder, lenient_utf8, without_surrogates

_VALUES_A_FIELD = 50
"""Lists and objects may hold this many values, in all, for each field that a form may have."""
ESCAPED_SURROGATE = re.compile(r"\\u[dD]")
# Invalid bytes are read as windows-1252, but three in a row are more likely Cyrillic, Greek or East Asian.
_NO_LATIN_WORD = re.compile("[\udc80-\udcff]{3}")


class _Pairs(list[tuple[str, Any]]):
    """An object as it was written, with any repeated keys."""


def _number(text: str) -> float | str:
    """A number that is too large for a float is kept as text."""
    return number if math.isfinite(number := float(text)) else text


def _integer(text: str) -> int | str:
    return int(text) if len(text) < 1000 else text


NUMBERS: dict[str, Any] = {"parse_float": _number, "parse_int": _integer, "parse_constant": str}
"""Decoder options under which every number can be written as JSON again."""

_parse = json.JSONDecoder(object_pairs_hook=_Pairs, strict=False, **NUMBERS).decode


def looks_like_json(data: bytes) -> bool:
    return data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def parse_json(data: bytes, charset: str, settings: Settings) -> dict[str, Any]:
    text = _text(data, charset).lstrip("\ufeff")
    if len(text) > (most := settings.max_fields * _VALUES_A_FIELD) and _has_more_values(text, most):
        raise too_large(f"The JSON holds more than {most:,} values.")
    try:
        parsed = _parse(text)
    except RecursionError:
        raise _too_deep(settings) from None
    except json.JSONDecodeError as error:
        raise malformed(_cause(text, error)) from None
    if not isinstance(parsed, _Pairs):
        twice = isinstance(parsed, str) and parsed.startswith("{")
        hint = " It looks as if JSON.stringify was called twice." if twice else ""
        raise malformed("The JSON body must be an object of fields." + hint)
    if len(parsed) > settings.max_fields:
        raise too_many_fields(settings.max_fields)
    if "[" not in text and text.count("{") == 1 and not ESCAPED_SURROGATE.search(text):
        return gather(parsed)
    return gather((without_surrogates(name), _plain(value, 2, settings)) for name, value in parsed)


def _text(data: bytes, charset: str) -> str:
    marked = "utf-8" if data.startswith(b'{"') else json.detect_encoding(data)
    if not marked.startswith("utf-8"):
        return decoder(marked)(data)
    if charset and "utf" not in charset.lower():
        return decoder(charset)(data)
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        start = error.start
    if _NO_LATIN_WORD.search(data.decode("utf-8", "surrogateescape")):
        raise malformed(
            f"The JSON is not UTF-8, from byte {start:,}. Send UTF-8, or put its charset in Content-Type."
        )
    return lenient_utf8(data)


def _has_more_values(text: str, most: int) -> bool:
    """Count the values without parsing, because a megabyte of `{},` would become 60 MB of objects."""
    pieces = text.replace("\\\\", "").replace('\\"', "").split('"', 4 * most)
    structure = "".join(pieces[::2])
    return sum(map(structure.count, ",[{")) > most


def _plain(value: Any, depth: int, settings: Settings) -> Any:
    if isinstance(value, str):
        return without_surrogates(value)
    if not isinstance(value, list):
        return value
    if depth > settings.max_json_depth:
        raise _too_deep(settings)
    if isinstance(value, _Pairs):
        return {without_surrogates(name): _plain(item, depth + 1, settings) for name, item in value}
    return [_plain(item, depth + 1, settings) for item in value]


def _too_deep(settings: Settings) -> Problem:
    return too_large(f"The JSON is nested more than {settings.max_json_depth} levels deep.")


def _cause(text: str, error: json.JSONDecodeError) -> str:
    if not text.strip():
        return "The body is empty, though its Content-Type says JSON."
    if text.startswith("--"):
        return "The body is FormData, though its Content-Type says JSON. Leave that header to the browser."
    if re.match(r"[\w%.\[\]-]{1,100}=", text):
        return "The body is urlencoded, though its Content-Type says JSON. Change one to match the other."
    return f"The body is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}."
