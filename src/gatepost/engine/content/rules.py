"""Hand-weighted rules for kinds of spam that the corpus has too few examples of."""

import re
from functools import cache
from typing import NamedTuple

from gatepost.engine.content.message import Message, host
from gatepost.engine.content.text import fold
from gatepost.engine.mailboxes import GMAIL

_CASE_FLIP = re.compile(r"[a-z][A-Z]")
_WORD_PART = re.compile(r"[A-Z]?[a-z]{3,}")
_CONSONANTS = re.compile(r"[^aeiouy]{6}")
# MEHTYJ482913NAYUYUTY: a bot tags each post with a number, to find out later where it got through.
_TRACER = re.compile(r"[A-Z]{4,14}(\d{5,8})[A-Z]{4,14}")
_TAGGED_NAME = re.compile(r"([A-Z][a-z]{3,}[A-Za-z]{3})([A-Z]{2})")
_VOWELS = re.compile(r"[aeiouy]")
# j.r.r.tolkien and a.b.m.van.der.berg are people.
_INITIALS = re.compile(
    r"(?:[a-z]{3,}\.)?(?:[a-z]\.){0,4}(?:(?:van|von|de[rnl]?|la|te[rn]?|da|dos)\.)*[a-z]{4,}\.?\d*"
)
# A company's signature links to its page on each of these.
_IN_SIGNATURES = frozenset(
    f"{name}.com" for name in ("facebook", "instagram", "linkedin", "tiktok", "twitter", "x", "youtube")
)


class Hit(NamedTuple):
    """A rule that matched. `push` is added to the log-odds, and the score is at least `floor`."""

    id: str
    detail: str
    push: float = 0.0
    floor: float = 0.0


def text_rules(message: Message, phrases: dict[str, list[str]]) -> list[Hit]:
    """The rules about what was written."""
    hits = (
        _random_letters(message) or _tracer(message),
        _generated_name(message),
        message.disguised and _disguised_words(message, phrases),
        len(message.links) > 3 and _link_stuffing(message),
        "price" in phrases and _price_bot(message, phrases["price"]),
    )
    return [hit for hit in hits if hit]


def mailbox_rules(message: Message) -> list[Hit]:
    """The rules about the sender's e-mail address."""
    hits = {}
    for mailbox in message.mailboxes:
        local, _, domain = mailbox.rpartition("@")
        if hit := _dotted_gmail(local) if domain in GMAIL else _disposable(domain):
            hits[hit.id] = hit
    return list(hits.values())


def quote(items: list[str], most: int = 4) -> str:
    """A few of a sender's words, short and printable enough to show."""
    shown = ["".join(filter(str.isprintable, item[:40])) for item in list(dict.fromkeys(items))[:most]]
    return ", ".join(f"“{item}”" for item in shown)


@cache
def disposable_domains() -> set[str]:
    from disposable_email_domains import blocklist

    return blocklist


def _randomness(value: str) -> int:
    """2 for a run of letters that is plainly random, 1 for one that may be, and otherwise 0."""
    if not (5 <= len(value) <= 64 and value.isascii() and value.isalpha()):
        return 0
    if value.islower() or value.isupper() or value.istitle():
        lower = value.lower()
        return int(
            len(value) >= 8
            and 5 * len(_VOWELS.findall(lower)) < len(value)
            and bool(_CONSONANTS.search(lower))
        )
    # McDonald, iPhone and getElementById are mostly made of pieces that can be pronounced.
    in_words = sum(len(part) for part in _WORD_PART.findall(value) if _VOWELS.search(part.lower()))
    if 4 * in_words >= 3 * len(value):
        return 0
    return (
        2 if len(_CASE_FLIP.findall(value)) >= 2 and len(value) >= 8 and 3 * in_words < 2 * len(value) else 1
    )


def _random_letters(message: Message) -> Hit | None:
    grades = {value: grade for value in message.values if " " not in value and (grade := _randomness(value))}
    if not grades:
        return None
    total = sum(grades.get(value, 0) for value in message.values)
    # Codes and serial numbers are random too, but they come with a name and a message in words.
    if len(message.values) == 1:
        convicts = total == 2 and len(_CASE_FLIP.findall(message.body)) >= 3
    elif any(" " in value or not value.isascii() for value in message.values):
        convicts = total >= 3 and message.body in grades
    else:
        convicts = total >= 3 or (len(grades) > 1 and message.body in grades)
    if not convicts:
        return None
    return Hit("random-letters", f"A bot's noise: random letters, as in {quote(list(grades))}.", floor=0.9)


def _tracer(message: Message) -> Hit | None:
    """A serial number can look the same, so it must stand for the message, or be in two fields."""
    if not (found := _TRACER.fullmatch(message.body)):
        return None
    repeated = sum(found[1] in value for value in message.values) > 1
    if not (message.named or repeated or len(message.values) == 1):
        return None
    detail = f"A bot's noise: the whole message is the code {quote([message.body])}."
    return Hit("random-letters", detail, floor=0.85)


def _generated_name(message: Message) -> Hit | None:
    """Posting tools end a first and a last name alike: "RobertvexTM DavidvexTM", "DavidVah DavidVahGM"."""
    words = " ".join(message.names[:4]).split()
    for at, word in enumerate(words):
        tagged, others = _TAGGED_NAME.fullmatch(word), words[:at] + words[at + 1 :]
        if tagged and any(other == tagged[1] or other.endswith(word[-5:]) for other in others):
            detail = f"A bot's noise: {quote([' '.join(words)])} is a name that a posting tool makes up."
            return Hit("suspect-name", detail, floor=0.8)
    return None


def _disguised_words(message: Message, phrases: dict[str, list[str]]) -> Hit:
    """A stray character comes with pasting, or from a second keyboard layout. A habit of them does not."""
    count = len(message.disguised)
    deliberate = count > 2 or "trade" in phrases or (count == 2 and message.words.count(" ") < 10)
    detail = f"Look-alike or invisible characters are hidden in {quote(message.disguised)}."
    return Hit("disguised-words", detail, push=1.0, floor=0.85 if deliberate else 0.0)


def _link_stuffing(message: Message) -> Hit | None:
    links = len(message.links)
    words = message.words.count(" ") + 1
    if words > 6 * links:
        return None
    sites = len({host(link) for link in message.links} - _IN_SIGNATURES)
    stuffed = (sites >= 5 and words < 4 * links) or (links >= 8 and words < links)
    return Hit(
        "link-stuffing", f"{links} links with little text between them.", floor=0.8 if stuffed else 0.0
    )


def _price_bot(message: Message, phrases: list[str]) -> Hit | None:
    words = fold(message.body.lower())
    for phrase in phrases:
        greeting, found, rest = words.partition(phrase)
        if found and not rest and greeting.count(" ") <= 2:
            return Hit(
                "price-bot",
                "A bot's noise: the whole message is its stock question about “your price”.",
                floor=0.85,
            )
    return None


def _dotted_gmail(local: str) -> Hit | None:
    local = local.partition("+")[0]
    parts = local.split(".")
    if len(parts) < 4 or _INITIALS.fullmatch(local):
        return None
    scraps = sum(len(part) <= 2 for part in parts)
    if scraps < 2:
        return None
    detail = f"The Gmail address is cut up by {len(parts) - 1} dots, which lets one box pose as many."
    return Hit("dotted-gmail", detail, push=2.0, floor=0.75 if len(parts) > 4 and scraps > 2 else 0.0)


def _disposable(domain: str) -> Hit | None:
    known = disposable_domains()
    if domain in known or (domain.count(".") > 1 and domain.partition(".")[2] in known):
        return Hit(
            "disposable-mailbox", f"The address is at a throwaway service, {quote([domain])}.", push=1.5
        )
    return None
