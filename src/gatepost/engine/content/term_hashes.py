"""What is stored for one owner label: hashes of the message, never its text.

Version 1, little-endian: the byte 1; the CRC-32 of the sender's mailbox (0 for none); then the
smallest `KEPT` term hashes in rising order, four bytes each. Stored term hashes outlive releases, so a
change to any of this, or to how text is folded, needs a new version that is read beside this one.
"""

import zlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.features import distinct
from gatepost.engine.content.message import Message, host, read, words_and_links
from gatepost.engine.mailboxes import canonical

VERSION = b"\x01"
KEPT = 128
_MAX_WORDS = 400
_MAX_HOSTS = 8
_PAIRING = np.uint32(0x9E3779B1)

Hashes = NDArray[np.uint32]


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
    singles = np.fromiter(map(zlib.crc32, map(str.encode, words)), np.uint32, len(words))
    # Small hashes always survive the cut to `KEPT`.
    small = np.array([_crc(name) >> 6 for name in hosts], np.uint32)
    return Terms(
        folded, words, hosts, np.concatenate((singles, singles[:-1] * _PAIRING + singles[1:], small))
    )


def sender_of(message: Message) -> int:
    return _crc(canonical(message.mailboxes[0])) if message.mailboxes else 0


def term_hashes_of(fields: Mapping[str, object]) -> bytes:
    """The bytes to store when the owner labels a submission with these fields."""
    message = read(fields)
    kept = distinct(terms_of(message).hashes)[:KEPT]
    return VERSION + sender_of(message).to_bytes(4, "little") + kept.astype("<u4").tobytes()


def is_readable(data: bytes) -> bool:
    """False for damaged data, or data from a later release."""
    return data[:1] == VERSION and len(data) % 4 == 1 and 5 <= len(data) <= 5 + 4 * KEPT


def _crc(text: str) -> int:
    return zlib.crc32(text.encode("utf-8", "surrogatepass"))
