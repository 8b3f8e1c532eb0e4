"""Splits submissions and queries into the terms that search matches."""

import json
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from ...store.submissions.search import Term

# Thai, Lao, Tibetan, Myanmar, Khmer, kana and Han have no spaces, so they are cut into pairs of characters.
_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U000323af"
_RUN = re.compile(f"([{_UNSPACED}]+)|([^\\W_{_UNSPACED}]+)")
_ASCII_WORD = re.compile("[a-z0-9]+")
_ACCENTS = re.compile("[\u0300-\u036f]")
_PHRASE = re.compile(r'"([^"]+)"|(\S+)')
_LONGEST_WORD = 40
_SHORTEST_PREFIX = 3
_MAX_INDEX_TERMS = 6
_MOST_WORDS = 5000
"""The most words indexed for one submission. At four bytes a letter, they fit PostgreSQL's 1 MB limit."""


def fold(text: str) -> str:
    """Normalise text for matching: no case, accents or runs of white space."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", text)))
    return " ".join(text.casefold().split())


def values(value: Any) -> list[str]:
    """Every text and number in a submission's fields, at any depth."""
    if isinstance(value, dict | list):
        return [
            text for item in (value.values() if isinstance(value, dict) else value) for text in values(item)
        ]
    return [] if value is None else [str(value)]


def searchable(fields: str, meta: str) -> str:
    """The folded text of a stored row."""
    subject = json.loads(meta).get("subject") if '"subject"' in meta else None
    return fold(" ".join(values([subject, json.loads(fields)])))


def words(folded: str) -> list[str]:
    if folded.isascii():
        found = _ASCII_WORD.findall(folded)
    else:
        found = []
        for unspaced, word in _RUN.findall(folded):
            found += [word] if word else [unspaced[start : start + 2] for start in range(len(unspaced))]
    return [word[:_LONGEST_WORD] for word in dict.fromkeys(found)][:_MOST_WORDS]


def _terms(phrase: str) -> Iterator[Term]:
    for run in _RUN.finditer(phrase):
        unspaced, word = run.groups()
        if word:
            yield Term(word[:_LONGEST_WORD], run.end() == len(phrase) and len(word) >= _SHORTEST_PREFIX)
        elif len(unspaced) == 1:
            yield Term(unspaced, True)
        else:
            yield from (Term(unspaced[start : start + 2], False) for start in range(len(unspaced) - 1))


class Query:
    """Words that must all occur, each perhaps as the start of a longer one. Quotes make a phrase."""

    def __init__(self, typed: str) -> None:
        self._phrases = [(quoted or bare).strip('" ') for quoted, bare in _PHRASE.findall(fold(typed))]
        self.terms = list(dict.fromkeys(term for phrase in self._phrases for term in _terms(phrase)))

    def index_terms(self) -> list[Term]:
        """The terms to look up in the index. Long words are rare, so best; prefixes are slow."""
        whole = max((len(text) for text, is_prefix in self.terms if not is_prefix), default=0)
        useful = [term for term in self.terms if not term.is_prefix or len(term.text) >= min(whole, 5)]
        return sorted(useful, key=lambda term: -len(term.text))[:_MAX_INDEX_TERMS]

    def matches(self, folded: str) -> bool:
        if not all(phrase in folded for phrase in self._phrases):
            return False
        spaced = f" {' '.join(words(folded))} "
        return all((f" {text}" if is_prefix else f" {text} ") in spaced for text, is_prefix in self.terms)
