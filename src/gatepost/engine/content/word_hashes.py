"""The CRC-32 of each word, by which the lexicon, the stock phrases and the owner's labels look words up."""

from collections.abc import Sequence
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.labels.example import Hashes

_PAIRING = np.uint32(0x9E3779B1)


def hash_words(words: str) -> Hashes:
    """One hash for each word of a folded text."""
    pieces = words.encode("utf-8", "ignore").split()
    return np.fromiter(map(crc32, pieces), np.uint32, len(pieces))


def hash_pairs(first: Hashes, second: Hashes) -> Hashes:
    return first * _PAIRING + second


def owners_of(texts: Sequence[Sequence[object]]) -> NDArray[np.intp]:
    """With the items of several texts laid end to end, the number of the text that each belongs to."""
    return np.arange(len(texts)).repeat(list(map(len, texts)))
