"""Adds up the evidence about one message: model, rules, then the owner's labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from gatepost.engine.content.explain import explain
from gatepost.engine.content.learning import Learned, apply_labels
from gatepost.engine.content.message import Message, read
from gatepost.engine.content.model import Model, shipped
from gatepost.engine.content.phrases import find_phrases_in_all
from gatepost.engine.content.rules import disposable_domains, mailbox_rules, text_rules
from gatepost.engine.content.shape import Shape, measure

_AT_ONCE = 64
"""Bounds the memory that half-scored texts hold."""
_EXPLAINED_FROM = 0.5


@dataclass(frozen=True, slots=True)
class Assessment:
    """A score from 0 to 1, where over 0.7 is spam, and the (id, detail) clues behind it."""

    score: float
    clues: tuple[tuple[str, str], ...] = ()


def warm() -> None:
    """Load the weights and lists now, so that the first visitor does not wait for them."""
    disposable_domains()
    assess({"message": "Hello"})


def assess(fields: Mapping[str, object], learned: Learned | None = None) -> Assessment:
    """Judge what a visitor typed."""
    return assess_all([(fields, learned)])[0]


def assess_with(model: Model, fields: Mapping[str, object], learned: Learned | None = None) -> Assessment:
    """`assess` under another model, such as one that was trained without some source."""
    return assess_all([(fields, learned)], model)[0]


def assess_all(
    posts: Sequence[tuple[Mapping[str, object], Learned | None]], model: Model | None = None
) -> list[Assessment]:
    """`assess` for several posts. Their words are looked up together, which costs less for each."""
    model = model or shipped()
    groups = (posts[start : start + _AT_ONCE] for start in range(0, len(posts), _AT_ONCE))
    return [assessment for group in groups for assessment in _assess_together(group, model)]


def _assess_together(
    posts: Sequence[tuple[Mapping[str, object], Learned | None]], model: Model
) -> Iterable[Assessment]:
    """Each step is done for all of them before the next, so that its code stays in the processor's cache."""
    messages = [read(fields) for fields, _ in posts]
    phrases = find_phrases_in_all([one.tokens for one in messages], [one.hashes for one in messages])
    evidence = model.evidence(messages, list(map(measure, messages, phrases)))
    labels = [learned for _, learned in posts]
    return map(partial(_weigh, model), labels, messages, phrases, evidence)


def _weigh(
    model: Model,
    learned: Learned | None,
    message: Message,
    phrases: dict[str, list[str]],
    evidence: Shape,
) -> Assessment:
    odds, classifier = model.classify(evidence)
    about_text, about_mailbox = text_rules(message, phrases), mailbox_rules(message)
    score, hits = apply_labels(learned, model, message, odds, about_text, about_mailbox)
    clues = [hit[:2] for hit in hits]
    if score > _EXPLAINED_FROM and odds > -1.5:
        clues += explain(message, phrases, evidence, model, classifier)
    return Assessment(score, tuple(clues))
