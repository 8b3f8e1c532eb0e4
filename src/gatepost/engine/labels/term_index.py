"""A search index of training examples: how many hold each term, and which are most like a message."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .example import Example, Hashes

# An index entry packs (term, label, example) into one integer, so that one sorted array answers everything.
_LABEL = 1 << 16
_TERM_SHIFT = 17
_EDGES = np.array([[0], [_LABEL], [2 * _LABEL]])
_CANDIDATES = 4

Indexes = NDArray[np.intp]


class Query(NamedTuple):
    """The distinct terms of one message, in rising order, and what the index has for each."""

    hashes: Hashes
    places: Indexes
    """Where each term first stands in the hashes that were looked up."""
    starts: Indexes
    """For legit (row 0) and spam (row 1), where each term's entries start in the index."""
    counts: Indexes
    """For legit and spam, how many examples hold each term."""


class TermIndex:
    """Each example is (is_spam, example), oldest first, and is known by its position. Immutable."""

    __slots__ = ("_ceilings", "_index", "_sizes")

    def __init__(self, kept: Sequence[tuple[bool, Example]]) -> None:
        labels = np.array([spam for spam, _ in kept], np.int64)
        self._sizes = np.array([len(example.terms) for _, example in kept], np.int64)
        self._ceilings = np.array([example.ceiling for _, example in kept], np.uint32)
        joined = b"".join(example.terms.tobytes() for _, example in kept)
        self._index = np.frombuffer(joined, "<u4").astype(np.int64) << _TERM_SHIFT
        self._index |= np.repeat(labels * _LABEL + np.arange(len(kept)), self._sizes)
        self._index.sort()

    def look_up(self, hashes: Hashes) -> Query:
        terms, places = np.unique(hashes, return_index=True)
        edges = self._index.searchsorted((terms.astype(np.int64) << _TERM_SHIFT) + _EDGES)
        return Query(terms, places, edges[:-1], edges[1:] - edges[:-1])

    def candidates(self, query: Query, spam: bool, share: float = 0.5) -> list[int]:
        """The few examples with this label that are most like the message, best and newest first.

        Each shares at least `share` of its own terms, or of the message's.
        """
        starts, counts = query.starts[int(spam)], query.counts[int(spam)]
        if not (total := int(counts.sum())):
            return []
        entries = np.arange(total) + (starts - counts.cumsum() + counts).repeat(counts)
        common = np.bincount(self._index[entries] & (_LABEL - 1), minlength=len(self._sizes))
        comparable = query.hashes.searchsorted(self._ceilings, "right")
        found = ((common > 0) & (common >= share * np.minimum(comparable, self._sizes))).nonzero()[0][::-1]
        likeness = common[found] ** 2 / (comparable[found] * self._sizes[found])
        best: list[int] = found[np.argsort(-likeness, kind="stable")[:_CANDIDATES]].tolist()
        return best

    def spam_holding(self, query: Query, term: int) -> list[int]:
        """The spam examples that hold one of the query's terms."""
        start = int(query.starts[1][term])
        found: list[int] = (self._index[start : start + int(query.counts[1][term])] & (_LABEL - 1)).tolist()
        return found
