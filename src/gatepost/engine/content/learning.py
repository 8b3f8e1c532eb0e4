"""Scores a message against the submissions that the form's owner has labelled.

Only an owner's label makes a training example, so a sender cannot train the filter.
"""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.features import slots_of
from gatepost.engine.content.message import Message
from gatepost.engine.content.model import Model
from gatepost.engine.content.rules import Hit, quote
from gatepost.engine.content.term_hashes import KEPT, Terms, is_readable, sender_of, terms_of
from gatepost.engine.content.text import is_unspaced

MAX_EXAMPLES = 2_000

# Likeness, from 0 to 1.
_SAME_CAMPAIGN = 0.45
_RELATED = 0.3
_SAME_MESSAGE = 0.6
# Log-odds.
_MOST_PUSH = 3.0
_LEAST_PUSH = -1.5
_SENDER_PUSH = 2.0
# Rarity: minus the log of the share of real messages that hold a term.
_COMMON = 3.0
_RARE = 6.5
_HOST_RARITY = 12.0

# An index entry is (term, label, example) in one integer, so that one sorted array answers everything.
_LABEL = 1 << 16
_TERM_SHIFT = 17
_EDGES = np.array([[0], [_LABEL], [2 * _LABEL]])
_NEWEST = np.arange(3)[:, None]


class Recall(NamedTuple):
    hits: list[Hit]
    trusted_sender: bool
    """The owner's newest label on this mailbox is legit."""
    known_legit: bool
    """The owner marked nearly the same message as legit."""


class _Match(NamedTuple):
    likeness: float
    example: int


_NO_MATCH = _Match(0.0, -1)


class _Query(NamedTuple):
    """A message's distinct terms, in the order of the index."""

    keys: NDArray[np.int64]
    places: NDArray[np.int64]
    """Where each one stands in `Terms.hashes`."""
    rarity: NDArray[np.float32]
    weights: NDArray[np.float32]
    ends: NDArray[np.intp]
    """For each label, where each term's entries end in the index."""
    counts: NDArray[np.intp]
    """For each label, how many examples hold each term."""


class Learned:
    """A search index of one form's newest training examples. Immutable.

    Each example is (is_spam, term hashes), oldest first.
    """

    __slots__ = ("_ceilings", "_index", "_senders", "_sizes", "_totals")

    def __init__(self, examples: Iterable[tuple[bool, bytes]]) -> None:
        kept = deque(
            ((bool(spam), bytes(data)) for spam, data in examples if is_readable(data)), MAX_EXAMPLES
        )
        self._senders = {int.from_bytes(data[1:5], "little"): spam for spam, data in kept}
        self._senders.pop(0, None)
        labels = np.array([spam for spam, _ in kept], np.int64)
        self._totals = (len(kept) - int(labels.sum()), int(labels.sum()))
        self._sizes = np.array([len(data) // 4 - 1 for _, data in kept], np.int64)
        terms = np.frombuffer(b"".join(data[5:] for _, data in kept), "<u4").astype(np.int64)
        # A cut list of hashes says nothing about the terms above its last one.
        self._ceilings = np.full(len(kept), 1 << 32)
        cut = self._sizes == KEPT
        self._ceilings[cut] = terms[self._sizes.cumsum()[cut] - 1]
        terms <<= _TERM_SHIFT
        terms |= np.repeat(labels * _LABEL + np.arange(len(kept)), self._sizes)
        terms.sort()
        self._index = terms

    def __len__(self) -> int:
        return len(self._sizes)

    def recall(self, message: Message, model: Model, accused: bool) -> Recall:
        """What the labels say about a message.

        A like message marked legit is looked for only if something has `accused` this one.
        """
        sender = self._senders.get(sender_of(message))
        hits = []
        if sender is not None:
            detail = f"You marked a message from this mailbox as {'spam' if sender else 'legit'}."
            hits.append(Hit("marked-sender", detail, push=_SENDER_PUSH if sender else -_SENDER_PUSH))
        terms = terms_of(message)
        if not len(self._index) or not len(terms.hashes):
            return Recall(hits, sender is False, False)

        rarity = _rarity(terms, model)
        query = self._look_up(terms, rarity)
        spam = self._closest(query, 1)
        words = self._word_evidence(terms, query)
        related = spam.likeness >= _RELATED
        legit = self._closest(query, 0) if accused or related or sender or words.push > 0 else _NO_MATCH

        # Where both labels fit about equally, the newer one is the owner's present opinion.
        close = abs(legit.likeness - spam.likeness) < 0.05
        legit_wins = legit.example > spam.example if close else legit.likeness > spam.likeness
        if legit_wins and legit.likeness >= _SAME_MESSAGE:
            hosts = query.places >= len(terms.hashes) - len(terms.hosts)
            # A real message copied with a new link in it is not that message.
            if query.counts[0][hosts].all():
                hits.append(Hit("marked-legit", "You marked nearly the same message as legit."))
                return Recall(hits, sender is False, True)
        if related and not legit_wins and (sender or _is_distinctive(message, terms, query)):
            detail = f"It is {spam.likeness:.0%} the same as a message that you marked as spam."
            floor = 0.95 if spam.likeness >= _SAME_CAMPAIGN else 0.0
            hits.append(Hit("campaign", detail, push=15 * (spam.likeness - _RELATED), floor=floor))
        return Recall([*hits, words], sender is False, False)

    def _look_up(self, terms: Terms, rarity: NDArray[np.float32]) -> _Query:
        packed = (terms.hashes.astype(np.int64) << _TERM_SHIFT) + np.arange(len(terms.hashes))
        packed.sort()
        places = packed & (_LABEL - 1)
        keys = packed - places
        first = np.empty(len(keys), np.bool_)
        first[0] = True
        np.not_equal(keys[1:], keys[:-1], out=first[1:])
        keys, places = keys[first], places[first]
        edges = self._index.searchsorted(keys + _EDGES)
        rarity = rarity[places]
        return _Query(
            keys, places, rarity, np.maximum(rarity - _COMMON, 0), edges[1:], edges[1:] - edges[:-1]
        )

    def _closest(self, query: _Query, label: int) -> _Match:
        """The example with this label that is most like the message."""
        keys, counts = query.keys, query.counts[label]
        if 6 * np.count_nonzero(counts) < min(len(keys), KEPT):
            return _NO_MATCH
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
            likeness = max(likeness, _SAME_CAMPAIGN)
        return _Match(likeness, example)

    def _word_evidence(self, terms: Terms, query: _Query) -> Hit:
        """Uncommon terms that were seen under one label more than under the other."""
        legits, spams = self._totals
        # Owners mostly mark spam. So legit labels count for more, what any real messages would have
        # held by chance counts for nothing, and spam labels alone are trusted less: without legit ones,
        # the words of the site's own subject look like spam.
        legit = query.counts[0] * max(1.0, (spams + 10) / (legits + 10)) ** 0.5
        spam = np.maximum(query.counts[1] - 3 * spams * np.exp(-query.rarity), 0)
        gain = 0.6 + 1.2 * legits / (legits + 15)
        leanings = query.weights * (spam - legit) / (spam + legit + 1)
        push = float(leanings.sum()) / (float(query.weights.sum()) + 40) ** 0.5
        # Spam often copies a site's own words, so those excuse less than a spammer's words accuse.
        push = min(gain * push, _MOST_PUSH) if push > 0 else max(push / 2, _LEAST_PUSH)
        if push < 0.5:
            return Hit("learned-words", "", push=push)
        heaviest = query.places[np.argsort(-leanings)[: min(4, int(np.count_nonzero(leanings > 0)))]]
        shown = quote([terms.spell(place) for place in heaviest.tolist()])
        return Hit("learned-words", f"Messages that you marked as spam also had {shown}.", push=push)


def _rarity(terms: Terms, model: Model) -> NDArray[np.float32]:
    """How rare each term is among real messages, in the order of `terms.hashes`."""
    known = model.rarity(slots_of(terms.folded)[: len(terms.hashes) - len(terms.hosts)])
    if len(known) == len(terms.hashes):
        return known
    return np.concatenate((known, np.full(len(terms.hashes) - len(known), _HOST_RARITY, np.float32)))


def _is_distinctive(message: Message, terms: Terms, query: _Query) -> bool:
    """False for a text so short and plain that many people would type it: "Please call me back"."""
    if message.links:
        return True
    length = sum(0.4 if is_unspaced(word[0]) else 1 for word in terms.words[:40])
    rare = int(np.count_nonzero(query.rarity[query.places < len(terms.words)] >= _RARE))
    return length >= 13 or (length >= 7 and rare >= 3)
