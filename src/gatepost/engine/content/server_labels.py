"""Lets one form profit from what owners have marked as spam on the server's other forms."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.message import Message
from gatepost.engine.content.rules import Hit
from gatepost.engine.content.term_hashes import Terms
from gatepost.engine.labels.example import parse
from gatepost.engine.labels.term_index import SAME_MESSAGE, TermIndex

_LONG_TEXT = 25
"""In words."""
# Each push is too small to convict alone, and names no form, text or host.
_DETAIL = "The same text or link was marked as spam elsewhere on this server."
_SAME_TEXT = Hit("marked-elsewhere", _DETAIL, push=1.5)
_SAME_HOST = Hit("marked-elsewhere", _DETAIL, push=1.0)
# Spam links to these as often as real messages do.
_LINKED_BY_ALL = re.compile(
    r"(?:^|\.)(?:google|youtube|youtu|facebook|instagram|linkedin|twitter|x|tiktok|github|wikipedia|amazon"
    r"|dropbox|microsoft|apple|imgur|reddit|stackoverflow)\.[a-z]{2,3}$"
)


class ServerLabels:
    """The newest labels of all of a server's forms."""

    def __init__(self) -> None:
        self.replace(())

    def replace(self, examples: Iterable[tuple[int, bool, bytes]]) -> None:
        """Each example is (form id, is_spam, stored hashes), oldest first."""
        kept = [(form, bool(spam), one) for form, spam, data in examples if (one := parse(bytes(data)))]
        index = TermIndex([(spam, example) for _, spam, example in kept])
        # One assignment, so that a post in another thread sees all of the old or all of the new.
        self._state = (index, [form for form, _, _ in kept], {form for form, spam, _ in kept if spam})

    def has_news_for(self, form: int) -> bool:
        marking = self._state[2]
        return len(marking) > (form in marking)

    def recall(
        self, form: int, messages: Sequence[Message], terms: Terms, rarity: NDArray[np.float32]
    ) -> dict[int, Hit | None]:
        """By a message's number, what other forms' labels hold against it."""
        index, forms, _ = self._state
        query = index.look_up(terms.owners, terms.hashes, rarity)
        hits: dict[int, Hit | None] = {}
        only_in_spam = (query.counts[0] == 0) & (query.counts[1] > 0)
        for term in (only_in_spam & (query.places >= terms.first_host)).nonzero()[0].tolist():
            elsewhere = any(forms[example] != form for example in index.holders(query, term, 1, 8))
            if elsewhere and not _LINKED_BY_ALL.search(terms.spell(int(query.places[term]))):
                hits[int(query.owners[term])] = _SAME_HOST
        copies = [
            at
            for at, spam in enumerate(index.closest(query, 1))
            if spam.likeness >= SAME_MESSAGE
            and forms[spam.example] != form
            and terms.texts[at].length >= _LONG_TEXT
            and not messages[at].rival
        ]
        if copies:
            legits = index.closest(query, 0)
            hits |= {at: None if legits[at].likeness >= SAME_MESSAGE else _SAME_TEXT for at in copies}
        return hits
