"""Puts the model's evidence into words for the owner."""

from gatepost.engine.content.message import Message, host
from gatepost.engine.content.model import Model
from gatepost.engine.content.rules import quote
from gatepost.engine.content.shape import PITCH_PARTS, Shape
from gatepost.engine.content.text import is_unspaced
from gatepost.engine.content.wording import PITCH, SPAM

CLUES = {
    "content-model": "The words that weighed most with the shipped model.",
    "link-markup": "Links are written as HTML or forum code, which a plain form never renders.",
    "link-stuffing": "The message is mostly links.",
    "suspect-link": "A link reads like an advert, or is shaped like a planted backlink.",
    "suspect-name": "The name is a link, a search phrase or a generated handle.",
    "broken-lines": "Sentences are broken across lines in the way of bulk posting tools.",
    "sales-pitch": "Stock phrases of an unsolicited offer.",
    "empty-praise": "Praise that would fit any page comes with a link.",
    "testimonial": "The story of a spell, a cure or recovered money, told to advertise whoever worked it.",
    "opt-out-footer": "The message says how to unsubscribe from it, as bulk mail does.",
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


def explain(
    message: Message, phrases: dict[str, list[str]], evidence: Shape, model: Model, classifier: str
) -> list[tuple[str, str]]:
    """The clues behind a high score from the model."""
    clues = []
    column = SPAM if classifier == "links" else PITCH
    words = model.meaning.heaviest(message, column) if "foreign" in evidence else []
    if words := words or model.wording.heaviest(message.words, column):
        clues.append(("content-model", f"The words that weighed most: {quote(words, 6)}."))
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
    found = {part: _respace(max(phrases[part], key=len)) for part in PITCH_PARTS if part in phrases}
    stock = [phrase for part, phrase in found.items() if part != "opt-out"]
    if stock and (len(stock) > 1 or column == PITCH):
        clues.append(("sales-pitch", f"It uses the stock phrases of a sales pitch: {quote(stock, 6)}."))
    if "opt-out" in phrases:
        clues.append(("opt-out-footer", f"It has a bulk sender's footer: {quote([found['opt-out']])}."))
    return clues


def _respace(phrase: str) -> str:
    """Folding put a space around each Chinese or Japanese letter."""
    return phrase.replace(" ", "") if is_unspaced(phrase[0]) else phrase


def _any(evidence: Shape, measures: tuple[str, ...]) -> bool:
    return not evidence.keys().isdisjoint(measures)
