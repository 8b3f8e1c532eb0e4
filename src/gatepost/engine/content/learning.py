"""Scores a message against the submissions that owners have labelled.

Only an owner's label makes a training example, so a sender cannot train the filter.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.message import Message, read
from gatepost.engine.content.model import Model
from gatepost.engine.content.rules import Hit, quote
from gatepost.engine.content.server_labels import ServerLabels
from gatepost.engine.content.term_hashes import Terms, Text, rival_of, sender_of, text_of, traits_of
from gatepost.engine.labels import regression
from gatepost.engine.labels.example import parse
from gatepost.engine.labels.term_index import NO_MATCH, SAME_CAMPAIGN, SAME_MESSAGE, Match, Query, TermIndex

MAX_EXAMPLES = 2_000

# Likeness, from 0 to 1.
_RELATED = 0.3
_WORD_FOR_WORD = 0.97
# Scores. A message that is only half the same as known spam may still be shown as doubtful.
_CAMPAIGN_SCORE = 0.85
_COPY_SCORE = 0.95
_KNOWN_LEGIT = 0.1
# Log-odds.
_MOST_PUSH = 3.0
_LEAST_PUSH = -1.5
_SENDER_PUSH = 2.0
# Rarity: minus the log of the share of real messages that hold a term.
_RARE = 6.5
_HOST_RARITY = 12.0


class Recall(NamedTuple):
    hits: list[Hit]
    trusted_sender: bool
    """The owner's newest label on this mailbox is legit."""
    known_legit: bool
    """The owner marked nearly the same message as legit."""


class Comparison(NamedTuple):
    """How a message's terms compare with one form's examples."""

    terms: Terms
    query: Query
    at: int
    """The message's number in `terms` and `query`, which hold others too."""
    spam: Match
    legit: Match
    words: float
    """The log-odds from uncommon terms that were seen under one label more than under the other."""
    leanings: NDArray[np.float64]
    """Each term's part in that."""
    pattern: float
    """The log-odds from the regression on the form's labels."""
    elsewhere: Hit | None


class Learned:
    """What one form's newest training examples teach. Immutable.

    Each example is (is_spam, stored hashes), oldest first. `form` is this form's id in `server`.
    """

    __slots__ = ("_form", "_index", "_regression", "_rivals", "_senders", "_server", "_totals")

    def __init__(
        self, examples: Iterable[tuple[bool, bytes]], server: ServerLabels | None = None, form: int = 0
    ) -> None:
        kept = [(bool(spam), one) for spam, data in examples if (one := parse(bytes(data)))][-MAX_EXAMPLES:]
        self._senders = {example.sender: spam for spam, example in kept if example.sender}
        self._rivals = np.array([example.rival for _, example in kept], np.uint32)
        spams = sum(spam for spam, _ in kept)
        self._totals = (len(kept) - spams, spams)
        self._index = TermIndex(kept)
        self._regression = regression.fit(kept)
        self._server, self._form = server, form

    def __len__(self) -> int:
        return len(self._rivals)

    def __bool__(self) -> bool:
        return bool(len(self) or (self._server and self._server.has_news_for(self._form)))

    def recall(self, message: Message, model: Model, accused: bool, comparison: Comparison | None) -> Recall:
        """What the labels say about a message, given its result from `compare`.

        A like message marked legit counts only if something has `accused` this one.
        """
        sender = self._senders.get(sender_of(message))
        hits = []
        if sender is not None:
            detail = f"You marked a message from this mailbox as {'spam' if sender else 'legit'}."
            hits.append(Hit("marked-sender", detail, push=_SENDER_PUSH if sender else -_SENDER_PUSH))
        if self._totals[1] and self._is_campaign_in_another_field(message, model):
            detail = "One of its fields is much the same as a message that you marked as spam."
            return Recall([*hits, Hit("campaign", detail, floor=_CAMPAIGN_SCORE)], sender is False, False)
        if comparison is None:
            return Recall(hits, sender is False, False)
        elsewhere = comparison.elsewhere
        own = self._own_hits(message, comparison, accused or bool(elsewhere), bool(sender))
        known_legit = own[0].id == "marked-legit"
        hits += [*own, elsewhere] if elsewhere and not known_legit else own
        return Recall(hits, sender is False, known_legit)

    def compare(self, messages: Sequence[Message], texts: Sequence[Text], model: Model) -> list[Comparison]:
        """Compare several messages at once. Each of their texts has terms."""
        terms = Terms(texts)
        rarity = _rarity(terms, model)
        query = self._index.look_up(terms.owners, terms.hashes, rarity)
        spams, legits = self._index.closest(query, 1), self._index.closest(query, 0)
        words, leanings = self._word_evidence(query)
        patterns = [0.0] * len(texts)
        if self._regression:
            patterns = self._regression.push(query, list(map(traits_of, messages)))
        elsewhere = {}
        if self._server and self._server.has_news_for(self._form):
            elsewhere = self._server.recall(self._form, messages, terms, rarity)
        return [
            Comparison(
                terms, query, at, spams[at], legits[at], words[at], leanings, patterns[at], elsewhere.get(at)
            )
            for at in range(len(texts))
        ]

    def _own_hits(
        self, message: Message, comparison: Comparison, accused: bool, known_spammer: bool
    ) -> list[Hit]:
        """The evidence from this form's own examples."""
        terms, query, at, spam, legit, words, _, pattern, _ = comparison
        if not (known_spammer or message.links) and self._may_be_the_form_s(message, spam):
            detail = "One field is the same as in a message that you marked as spam, but the rest is not."
            return [Hit("campaign", detail, push=1.0)]
        related = spam.likeness >= _RELATED
        suspect = accused or related or known_spammer or words > 0 or pattern > 0
        legit = legit if suspect else NO_MATCH

        # Where both labels fit about equally, the newer one is the owner's present opinion.
        close = abs(legit.likeness - spam.likeness) < 0.05
        legit_wins = legit.example > spam.example if close else legit.likeness > spam.likeness
        if legit_wins and legit.likeness >= SAME_MESSAGE and not self._may_be_the_form_s(message, legit):
            hosts = query.places[query.of(at)] >= terms.first_host
            # A real message copied with a new link in it is not that message.
            if query.counts[0][query.of(at)][hosts].all():
                return [Hit("marked-legit", "You marked nearly the same message as legit.")]
        hits = []
        if related and not legit_wins and (known_spammer or _is_distinctive(message, terms, query, at)):
            detail = f"It is {spam.likeness:.0%} the same as a message that you marked as spam."
            if spam.likeness >= _WORD_FOR_WORD and not (message.named or known_spammer):
                # It may be a hidden field that every post repeats, so the owner must get to see these.
                return [Hit("campaign", detail, floor=_CAMPAIGN_SCORE)]
            floor = _CAMPAIGN_SCORE if spam.likeness >= SAME_CAMPAIGN else 0.0
            floor = _COPY_SCORE if spam.likeness >= SAME_MESSAGE else floor
            hits.append(Hit("campaign", detail, push=15 * (spam.likeness - _RELATED), floor=floor))
        return [*hits, Hit("learned-words", _learned_words(comparison), words + pattern)]

    def _is_campaign_in_another_field(self, message: Message, model: Model) -> bool:
        """Whether known spam has been moved out of the message field, to escape its label."""
        if len(message.longest) <= max(len(message.body), 60):
            return False
        moved = read({"message": message.longest})
        if not (text := text_of(moved)).has_terms:
            return False
        terms = Terms([text])
        query = self._index.look_up(terms.owners, terms.hashes, _rarity(terms, model))
        [spam] = self._index.closest(query, 1)
        # Any other example may have been taken from a hidden field, which every post repeats.
        if spam.likeness < SAME_MESSAGE or self._rivals[spam.example]:
            return False
        [legit] = self._index.closest(query, 0)
        return _is_distinctive(moved, terms, query, 0) and legit.likeness < SAME_MESSAGE

    def _may_be_the_form_s(self, message: Message, match: Match) -> bool:
        """Whether the text that matched could be a hidden field, and the sender's own words another."""
        if not message.rival or match.likeness < _WORD_FOR_WORD:
            return False
        return bool(self._rivals[match.example] != rival_of(message))

    def _word_evidence(self, query: Query) -> tuple[list[float], NDArray[np.float64]]:
        """`Comparison.words` for each message, and `Comparison.leanings`."""
        legits, spams = self._totals
        # Owners mostly mark spam. So legit labels count for more, what any real messages would have
        # held by chance counts for nothing, and spam labels alone are trusted less: without legit ones,
        # the words of the site's own subject look like spam.
        legit = query.counts[0] * max(1.0, (spams + 10) / (legits + 10)) ** 0.5
        spam = np.maximum(query.counts[1] - 3 * spams * np.exp(-query.rarity), 0)
        gain = 0.6 + 1.2 * legits / (legits + 15)
        leanings = query.weights * (spam - legit) / (spam + legit + 1)
        push = query.sums(leanings) / np.sqrt(query.sums(query.weights) + 40)
        # Spam often copies a site's own words, so those excuse less than a spammer's words accuse.
        push = np.where(push > 0, np.minimum(gain * push, _MOST_PUSH), np.maximum(push / 2, _LEAST_PUSH))
        return push.tolist(), leanings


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
    hits = [*about_text, *about_mailbox]
    if learned:
        text = text_of(message)
        comparison = learned.compare([message], [text], model)[0] if text.has_terms else None
        recall = learned.recall(message, model, odds > -2 or bool(hits), comparison)
        if recall.known_legit:
            return min(model.chance(odds), _KNOWN_LEGIT), recall.hits
        hits = [*(about_text if recall.trusted_sender else hits), *recall.hits]
    if not hits:
        return model.chance(odds), hits
    score = max([model.chance(odds + sum(hit.push for hit in hits)), *(hit.floor for hit in hits)])
    return score, [hit for hit in hits if hit.detail and (score > 0.5 or hit.id != "learned-words")]


def _rarity(terms: Terms, model: Model) -> NDArray[np.float32]:
    """How rare each term is among real messages."""
    rarity = np.full(len(terms.hashes), _HOST_RARITY, np.float32)
    rarity[: terms.first_host] = model.wording.rarity([text.folded for text in terms.texts])
    return rarity


def _learned_words(comparison: Comparison) -> str:
    """What to tell the owner of `words` and `pattern`, if either is strong."""
    if comparison.words >= 0.5:
        own = comparison.query.of(comparison.at)
        leanings = comparison.leanings[own]
        heaviest = np.argsort(-leanings)[: min(4, int(np.count_nonzero(leanings > 0)))]
        shown = quote(list(map(comparison.terms.spell, comparison.query.places[own][heaviest].tolist())))
        return f"Messages that you marked as spam also had {shown}."
    if comparison.pattern >= 0.5:
        return "Its wording or links are more like what you marked as spam than as legit."
    return ""


def _is_distinctive(message: Message, terms: Terms, query: Query, at: int) -> bool:
    """False for a text so short and plain that many people would type it: "Please call me back"."""
    if message.links:
        return True
    length, own = terms.texts[at].length, query.of(at)
    rare = int(np.count_nonzero(query.rarity[own][query.places[own] < terms.first_pair] >= _RARE))
    return length >= 13 or (length >= 7 and rare >= 3)
