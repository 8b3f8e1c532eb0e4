"""A search index of training examples, which finds the one most like each of several messages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .example import KEPT, Example, Hashes

# Likenesses, from 0 to 1.
SAME_CAMPAIGN = 0.45
SAME_MESSAGE = 0.6
_COMMON = 3.0
"""A term with no more rarity than this has no weight."""

# An index entry is (term, label, example) in one integer, so that one sorted array answers everything.
_LABEL = 1 << 16
_TERM_SHIFT = 17
_EDGES = np.array([[_LABEL], [2 * _LABEL]])
_NEWEST = np.arange(3)[:, None]
# To sort the terms of several messages at once, each is (message, term, place) in one integer.
_PLACE_BITS = 20

Indexes = NDArray[np.intp]


class Match(NamedTuple):
    likeness: float
    example: int


NO_MATCH = Match(0.0, -1)


class Query(NamedTuple):
    """The distinct terms of several messages, one message after the other, each in the order of the index."""

    owners: Indexes
    """The number of each term's message."""
    bounds: Indexes
    """Where each message's terms start, and where the last one's end. Each has at least one."""
    hashes: NDArray[np.int64]
    places: Indexes
    """Where each term stands in the hashes that were looked up."""
    rarity: NDArray[np.float32]
    weights: NDArray[np.float32]
    ends: Indexes
    """For each label, where each term's entries end in the index."""
    counts: Indexes
    """For each label, how many examples hold each term."""

    def of(self, message: int) -> slice:
        """Where one message's terms are."""
        return slice(self.bounds[message], self.bounds[message + 1])

    def sums(self, values: NDArray[np.floating | np.bool_]) -> NDArray[np.float64]:
        """For each message, the sum of its terms' values."""
        return np.add.reduceat(values, self.bounds[:-1], dtype=np.float64)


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
        # The last entry is above every term, so that a search always ends on an entry.
        self._index = np.append(terms, np.iinfo(np.int64).max)

    def look_up(self, owners: Indexes, hashes: Hashes, rarity: NDArray[np.float32]) -> Query:
        """`owners` numbers the messages from 0, and leaves none out."""
        packed = (owners << 32 | hashes) << _PLACE_BITS | np.arange(len(hashes))
        packed.sort()
        terms = packed >> _PLACE_BITS
        first = np.empty(len(terms), np.bool_)
        first[0] = True
        np.not_equal(terms[1:], terms[:-1], out=first[1:])
        terms, places = terms.compress(first), packed.compress(first) & ((1 << _PLACE_BITS) - 1)
        owners, terms = terms >> 32, terms & 0xFFFF_FFFF
        keys = terms << _TERM_SHIFT
        edges = self._index.searchsorted(keys)[None].repeat(3, 0)
        held = (self._index.take(edges[0]) >> _TERM_SHIFT == terms).nonzero()[0]
        edges[1:, held] = self._index.searchsorted(keys[held] + _EDGES)
        bounds, rarity = owners.searchsorted(np.arange(owners[-1] + 2)), rarity.take(places)
        weights = np.maximum(rarity - _COMMON, 0)
        return Query(owners, bounds, terms, places, rarity, weights, edges[1:], edges[1:] - edges[:-1])

    def closest(self, query: Query, label: int) -> list[Match]:
        """For each message, the example with this label that is most like it."""
        messages, held = len(query.bounds) - 1, (query.counts[label] > 0).nonzero()[0]
        owners, counts = query.owners[held], query.counts[label][held]
        lengths = query.bounds[1:] - query.bounds[:-1]
        hopeful = 6 * np.bincount(owners, minlength=messages) >= np.minimum(lengths, KEPT)
        if not hopeful.any():
            return [NO_MATCH] * messages
        # Each term votes for its newest few examples, which bounds the work; the winner is then measured.
        back, voters = (counts > _NEWEST).nonzero()
        voted = self._index[query.ends[label][held][voters] - back - 1] & (_LABEL - 1)
        total = len(self._sizes)
        votes = np.bincount(owners[voters] * total + voted, 1 / counts[voters], messages * total)
        examples = total - 1 - (votes.reshape(messages, total) / (self._sizes + 8))[:, ::-1].argmax(1)

        wanted = (query.hashes[held] << _TERM_SHIFT) + (label * _LABEL + examples)[owners]
        shared = held[self._index.take(self._index.searchsorted(wanted)) == wanted]
        common, sizes = np.bincount(query.owners[shared], minlength=messages), self._sizes[examples]
        # Rare words count for more on the message's side; on the example's side only hashes are left.
        visible = query.hashes <= self._ceilings[examples].repeat(lengths)
        in_common = np.bincount(query.owners[shared], query.weights[shared], messages) + common
        of_message = in_common / np.maximum(query.sums((query.weights + 1) * visible), 1)
        of_example = common / np.maximum(sizes, 1)
        likeness = np.sqrt(of_message * of_example)
        if label:  # A known pitch inside padding.
            likeness = np.maximum(likeness, SAME_CAMPAIGN * ((sizes >= 40) & (of_example >= 0.75)))
        matches = map(Match, likeness.tolist(), examples.tolist())
        return [match if found else NO_MATCH for match, found in zip(matches, hopeful.tolist(), strict=True)]

    def holders(self, query: Query, term: int, label: int, most: int) -> list[int]:
        """The newest examples with this label that hold one of the query's terms."""
        end, count = int(query.ends[label][term]), int(query.counts[label][term])
        return [entry & (_LABEL - 1) for entry in self._index[end - min(count, most) : end].tolist()]
