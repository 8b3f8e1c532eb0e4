"""Turns a message into the hashes that learning compares and stores: its terms and its traits."""

import re
import zlib
from collections.abc import Mapping
from math import log
from string import ascii_lowercase, ascii_uppercase, digits

import numpy as np

from gatepost.engine.content.features import clip, distinct
from gatepost.engine.content.message import Message, host, read, words_and_links
from gatepost.engine.content.model import Model
from gatepost.engine.content.text import fold_words, is_unspaced
from gatepost.engine.content.word_hashes import hash_pairs, hash_words
from gatepost.engine.labels.copies import Probe
from gatepost.engine.labels.example import KEPT, Example, Hashes
from gatepost.engine.mailboxes import canonical

_MAX_WORDS = 400
_MAX_HOSTS = 8
_HOST_RARITY = 12.0
_NAME = re.compile(r"(?<=[\w,] )[A-ZÀ-ÞА-Я]\w+")
"""A capitalised word that does not start a sentence."""
_LETTER_KINDS = bytes.maketrans(
    (ascii_lowercase + ascii_uppercase + digits).encode(), b"a" * 26 + b"A" * 26 + b"0" * 10
)
_REPEATS = re.compile(rb"(.)(?=\1)")


class Terms:
    """The terms of a message's body: its words, then its pairs of words, then its links' hosts.

    Other fields are left out, since a value such as a menu choice repeats among real people.
    """

    def __init__(self, message: Message) -> None:
        self._body = message.body
        body = message.body.lower()
        if (
            body == message.text
            and len(message.tokens) <= _MAX_WORDS
            and clip(message.words) == message.words
        ):
            self._folded, self.words, words = message.words, message.tokens, message.hashes
        else:
            self._folded = clip(" ".join(words_and_links(body)[0][:_MAX_WORDS]))
            self.words, words = self._folded.split(), hash_words(self._folded)
        links = (message.links + message.sites)[:32]
        self.hosts = list(dict.fromkeys([host(link.lower()) for link in links]))[:_MAX_HOSTS]
        hosts = np.array([_crc(name) >> 6 for name in self.hosts], np.uint32)  # Under `HOSTS_BELOW`.
        self.hashes: Hashes = np.concatenate((words, hash_pairs(words[:-1], words[1:]), hosts))
        self.first_host = len(self.hashes) - len(hosts)

    def spell(self, place: int) -> str:
        """The term behind one of the hashes."""
        if place >= self.first_host:
            return self.hosts[place - self.first_host]
        if place < len(self.words):
            return self.words[place]
        first = place - len(self.words)
        return " ".join(self.words[first : first + 2])

    def probe(self, model: Model) -> Probe:
        """These terms, with what a comparison needs to know about each."""
        rarity = np.full(len(self.hashes), _HOST_RARITY, np.float32)
        rarity[: self.first_host] = model.wording.rarity([self._folded])
        sizes = np.ones(len(self.words))
        if not self._folded.isascii():
            sizes[:] = list(map(_size, self.words))
        names = set(fold_words(" ".join(_NAME.findall(self._body)).lower()))
        is_name = np.array([word in names or "0" in word for word in self.words], np.bool_)
        return Probe(self.words, self.hashes, rarity, sizes, is_name)


def _size(word: str) -> float:
    """A Chinese character carries more than a letter of kana or Thai, and less than a word."""
    if not is_unspaced(word[0]):
        return 1.0
    return 0.6 if word[0] >= "\u3400" else 0.3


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
    terms = distinct(Terms(message).hashes)[:KEPT]
    odds = None if score is None else log((score + 1e-6) / (1 - score + 1e-6))
    return Example(sender_of(message), terms, rival_of(message), odds, traits_of(message)).to_bytes()


def _crc(text: str) -> int:
    return zlib.crc32(text.encode("utf-8", "surrogatepass"))
