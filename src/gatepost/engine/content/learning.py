"""Scores a message against the submissions that owners have labelled.

A label holds copies of its message. On any other message, all labels together only nudge the score.
Only an owner's label makes a training example, so a sender cannot train the filter.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from gatepost.engine.content.message import Message, read
from gatepost.engine.content.model import Model
from gatepost.engine.content.rules import Hit, quote
from gatepost.engine.content.server_labels import LINKED_BY_ALL, ServerLabels
from gatepost.engine.content.term_hashes import Terms, rival_of, sender_of, traits_of
from gatepost.engine.content.word_hashes import hash_pairs
from gatepost.engine.labels import regression
from gatepost.engine.labels.copies import Copy, Match, Probe, compare, is_among, rare_words
from gatepost.engine.labels.example import Example, Hashes, parse
from gatepost.engine.labels.term_index import Query, TermIndex

MAX_EXAMPLES = 2_000

# Scores. Spam under 0.9 is shown to the owner as doubtful.
_COPY_SCORES = {Copy.NEAR: 0.85, Copy.SURE: 0.95}
_CERTAIN = 0.9
_MOST_DOUBTFUL = 0.89
_KNOWN_LEGIT = 0.1
# Log-odds.
_MOST_NUDGE = 1.5
"""All that labels can add to a message that is no copy. A score under 0.34 then stays under 0.7."""
_MOST_FOR_WORDS = 1.0
_HOST_PUSH = 1.0
_SENDER_PUSH = 2.0
_WORDS_MARGIN = 0.3
"""Real messages share a few rare words with spam by chance, so this much of their weight is ignored."""
_COMMON = 3.0
"""A term with no more rarity than this has no weight."""

_NO_TERMS = np.empty(0, np.uint32)
_MARKED_LEGIT = Hit("marked-legit", "You marked nearly the same message as legit.")


class Evidence(NamedTuple):
    """What labels say about one message."""

    hits: list[Hit]
    trusted_sender: bool
    """The owner's newest label on this mailbox is legit."""


class _Closest(NamedTuple):
    match: Match = Match()
    example: int = -1

    def rank(self) -> tuple[Copy, float, int]:
        return self.match.copy, self.match.likeness, self.example


class Learned:
    """What one form's newest training examples teach. Immutable.

    Each example is (is_spam, stored hashes), oldest first. `form` is this form's id in `server`.
    """

    def __init__(
        self, examples: Iterable[tuple[bool, bytes]], server: ServerLabels | None = None, form: int = 0
    ) -> None:
        kept = [(bool(spam), one) for spam, data in examples if (one := parse(bytes(data)))][-MAX_EXAMPLES:]
        self._examples = [example for _, example in kept]
        self._senders = {example.sender: spam for spam, example in kept if example.sender}
        self._spams = sum(spam for spam, _ in kept)
        self._index = TermIndex(kept)
        self._regression = regression.fit(kept)
        self._server, self._form = server, form
        self._fixed_texts: list[Terms] = []
        self._muted = _NO_TERMS

    def __len__(self) -> int:
        return len(self._examples)

    def __bool__(self) -> bool:
        return bool(self._examples or (self._server and self._server.has_spam_from_others(self._form)))

    def ignoring(self, fixed: Iterable[str], everyday: Iterable[str] = ()) -> Self:
        """The same labels, for a form whose `fixed` texts are cut out of messages. Nothing is refitted.

        A form's wording may be recognised long after a label was stored, so it is set aside here.
        The `everyday` texts still count towards a copy, but their words give no nudge.
        """
        learned = copy(self)
        learned._fixed_texts = [terms for terms in map(_terms_of, fixed) if terms.words]
        muted = [terms.hashes for terms in (*learned._fixed_texts, *map(_terms_of, everyday))]
        learned._muted = np.unique(np.concatenate([_NO_TERMS, *muted]))
        return learned

    def has_spam_with(self, text: str) -> bool:
        """Whether a message that was marked as spam contains this text."""
        if not self._spams:
            return False
        terms = _terms_of(text)
        found = self._index.candidates(self._index.look_up(terms.hashes), True, share=0.9)
        return any(_contains(self._examples[at], terms) for at in found)

    def evidence(self, message: Message, model: Model) -> Evidence:
        hits = []
        marked_spam = self._senders.get(sender_of(message))
        if marked_spam is not None:
            detail = f"You marked a message from this mailbox as {'spam' if marked_spam else 'legit'}."
            hits.append(Hit("marked-sender", detail, push=_SENDER_PUSH if marked_spam else -_SENDER_PUSH))
        if self._spams and self._has_copy_in_another_field(message, model):
            detail = "One of its fields is much the same as a message that you marked as spam."
            hits.append(Hit("campaign", detail, floor=_COPY_SCORES[Copy.NEAR]))
        elif len((terms := Terms(message)).hashes):
            hits += self._about_body(message, terms, terms.probe(model), bool(marked_spam))
        return Evidence(hits, marked_spam is False)

    def _about_body(self, message: Message, terms: Terms, probe: Probe, known_spammer: bool) -> list[Hit]:
        query = self._index.look_up(terms.hashes)
        spam, legit = self._closest(probe, query, True), self._closest(probe, query, False)
        # Where both labels fit about equally, the newer one is the owner's present opinion.
        lead = legit.match.likeness - spam.match.likeness
        legit_wins = legit.example > spam.example if abs(lead) < 0.05 else lead > 0
        legit_wins = legit_wins and legit.match.reworded and legit.match.likeness >= 0.6
        # A real message copied with a new link in it is not that message.
        has_no_new_link = query.counts[0][query.places >= terms.first_host].all()
        if legit_wins and has_no_new_link and not self._may_be_a_hidden_field(message, legit):
            return [_MARKED_LEGIT]
        hits = []
        if spam.match.copy and not legit_wins:
            hits += self._about_copy(message, probe, spam, known_spammer)
        # A notice that is not yet known to be the form's would lend its words and its link to the nudge.
        if self._examples and not spam.match.like_a_notice:
            hits.append(self._about_words(message, terms, probe, query))
        if self._server and self._server.has_spam_from_others(self._form):
            elsewhere = self._server.evidence(self._form, message, terms, probe, self._muted)
            hits += [elsewhere] if elsewhere else []
        return hits

    def _closest(self, probe: Probe, query: Query, spam: bool) -> _Closest:
        """The example with this label that the message is most a copy of."""
        found = []
        for at in self._index.candidates(query, spam):
            example = self._examples[at]
            found.append(_Closest(compare(probe, example, self._fixed_in(example, probe)), at))
        return max(found, key=_Closest.rank, default=_Closest())

    def _fixed_in(self, example: Example, probe: Probe) -> Hashes:
        """The terms that an example has from fixed wording, with the pairs that join it to its neighbours."""
        # A message that is nothing but such a text still has it, and is compared as it stands.
        cut = (terms for terms in self._fixed_texts if " ".join(terms.words) not in " ".join(probe.words))
        texts = [terms for terms in cut if _contains(example, terms)]
        if not texts:
            return _NO_TERMS
        firsts = np.array([terms.hashes[0] for terms in texts])
        lasts = np.array([terms.hashes[len(terms.words) - 1] for terms in texts])
        words = probe.hashes[: len(probe.words)]
        joints = hash_pairs(np.append(words, lasts)[:, None], firsts), hash_pairs(lasts[:, None], words)
        fixed = np.unique(np.concatenate([*(terms.hashes for terms in texts), *map(np.ravel, joints)]))
        return example.terms[is_among(example.terms, fixed)]

    def _about_copy(self, message: Message, probe: Probe, spam: _Closest, known_spammer: bool) -> list[Hit]:
        grade = spam.match.copy
        if not known_spammer:
            if self._may_be_a_hidden_field(message, spam) and not (message.links and spam.match.distinctive):
                detail = "One field is the same as in a message that you marked as spam, but the rest is not."
                return [Hit("campaign", detail)]
            if _may_be_a_stock_answer(message, probe):
                return []
            if not message.named:
                grade = Copy.NEAR  # It may be a text that every post repeats, so the owner must see these.
        detail = f"It is {spam.match.likeness:.0%} the same as a message that you marked as spam."
        return [Hit("campaign", detail, floor=_COPY_SCORES[grade])]

    def _has_copy_in_another_field(self, message: Message, model: Model) -> bool:
        """Whether known spam has been moved out of the message field, to escape its label."""
        if len(message.longest) <= max(len(message.body), 60):
            return False
        terms = _terms_of(message.longest)
        probe, query = terms.probe(model), self._index.look_up(terms.hashes)
        match, example = self._closest(probe, query, True)
        # An example whose field was only guessed may come from a hidden field, which every post repeats.
        if not match.copy or self._examples[example].rival:
            return False
        is_plain = match.copy is Copy.NEAR and match.exact and not match.distinctive
        return not is_plain and not self._closest(probe, query, False).match.copy

    def _may_be_a_hidden_field(self, message: Message, closest: _Closest) -> bool:
        """Whether the text that matched could be the form's, and the sender's own words in another field."""
        if not message.rival or closest.match.likeness < 0.97:
            return False
        return self._examples[closest.example].rival != rival_of(message)

    def _about_words(self, message: Message, terms: Terms, probe: Probe, query: Query) -> Hit:
        """The nudge from rare words, from links' hosts, and from the regression."""
        own, (in_legit, in_spam) = ~is_among(query.hashes, self._muted), query.counts
        spams, legits = self._spams, len(self) - self._spams
        rarity = probe.rarity[query.places]
        weights = np.maximum(rarity - _COMMON, 0) * own
        # Everyday words and phrases never count. Nor does one sighting of a rare word, or what chance gives.
        is_rare = np.zeros(len(terms.hashes), np.bool_)
        is_rare[: len(terms.words)] = rare_words(probe)
        spam = np.maximum(in_spam - 1 - 3 * spams * np.exp(-rarity), 0)
        # Owners mostly mark spam, so a legit label counts for more.
        legit = in_legit * max(1.0, (spams + 10) / (legits + 10)) ** 0.5
        leanings = is_rare[query.places] * weights * (spam - legit) / (spam + legit + 1)
        leaning = float(leanings.sum() / np.sqrt(weights.sum() + 40))
        strength = max(abs(leaning) - _WORDS_MARGIN, 0)
        # Spam often copies a site's own words, so those excuse less than a spammer's words accuse.
        push = min(2 * strength, _MOST_FOR_WORDS) if leaning > 0 else -min(strength / 2, _MOST_FOR_WORDS)
        heaviest = np.argsort(-leanings)[: min(4, int(np.count_nonzero(leanings > 0)))]
        shown = list(map(terms.spell, query.places[heaviest].tolist())) if push > 0 else []

        only_in_spam = query.places[
            own & (in_spam > 0) & (in_legit == 0) & (query.places >= terms.first_host)
        ]
        if hosts := [host for host in map(terms.spell, only_in_spam) if not LINKED_BY_ALL.search(host)]:
            push, shown = push + _HOST_PUSH, hosts + shown
        if self._regression:
            push += self._regression.push(query.hashes[own], traits_of(message))

        if shown:
            return Hit("learned-words", f"Messages that you marked as spam also had {quote(shown)}.", push)
        detail = "Its wording or links are more like what you marked as spam than as legit."
        return Hit("learned-words", detail if push > 0 else "", push)


def apply_labels(
    learned: Learned | None,
    model: Model,
    message: Message,
    odds: float,
    about_text: Sequence[Hit],
    about_mailbox: Sequence[Hit],
) -> tuple[float, list[Hit]]:
    """A message's final score, and the hits to show for it.

    `odds` are the model's log-odds, and the hits are those of `text_rules` and `mailbox_rules`.
    With no labels, this only adds them up.
    """
    rules = [*about_text, *about_mailbox]
    if not learned:
        return _score(model, odds, rules), [hit for hit in rules if hit.detail]
    hits, trusted_sender = learned.evidence(message, model)
    if _MARKED_LEGIT in hits:
        return min(model.chance(odds), _KNOWN_LEGIT), hits
    if trusted_sender:
        rules = list(about_text)
    alone = _score(model, odds, rules)
    score = _score(model, odds + min(sum(hit.push for hit in hits), _MOST_NUDGE), rules)
    if alone < _CERTAIN:
        score = min(score, max(alone, _MOST_DOUBTFUL))
    score = max([score, *(hit.floor for hit in hits)])
    # A nudge is not worth a finding on a message that is plainly innocent.
    return score, [hit for hit in rules + hits if hit.detail and (score > 0.5 or hit.id != "learned-words")]


def _score(model: Model, odds: float, rules: Sequence[Hit]) -> float:
    if not rules:
        return model.chance(odds)
    return max(model.chance(odds + sum(hit.push for hit in rules)), *(hit.floor for hit in rules))


def _terms_of(text: str) -> Terms:
    return Terms(read({"message": text}))


def _contains(example: Example, text: Terms) -> bool:
    comparable = text.hashes[text.hashes <= example.ceiling]
    return len(comparable) > 0 and bool(is_among(comparable, example.terms).all())


def _may_be_a_stock_answer(message: Message, probe: Probe) -> bool:
    """Whether the body could be a menu choice, or the "n/a" beside a post's real answers."""
    if len(probe.hashes) > max(2 * len(probe.words) - 1, 0):
        return False  # It has a link.
    length = probe.sizes.sum()
    if not message.named:
        return bool(length < 6)
    return bool(length < 3) and sum(word.isalpha() for word in message.tokens) > len(probe.words)
