"""The languages that visitors are answered in, and how one is chosen for a request."""

import re
from collections.abc import Mapping
from functools import lru_cache

from ..engine.names import last_text

FIELD = "_language"
HEADER = "content-language"
"""Used in place of `FIELD` when a post is refused before its body is read. The script sends both."""
AUTO = "auto"
ENGLISH = "en"
NAMES = {
    "ar": "Arabic",
    "zh": "Chinese (simplified)",
    "zh-Hant": "Chinese (traditional)",
    "nl": "Dutch",
    "en": "English",
    "fr": "French",
    "de": "German",
    "it": "Italian",
    "ja": "Japanese",
    "pl": "Polish",
    "pt": "Portuguese",
    "ru": "Russian",
    "es": "Spanish",
    "tr": "Turkish",
}
"""By BCP 47 tag. Each but English has a catalogue in `locales/`."""
RIGHT_TO_LEFT = {"ar"}
DECIMAL_POINT = {"ar", "en", "ja", "zh", "zh-Hant"}
"""The other languages write a decimal comma."""

_BY_LOWER_CASE = {tag.lower(): tag for tag in NAMES} | dict.fromkeys(("zh-tw", "zh-hk", "zh-mo"), "zh-Hant")
_TAG = re.compile(r"[a-z]{2,3}(-[a-z0-9]{1,8})*")
_WEIGHT = re.compile(r"\s*q\s*=\s*(0(?:\.[0-9]*)?|1(?:\.0*)?)\s*", re.IGNORECASE)
_MAX_TAG = 64
_MAX_HEADER = 256


def match(tag: str) -> str | None:
    """Our language for a tag such as `de-AT` or `pt_BR`. None if we have none, or the tag is malformed."""
    if tag in NAMES:
        return tag
    tag = tag.strip().lower().replace("_", "-") if len(tag) <= _MAX_TAG else ""
    if not _TAG.fullmatch(tag):
        return None
    while tag and tag not in _BY_LOWER_CASE:
        tag = tag.rpartition("-")[0]
    return _BY_LOWER_CASE.get(tag)


def setting(value: str) -> str:
    """A form's `language` as it is stored. Raises ValueError for one that we do not have."""
    if value.strip().lower() in ("", AUTO):
        return AUTO
    if language := match(value):
        return language
    raise ValueError(f"choose from {', '.join([AUTO, *sorted(NAMES)])}")


def named(asked: object, form_language: str = AUTO) -> str:
    """The language that a request asks for, else its form's, else "". `asked` is any posted value."""
    language = match(last_text(asked)) if asked else None
    return language or ("" if form_language == AUTO else form_language)


def browser_language(headers: Mapping[str, str]) -> str:
    """The language that `Accept-Language` ranks highest among ours, else English."""
    return _preferred(headers.get("accept-language", "")[:_MAX_HEADER])


def for_reply(named: str, headers: Mapping[str, str], *, page: bool) -> str:
    """The language of a reply: the named one, else the browser's for a page, and English for JSON.

    JSON ignores `Accept-Language` because a site's code may compare its text.
    """
    return named or (browser_language(headers) if page else ENGLISH)


@lru_cache(maxsize=256)
def _preferred(header: str) -> str:
    best, highest = ENGLISH, 0.0
    for item in header.split(","):
        tag, _, parameter = item.partition(";")
        stated = _WEIGHT.fullmatch(parameter or "q=1")
        if stated and float(stated[1]) > highest and (language := match(tag)):
            best, highest = language, float(stated[1])
    return best
