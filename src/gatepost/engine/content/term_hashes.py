"""Turns a message into the hashes that learning compares and stores: its terms and its traits."""

import re
import zlib
from collections.abc import Mapping
from math import log
from string import ascii_lowercase, ascii_uppercase, digits
from typing import NamedTuple

import numpy as np

from gatepost.engine.content.features import distinct
from gatepost.engine.content.message import Message, host, read, words_and_links
from gatepost.engine.labels.example import KEPT, Example, Hashes
from gatepost.engine.mailboxes import canonical

_MAX_WORDS = 400
_MAX_HOSTS = 8
_PAIRING = np.uint32(0x9E3779B1)
_LETTER_KINDS = bytes.maketrans(
    (ascii_lowercase + ascii_uppercase + digits).encode(), b"a" * 26 + b"A" * 26 + b"0" * 10
)
_REPEATS = re.compile(rb"(.)(?=\1)")


class Terms(NamedTuple):
    folded: str
    words: list[str]
    hosts: list[str]
    hashes: Hashes
    """One for each word, then each pair of words, then each host."""

    def spell(self, place: int) -> str:
        """The term behind one of the hashes."""
        words, pairs = len(self.words), max(len(self.words) - 1, 0)
        if place < words:
            return self.words[place]
        if place < words + pairs:
            return " ".join(self.words[place - words : place - words + 2])
        return self.hosts[place - words - pairs]


def terms_of(message: Message) -> Terms:
    """The terms of the message proper. Other fields, such as a menu choice, repeat among real people."""
    body = message.body.lower()
    if body == message.text and len(message.tokens) <= _MAX_WORDS:
        folded, words = message.words, message.tokens
    else:
        words = words_and_links(body)[0][:_MAX_WORDS]
        folded = " ".join(words)
    hosts = list(dict.fromkeys(host(link.lower()) for link in (message.links + message.sites)[:32]))[
        :_MAX_HOSTS
    ]
    singles = np.fromiter(map(zlib.crc32, folded.encode().split(b" ")), np.uint32, len(words))
    # Small hashes always survive the cut to `KEPT`.
    small = np.array([_crc(name) >> 6 for name in hosts], np.uint32)
    return Terms(
        folded, words, hosts, np.concatenate((singles, singles[:-1] * _PAIRING + singles[1:], small))
    )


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
    terms = distinct(terms_of(message).hashes)[:KEPT]
    odds = None if score is None else log((score + 1e-6) / (1 - score + 1e-6))
    return Example(sender_of(message), terms, rival_of(message), odds, traits_of(message)).to_bytes()


def _crc(text: str) -> int:
    return zlib.crc32(text.encode("utf-8", "surrogatepass"))
