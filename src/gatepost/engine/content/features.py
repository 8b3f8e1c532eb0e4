"""Hashes a message's words, word pairs and letter runs, with a handful of array operations.

Every piece is a slice of the text, so one running polynomial sum gives all of their hashes.
"""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.message import MAX_CHARACTERS

BITS = 20
RUN = 4
_LIMIT = 2 * MAX_CHARACTERS  # An unspaced script doubles in length when it is folded.
_MOST_TEXTS = 1 << (31 - BITS)
_BASE = 0x9E3779B97F4A7C15
_MIX = np.uint64(0xD6E8FEB86659FD93)
_SHIFT = np.uint64(64 - BITS)
_POWERS = np.cumprod(np.full(_LIMIT, _BASE, np.uint64))
# Dividing by a slice's first power makes its hash the same wherever the slice stands.
_UNDO = np.cumprod(np.full(_LIMIT, pow(_BASE, -1, 2**64), np.uint64)) * _MIX

Slots = NDArray[np.int32]
Number = TypeVar("Number", bound=np.integer[Any])


def clip(words: str) -> str:
    """As much of the folded text as is hashed."""
    return words[: _LIMIT - 2].rstrip()


def slots_of(words: str) -> Slots:
    """The table slots of each word, then each pair of words, then each run of letters, in text order."""
    return _hash(f" {clip(words)} ")[0]


def distinct_slots(texts: Iterable[str], bits: int = BITS) -> Iterator[tuple[Slots, NDArray[np.intp]]]:
    """For each group of texts, the distinct slots of each, end to end, and where each text's begin.

    `bits` cuts the slots down for a smaller table.
    """
    for padded in _groups(texts):
        slots, gaps = _hash("".join(padded))
        if bits < BITS:
            slots &= (1 << bits) - 1
        # A text's number goes above its slots, so that one sort orders them all.
        numbers = np.arange(len(padded), dtype=np.int32) << BITS
        owner = numbers.repeat(list(map(len, padded)))
        at_gaps = owner[gaps]
        first = np.concatenate((at_gaps[:-1], at_gaps[:-2], owner[:-RUN]))
        last = np.concatenate((at_gaps[1:], at_gaps[2:], owner[RUN:]))
        keys = distinct((first | slots)[first == last])
        yield keys & ((1 << BITS) - 1), keys.searchsorted(numbers)


def word_slots(texts: Iterable[str]) -> Slots:
    """The slots of the words of all these texts, then of each text's pairs of words."""
    words, pairs = [], []
    for padded in _groups(texts):
        slots, gaps = _hash("".join(padded), runs=False)
        # Two spaces part one text from the next, and what lies between them is no word.
        is_word = gaps[1:] - gaps[:-1] > 1
        words.append(slots[: len(is_word)][is_word])
        pairs.append(slots[len(is_word) :][is_word[:-1] & is_word[1:]])
    return np.concatenate(words + pairs)


def _groups(texts: Iterable[str]) -> Iterator[list[str]]:
    """The texts, clipped and with a space at each end, as many at a time as there are powers for.

    An array operation costs more to start than to run on one message, so texts go together.
    """
    group: list[str] = []
    size = 0
    for text in texts:
        padded = f" {clip(text)} "
        if (size := size + len(padded)) > _LIMIT or len(group) == _MOST_TEXTS:
            yield group
            group, size = [], len(padded)
        group.append(padded)
    if group:
        yield group


def _hash(padded: str, *, runs: bool = True) -> tuple[Slots, NDArray[np.intp]]:
    """The slots of a text with a space at each end, and the places of its spaces."""
    codes = np.frombuffer(padded.encode("utf-32-le"), np.uint32)
    size = len(codes)
    sums = (codes * _POWERS[:size]).cumsum()
    gaps = (codes == 32).nonzero()[0]
    at_gaps, undo = sums[gaps], _UNDO[gaps]
    hashes = [(at_gaps[1:] - at_gaps[:-1]) * undo[:-1], (at_gaps[2:] - at_gaps[:-2]) * undo[:-2]]
    if runs:
        hashes.append((sums[RUN:] - sums[:-RUN]) * _UNDO[: max(size - RUN, 0)])
    return (np.concatenate(hashes) >> _SHIFT).astype(np.int32), gaps


def distinct(values: NDArray[Number]) -> NDArray[Number]:
    """Like `np.unique`, at a fraction of its cost on small arrays."""
    values = np.sort(values)
    keep = np.empty(len(values), np.bool_)
    keep[:1] = True
    np.not_equal(values[1:], values[:-1], out=keep[1:])
    return values[keep]
