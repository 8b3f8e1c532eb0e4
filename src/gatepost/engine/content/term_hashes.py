"""Turns a message into the hashes that learning compares and stores: its terms and its traits."""

import re
import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from math import log
from string import ascii_lowercase, ascii_uppercase, digits
from typing import NamedTuple

import numpy as np

from gatepost.engine.content.features import clip, distinct
from gatepost.engine.content.message import Message, host, read, words_and_links
from gatepost.engine.content.text import is_unspaced
from gatepost.engine.content.word_hashes import hash_pairs, hash_words, owners_of
from gatepost.engine.labels.example import KEPT, Example, Hashes
from gatepost.engine.mailboxes import canonical

_MAX_WORDS = 400
_MAX_HOSTS = 8
_LETTER_KINDS = bytes.maketrans(
    (ascii_lowercase + ascii_uppercase + digits).encode(), b"a" * 26 + b"A" * 26 + b"0" * 10
)
_REPEATS = re.compile(rb"(.)(?=\1)")


class Text(NamedTuple):
    """The message proper. Other fields, such as a menu choice, repeat among real people."""

    folded: str
    words: list[str]
    hashes: Hashes
    hosts: list[str]

    @property
    def has_terms(self) -> bool:
        return bool(self.words or self.hosts)

    @property
    def length(self) -> float:
        """In words, counted only as far as any rule needs."""
        if self.folded.isascii():
            return len(self.words)
        return sum(0.4 if is_unspaced(word[0]) else 1 for word in self.words[:70])


def text_of(message: Message) -> Text:
    body = message.body.lower()
    if body == message.text and len(message.tokens) <= _MAX_WORDS and clip(message.words) == message.words:
        folded, words, hashes = message.words, message.tokens, message.hashes
    else:
        folded = clip(" ".join(words_and_links(body)[0][:_MAX_WORDS]))
        words, hashes = folded.split(), hash_words(folded)
    links = message.links + message.sites
    hosts = list(dict.fromkeys([host(link.lower()) for link in links[:32]]))[:_MAX_HOSTS] if links else []
    return Text(folded, words, hashes, hosts)


class Terms:
    """The terms of several texts: all of their words, then their pairs of words, then their hosts."""

    def __init__(self, texts: Sequence[Text]) -> None:
        self.texts = texts
        words = np.concatenate([text.hashes for text in texts])
        owners = owners_of([text.words for text in texts])
        self._pairs = (owners[:-1] == owners[1:]).nonzero()[0]
        self._hosts = [name for text in texts for name in text.hosts]
        self.first_pair, self.first_host = len(words), len(words) + len(self._pairs)
        # Small hashes always survive the cut to `KEPT`.
        hosts = np.array([_crc(name) >> 6 for name in self._hosts], np.uint32)
        self.hashes: Hashes = np.concatenate((words, hash_pairs(words[:-1], words[1:])[self._pairs], hosts))
        self.owners = np.concatenate((owners, owners[self._pairs], owners_of([one.hosts for one in texts])))
        """The number of each term's text."""

    def spell(self, place: int) -> str:
        """The term behind one of the hashes."""
        if place >= self.first_host:
            return self._hosts[place - self.first_host]
        if place < self.first_pair:
            return self._words[place]
        first = self._pairs[place - self.first_pair]
        return " ".join(self._words[first : first + 2])

    @cached_property
    def _words(self) -> list[str]:
        return [word for text in self.texts for word in text.words]


def sender_of(message: Message) -> int:
    return _crc(canonical(message.mailboxes[0])) if message.mailboxes else 0


def rival_of(message: Message) -> int:
    """0 if the body is surely the message, 1 if it was guessed, or else the hash of its rival."""
    return _crc(message.rival) if message.rival else int(not message.named)


def traits_of(message: Message) -> tuple[int, ...]:
    """Hashes of the rough shape of a post that has a link: its length, its link and its sender's name."""
    if not (message.links or message.sites):
        return ()
    kind = "link" if message.links else "site"
    traits = ["linked", kind, f"length {min(int(log(len(message.tokens) + 1, 2.2)), 7)}"]
    for link in message.sites[:1] + message.links[:1]:
        link = link.lower().partition("//")[2] or link.lower()
        traits += [f"ending {host(link).rpartition('.')[2]}", "path" if link.partition("/")[2] else "root"]
    for name in message.names[:1]:
        shape = name[:40].encode("ascii", "replace").translate(_LETTER_KINDS)
        traits.append(f"name {kind} {_REPEATS.sub(b'', shape)[:8]!r}")
    marks = {
        "links": len(message.links) > 1,
        "question": "?" in message.words,
        "markup": "<a " in message.text or "[url" in message.text,
        "lines": "\n" in message.body,
    }
    traits += [trait for trait, present in marks.items() if present]
    if not message.words.isascii():
        traits.append(f"script {ord(max(message.words[:60])) >> 8}")
    return tuple(map(_crc, dict.fromkeys(traits)))


def term_hashes_of(fields: Mapping[str, object], score: float | None = None) -> bytes:
    """The bytes to store when the owner labels a submission with these fields.

    `score` is their content score with no labels. Without it, the example is left out of the regression.
    """
    message = read(fields)
    terms = distinct(Terms([text_of(message)]).hashes)[:KEPT]
    odds = None if score is None else log((score + 1e-6) / (1 - score + 1e-6))
    return Example(sender_of(message), terms, rival_of(message), odds, traits_of(message)).to_bytes()


def _crc(text: str) -> int:
    return zlib.crc32(text.encode("utf-8", "surrogatepass"))
