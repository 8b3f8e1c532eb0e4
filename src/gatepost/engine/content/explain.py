"""Puts the model's evidence into words for the owner."""

from gatepost.engine.content.intent import Intent, sentences_of
from gatepost.engine.content.message import Message, host
from gatepost.engine.content.model import Model
from gatepost.engine.content.rules import quote
from gatepost.engine.content.shape import Shape
from gatepost.engine.content.text import fold, is_unspaced
from gatepost.engine.content.wording import PITCH, SPAM

Clue = tuple[str, str]
"""An id from `CLUES`, and a sentence for the owner."""

CLUES = {
    "content-model": "What kind of spam the model takes it for, and the sentence that decided it.",
    "caution-pitch": "The message was delivered, but may be a sales pitch.",
    "caution-scam": "The message was delivered, but may be a fake order or phishing.",
    "link-markup": "Links are written as HTML or forum code, which a plain form never renders.",
    "link-stuffing": "The message is mostly links.",
    "suspect-link": "A link reads like an advert, or is shaped like a planted backlink.",
    "suspect-name": "The name is a link, a search phrase or a generated handle.",
    "broken-lines": "Sentences are broken across lines in the way of bulk posting tools.",
    "sales-pitch": "It offers something that you did not ask for.",
    "empty-praise": "Praise that would fit any page comes with a link.",
    "testimonial": "The story of a spell, a cure or recovered money, told to advertise whoever worked it.",
    "random-letters": "Fields are filled with random letters.",
    "disguised-words": "Latin words hold look-alike or invisible characters.",
    "price-bot": "The one-line “I wanted to know your price” bot, in any of its languages.",
    "disposable-mailbox": "The e-mail address is at a throwaway service.",
    "dotted-gmail": "A Gmail address is cut up by dots, so that one box looks like many.",
    "campaign": "The message is much like one that the owner marked as spam.",
    "learned-words": "Uncommon words or links are shared with messages that the owner marked as spam.",
    "marked-sender": "The owner labelled an earlier message from the same mailbox.",
    "marked-elsewhere": "The text or a link's host was marked as spam on another form of this server.",
    "marked-legit": "The owner marked nearly the same message as legit.",
}

_LINK_MEASURES = ("trade-link", "link-trade", "site-deep", "site-profile", "site-cheap")
_NAME_MEASURES = ("name-link", "name-trade", "name-phrase", "name-lower", "name-joined", "name-suffixed")
_MARKUP_MEASURES = ("markup-html", "markup-forum", "markup-titled")
_KINDS = {
    "pitch": "a sales pitch",
    "fake-order": "a fake order",
    "phishing": "phishing",
    "link-spam": "link spam",
}
_CAUTIONS = {"pitch": "caution-pitch", "fake-order": "caution-scam", "phishing": "caution-scam"}
_LONGEST_QUOTE = 200


def describe(message: Message, model: Model, classifier: str, intent: Intent | None) -> list[Clue]:
    """Names the kind of spam and quotes its deciding sentence. Without an intent, the first stage guesses."""
    sentences = sentences_of(message.texts) or [""]
    if intent:
        kind, at = intent.kind, intent.sentence
    else:
        kind, column = ("link-spam", SPAM) if classifier == "links" else ("pitch", PITCH)
        scores = model.wording.read([fold(sentence.lower()) for sentence in sentences])
        linked = [kind == "link-spam" and ("://" in one or "www." in one) for one in sentences]
        at = max(range(len(sentences)), key=lambda at: (linked[at], scores[at][column]))
    clues = [("content-model", _with_sentence("It reads like", kind, message, sentences[at]))]
    return [*clues, ("sales-pitch", CLUES["sales-pitch"])] if kind == "pitch" else clues


def caution(message: Message, intent: Intent) -> Clue | None:
    if intent.kind not in _CAUTIONS:
        return None
    sentence = sentences_of(message.texts)[intent.sentence]
    return _CAUTIONS[intent.kind], _with_sentence("It may be", intent.kind, message, sentence)


def _with_sentence(opening: str, kind: str, message: Message, sentence: str) -> str:
    name = "an advert" if kind == "link-spam" and not (message.links or message.sites) else _KINDS[kind]
    shown = "".join(filter(str.isprintable, sentence[:_LONGEST_QUOTE])) + "…" * (
        len(sentence) > _LONGEST_QUOTE
    )
    return f"{opening} {name}, above all here: “{shown}”" if shown else f"{opening} {name}."


def signs(message: Message, phrases: dict[str, list[str]], evidence: Shape, classifier: str) -> list[Clue]:
    """The signs of spam that the first stage weighed, beside the words."""
    clues = []
    if _any(evidence, _MARKUP_MEASURES):
        clues.append(("link-markup", CLUES["link-markup"]))
    if _any(evidence, _LINK_MEASURES) or (
        message.links and (classifier == "links" or evidence["link-words"] > 1)
    ):
        hosts = [host(link.lower()) for link in (message.links + message.sites)[:20]]
        clues.append(("suspect-link", f"The message promotes {quote(hosts)}."))
    if _any(evidence, _NAME_MEASURES):
        clues.append(("suspect-name", f"{quote(message.names)} does not look like a person's name."))
    if _any(evidence, ("praise-link", "praise-site")):
        praise = quote(list(map(_respace, phrases.get("praise", [message.words]))))
        clues.append(("empty-praise", f"A link comes with praise that would fit any page: {praise}."))
    if evidence.get("testimony"):
        clues.append(("testimonial", f"It reads like a planted testimonial: {quote(phrases['testimony'])}."))
    if "wrapped" in evidence:
        clues.append(("broken-lines", CLUES["broken-lines"]))
    return clues


def _respace(phrase: str) -> str:
    """Folding put a space around each Chinese or Japanese letter."""
    return phrase.replace(" ", "") if is_unspaced(phrase[0]) else phrase


def _any(evidence: Shape, measures: tuple[str, ...]) -> bool:
    return not evidence.keys().isdisjoint(measures)
