"""A search index of training examples, which finds the one most like a message."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .example import KEPT, Example, Hashes

SAME_CAMPAIGN = 0.45
"""A likeness, from 0 to 1."""
_COMMON = 3.0
"""A term with no more rarity than this has no weight."""

# An index entry is (term, label, example) in one integer, so that one sorted array answers everything.
_LABEL = 1 << 16
_TERM_SHIFT = 17
_EDGES = np.array([[0], [_LABEL], [2 * _LABEL]])
_NEWEST = np.arange(3)[:, None]


class Match(NamedTuple):
    likeness: float
    example: int


NO_MATCH = Match(0.0, -1)


class Query(NamedTuple):
    """A message's distinct terms, in the order of the index."""

    keys: NDArray[np.int64]
    places: NDArray[np.int64]
    """Where each one stands in the hashes that were looked up."""
    rarity: NDArray[np.float32]
    weights: NDArray[np.float32]
    ends: NDArray[np.intp]
    """For each label, where each term's entries end in the index."""
    counts: NDArray[np.intp]
    """For each label, how many examples hold each term."""

    @property
    def hashes(self) -> Hashes:
        return (self.keys >> _TERM_SHIFT).astype(np.uint32)


class TermIndex:
    """Each example is (is_spam, example), oldest first, and is known by its place. Immutable."""

    __slots__ = ("_ceilings", "_index", "_sizes")

    def __init__(self, kept: Sequence[tuple[bool, Example]]) -> None:
        labels = np.array([spam for spam, _ in kept], np.int64)
        self._sizes = np.array([len(example.terms) for _, example in kept], np.int64)
        terms = np.frombuffer(b"".join(example.terms.tobytes() for _, example in kept), "<u4").astype(
            np.int64
        )
        # A cut list of hashes says nothing about the terms above its last one.
        self._ceilings = np.full(len(kept), 1 << 32)
        cut = self._sizes == KEPT
        self._ceilings[cut] = terms[self._sizes.cumsum()[cut] - 1]
        terms <<= _TERM_SHIFT
        terms |= np.repeat(labels * _LABEL + np.arange(len(kept)), self._sizes)
        terms.sort()
        self._index = terms

    def look_up(self, hashes: Hashes, rarity: NDArray[np.float32]) -> Query:
        packed = (hashes.astype(np.int64) << _TERM_SHIFT) + np.arange(len(hashes))
        packed.sort()
        places = packed & (_LABEL - 1)
        keys = packed - places
        first = np.empty(len(keys), np.bool_)
        first[0] = True
        np.not_equal(keys[1:], keys[:-1], out=first[1:])
        keys, places = keys[first], places[first]
        edges = self._index.searchsorted(keys + _EDGES)
        rarity = rarity[places]
        return Query(keys, places, rarity, np.maximum(rarity - _COMMON, 0), edges[1:], edges[1:] - edges[:-1])

    def closest(self, query: Query, label: int) -> Match:
        """The example with this label that is most like the message."""
        keys, counts = query.keys, query.counts[label]
        if 6 * np.count_nonzero(counts) < min(len(keys), KEPT):
            return NO_MATCH
        # Each term votes for its newest few examples, which bounds the work; the winner is then measured.
        back, voters = (counts > _NEWEST).nonzero()
        examples = self._index[query.ends[label][voters] - back - 1] & (_LABEL - 1)
        votes = np.bincount(examples, 1 / counts[voters])
        example = len(votes) - 1 - int((votes / (self._sizes[: len(votes)] + 8))[::-1].argmax())
        visible = int(keys.searchsorted(self._ceilings[example] << _TERM_SHIFT, "right"))
        wanted = keys[:visible] + (label * _LABEL + example)
        shared = self._index.take(self._index.searchsorted(wanted), mode="clip") == wanted
        size, common = int(self._sizes[example]), int(np.count_nonzero(shared))
        # Rare words count for more on the message's side; on the example's side only hashes are left.
        weights = query.weights[:visible]
        of_message = (float(weights @ shared) + common) / (float(weights.sum()) + max(visible, 1))
        of_example = common / max(size, 1)
        likeness = (of_message * of_example) ** 0.5
        if label and size >= 40 and of_example >= 0.75:  # A known pitch inside padding.
            likeness = max(likeness, SAME_CAMPAIGN)
        return Match(likeness, example)

    def holders(self, query: Query, term: int, label: int, most: int) -> list[int]:
        """The newest examples with this label that hold one of the query's terms."""
        end, count = int(query.ends[label][term]), int(query.counts[label][term])
        return [entry & (_LABEL - 1) for entry in self._index[end - min(count, most) : end].tolist()]
