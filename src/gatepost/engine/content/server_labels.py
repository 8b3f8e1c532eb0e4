"""Lets one form profit from what owners have marked as spam on the server's other forms."""

import re
from collections.abc import Iterable

import numpy as np

from gatepost.engine.content.message import Message
from gatepost.engine.content.rules import Hit
from gatepost.engine.content.term_hashes import Terms
from gatepost.engine.labels.copies import LONG, Probe, compare, is_among
from gatepost.engine.labels.example import Hashes, parse
from gatepost.engine.labels.term_index import TermIndex

# Neither names a form, a text or a host, since those are another owner's.
_DETAIL = "The same text or link was marked as spam elsewhere on this server."
_SAME_TEXT = Hit("marked-elsewhere", _DETAIL, push=1.5)
_SAME_HOST = Hit("marked-elsewhere", _DETAIL, push=1.0)
# Real messages link to these as often as spam does.
LINKED_BY_ALL = re.compile(
    r"(?:^|\.)(?:google|youtube|youtu|facebook|instagram|linkedin|twitter|x|tiktok|github|wikipedia|amazon"
    r"|dropbox|microsoft|apple|imgur|reddit|stackoverflow)\.[a-z]{2,3}$"
)
_NO_TERMS = np.empty(0, np.uint32)


class ServerLabels:
    """The newest labels of all of a server's forms."""

    def __init__(self) -> None:
        self.replace(())

    def replace(self, examples: Iterable[tuple[int, bool, bytes]]) -> None:
        """Each example is (form id, is_spam, stored hashes), oldest first."""
        kept = [(form, bool(spam), one) for form, spam, data in examples if (one := parse(bytes(data)))]
        index = TermIndex([(spam, example) for _, spam, example in kept])
        # One assignment, so that a post in another thread sees all of the old or all of the new.
        self._state = (index, kept, {form for form, spam, _ in kept if spam})

    def has_spam_from_others(self, form: int) -> bool:
        marking = self._state[2]
        return len(marking) > (form in marking)

    def evidence(self, form: int, message: Message, terms: Terms, probe: Probe, fixed: Hashes) -> Hit | None:
        """What other forms' labels hold against a message. `fixed` are the terms of this form's wording."""
        index, kept, _ = self._state
        query = index.look_up(terms.hashes)

        def forms_with_a_copy(spam: bool) -> set[int]:
            found = (kept[at] for at in index.candidates(query, spam))
            return {owner for owner, _, example in found if compare(probe, example, _NO_TERMS).copy}

        if probe.sizes.sum() >= LONG and not message.rival and forms_with_a_copy(True) - {form}:
            return None if forms_with_a_copy(False) else _SAME_TEXT
        hosts = (query.places >= terms.first_host) & (query.counts[0] == 0) & ~is_among(query.hashes, fixed)
        for term in hosts.nonzero()[0].tolist():
            elsewhere = any(kept[at][0] != form for at in index.spam_holding(query, term))
            if elsewhere and not LINKED_BY_ALL.search(terms.spell(int(query.places[term]))):
                return _SAME_HOST
        return None
