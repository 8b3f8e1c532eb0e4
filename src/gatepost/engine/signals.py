"""Reading what a page's script reports. All of it can be forged, and malformed means absent."""

import base64
import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from . import names

_MAX_LENGTH = 4096
# Other scripts that send this header spell the counts in their own ways: `mouseMoves`, `keyPresses`.
_COUNT = re.compile(r"pointer|mouse|click|key|touch|scroll|focus|paste|input")
_SAME = {"mouse": "pointer", "click": "pointer"}


class Signals(NamedTuple):
    counts: dict[str, int]
    marks: tuple[str, ...]
    fingerprint: str | None
    typing_ms: int | None
    """From the first key to the last."""


def read_signals(headers: Mapping[str, str], posted: Mapping[str, Any]) -> Signals | None:
    sent = headers.get(names.SIGNALS_HEADER) or posted.get(names.SIGNALS)
    if not sent:
        return None
    data = sent if isinstance(sent, dict) else _json_object(names.last_text(sent))
    counts: dict[str, int] = {}
    for name, value in data.items():
        if type(value) is int and value >= 0 and (match := _COUNT.match(str(name))):
            kind = _SAME.get(match[0], match[0])
            counts[kind] = counts.get(kind, 0) + value
    listed = data.get("automation")
    marks = [mark[:24] for mark in listed[:8] if isinstance(mark, str)] if isinstance(listed, list) else []
    if data.get("webdriver") is True:
        marks.append("webdriver")
    fingerprint = data.get("fingerprintHash")
    if not (isinstance(fingerprint, str) and 0 < len(fingerprint) <= 128):
        fingerprint = None
    if not (counts or marks or fingerprint):
        return None
    typing = data.get("typingMs")
    return Signals(counts, tuple(marks), fingerprint, typing if type(typing) is int else None)


def formspree_session(headers: Mapping[str, str]) -> dict[str, Any]:
    """The `loadedAt` and `webdriver` that Formspree's clients send with every post."""
    header = headers.get("formspree-session-data")
    if not header:
        return {}
    try:
        return _json_object(base64.b64decode(header[:_MAX_LENGTH]).decode())
    except ValueError:
        return {}


def _json_object(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text) if len(text) <= _MAX_LENGTH else None
    except (ValueError, RecursionError):
        return {}
    return data if isinstance(data, dict) else {}
