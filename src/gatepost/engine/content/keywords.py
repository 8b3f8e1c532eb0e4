"""Finds the owner's own keywords and phrases."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from gatepost.engine.content.text import plain, to_latin, unmask
from gatepost.engine.fields.values import texts_in

MAX_KEYWORD = 500

# Letters and digits, but for those of scripts that are written without spaces.
_WORD = re.compile(r"([^\W_\u0e00-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U000323af]+)")
_EDGE = "\1"


class _Text(NamedTuple):
    """Text with `_EDGE` around each word, so that a plain search matches whole words only."""

    marked: str
    pieces: frozenset[str]
    """Its words and its other characters. A keyword can be in a text only if all of these are."""


def check_keywords(keywords: Iterable[str], saved: Collection[str] = ()) -> None:
    """Raise ValueError for a keyword that is too long. One that is already `saved` stays valid."""
    for keyword in keywords:
        if len(keyword) > MAX_KEYWORD and keyword not in saved:
            raise ValueError(
                f"policy.keywords: a keyword may have up to {MAX_KEYWORD} characters, "
                f"and the one that starts {keyword[:20]!r} has {len(keyword):,}"
            )


def find_keyword(fields: Mapping[str, object], keywords: tuple[str, ...]) -> str | None:
    """The first of the keywords that any field holds, as the owner typed it."""
    if not keywords:
        return None
    # NUL is neither a letter nor a space, so that a phrase cannot span two fields.
    text = plain("\0".join([value for _, value in texts_in(fields)]))
    typed = _prepare(text)
    latin = typed if text.isascii() else _prepare(to_latin(text))
    for keyword, needle in prepared(keywords):
        haystack = latin if needle.marked.isascii() else typed
        if needle.pieces <= haystack.pieces and _holds(haystack.marked, needle.marked):
            return keyword
    return None


def _holds(haystack: str, needle: str) -> bool:
    if unicodedata.category(needle[-1])[0] == "M" and _WORD.search(needle):
        # A word that ends in a vowel sign must not go on with another letter.
        return haystack.count(needle) > haystack.count(needle + _EDGE)
    return needle in haystack


def _prepare(text: str) -> _Text:
    parts = _WORD.split(" ".join(text.casefold().replace(_EDGE, "\0").split()))
    return _Text(_EDGE.join(parts), frozenset(parts[1::2]).union("".join(parts[::2])))


@lru_cache(maxsize=512)
def prepared(keywords: tuple[str, ...]) -> tuple[tuple[str, _Text], ...]:
    """The keywords, ready to be searched for. Call it early, so that no post has to wait."""
    needles = ((keyword, _prepare(unmask(keyword)[0])) for keyword in keywords)
    return tuple((keyword, needle) for keyword, needle in needles if needle.marked)
