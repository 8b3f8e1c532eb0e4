"""Adds up the evidence about one message: the two stages of the model, the rules, then the owner's labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gatepost.engine.content.explain import Clue, caution, describe, signs
from gatepost.engine.content.intent import FEWEST_WORDS, Intent
from gatepost.engine.content.learning import Learned, apply_labels
from gatepost.engine.content.message import Message, read
from gatepost.engine.content.model import Model, shipped
from gatepost.engine.content.phrases import Phrases, find_phrases_in_all
from gatepost.engine.content.rules import disposable_domains, mailbox_rules, text_rules
from gatepost.engine.content.shape import Shape, measure

_AT_ONCE = 64
"""Bounds the memory that half-scored texts hold."""
_EXPLAINED_FROM = 0.5
_CLEARED = 0.2
"""A message at or under this score gets no caution. That includes one that was marked as legit."""


@dataclass(frozen=True, slots=True)
class Assessment:
    """A score from 0 to 1, where over 0.7 is spam, and the (id, detail) clues behind it."""

    score: float
    clues: tuple[Clue, ...] = ()
    caution: Clue | None = None
    """What to tell the owner if the message is delivered all the same."""

    def clues_under(self, threshold: float) -> tuple[Clue, ...]:
        """The clues for a form with this threshold. A caution says all that the kind's clues would."""
        if self.caution is None or self.score > threshold:
            return self.clues
        return (
            self.caution,
            *(clue for clue in self.clues if clue[0] not in ("content-model", "sales-pitch")),
        )


@dataclass(frozen=True, slots=True)
class FirstLook:
    """What the first stage found. If `needs_reading`, the second stage must be asked before `conclude`."""

    model: Model
    message: Message
    phrases: Phrases
    evidence: Shape
    odds: float
    classifier: str

    @property
    def needs_reading(self) -> bool:
        has_sentence = len(self.message.tokens) >= FEWEST_WORDS
        return has_sentence and self.model.needs_reading(self.odds, self.classifier)

    def read(self) -> Intent | None:
        """Ask the second stage, in this thread, if it is needed."""
        intent = self.model.intent
        return intent.read(intent.tokenize(self.message.texts)) if intent and self.needs_reading else None

    def conclude(self, learned: Learned | None, intent: Intent | None = None) -> Assessment:
        model, message = self.model, self.message
        odds = model.cascade.combine(self.odds, self.evidence, intent) if intent else self.odds
        about_text, about_mailbox = text_rules(message, self.phrases), mailbox_rules(message)
        score, hits = apply_labels(learned, model, message, odds, about_text, about_mailbox)
        clues: list[Clue] = [(hit.id, hit.detail) for hit in hits]
        if score > _EXPLAINED_FROM and odds > -1.5:
            clues += describe(message, model, self.classifier, intent)
            named = dict(clues)
            clues += [
                one
                for one in signs(message, self.phrases, self.evidence, self.classifier)
                if one[0] not in named
            ]
        warning = (
            caution(message, intent) if intent and score > _CLEARED and model.cascade.warns(intent) else None
        )
        return Assessment(score, tuple(clues), warning)


def warm() -> None:
    """Load the weights and lists now, so that the first visitor does not wait for them."""
    disposable_domains()
    assess({"message": "Hello"})


def assess(fields: Mapping[str, object], learned: Learned | None = None) -> Assessment:
    """Judge what a visitor typed. Suspicious text takes up to 30 ms, so keep this off an event loop."""
    return assess_all([(fields, learned)])[0]


def assess_all(
    posts: Sequence[tuple[Mapping[str, object], Learned | None]], model: Model | None = None
) -> list[Assessment]:
    """`assess` for several posts, with the shipped model or another."""
    assessments = []
    for start in range(0, len(posts), _AT_ONCE):
        fields, labels = zip(*posts[start : start + _AT_ONCE], strict=True)
        looks = first_looks(fields, model or shipped())
        assessments += [
            look.conclude(learned, look.read()) for look, learned in zip(looks, labels, strict=True)
        ]
    return assessments


def first_looks(posts: Sequence[Mapping[str, object]], model: Model) -> list[FirstLook]:
    """The first stage for several posts. Their words are looked up together, which costs less for each."""
    messages = list(map(read, posts))
    phrases = find_phrases_in_all([one.tokens for one in messages], [one.hashes for one in messages])
    evidence = model.evidence(messages, list(map(measure, messages, phrases)))
    return [
        FirstLook(model, *each, *model.classify(each[2]))
        for each in zip(messages, phrases, evidence, strict=True)
    ]
