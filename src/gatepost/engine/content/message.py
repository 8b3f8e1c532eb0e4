"""Turns a form's fields, whatever their names, into the `Message` that the filter scores."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gatepost.engine.content.phrases import find_phrases
from gatepost.engine.content.text import fold_words, is_unspaced, unmask
from gatepost.engine.content.word_hashes import hash_words
from gatepost.engine.fields.values import texts_in
from gatepost.engine.fields.vocabulary import NAMES, Role, meaning_of
from gatepost.engine.labels.example import Hashes
from gatepost.engine.names import SUBJECT

MAX_CHARACTERS = 8_000
MAX_VALUES = 64

_ADDRESS = re.compile(r"[^\s@<>/:]{1,64}@[^\s@<>/]{3,255}")
_SITE = re.compile(r"(?:https?://|www\.)\S+|[\w-]{1,63}(?:\.[\w-]{1,63}){0,4}\.[a-z]{2,12}(?:/\S*)?", re.I)
_LINK = re.compile(r"(?:https?://|www\.)([^\s<>\"'\[\]()]*)")
_SOURCE = re.compile(r"src=[\"']?[^\s<>\"']*")
_HOST = re.compile(r"(?:https?://)?(?:www\.)?([^/?#:,;!]*)")
_TAG = re.compile(
    r"</?[a-z][a-z0-9]{0,9}+(?: [^<>]{0,300}+)?/?>|\[/?(?:url|link|img|b|i|u)\b[^\[\]]{0,300}+\]"
)
_FORM_TITLE = re.compile(
    r"^\W*(?:new|neue|nouve|nuev|nuov|nov|nieuw|now[ae] |ny|нов)"
    r"|\bform(?:\b|ul)|[ei]nquiry|request|submission"
    r"|anfrage|demande|solicitud|заявка|問い?合",
    re.IGNORECASE,
)
_PHONE_OR_PRICE = re.compile(r"\+\d[\d ().-]{7}|\$\d")
_MAX_NAMES = 4
_NAMED = 3
_LIKE_A_MESSAGE = {Role.MESSAGE: 2, Role.CONSENT: 0}
_FREE_TEXT = (Role.MESSAGE, Role.UNNAMED, Role.OTHER)
_PARTICLES = frozenset(
    {"de", "der", "den", "van", "von", "da", "di", "du", "la", "le", "del", "dos", "bin", "al"}
)


@dataclass(slots=True)
class Message:
    """What a visitor sent. Text has been unmasked and cut to `MAX_CHARACTERS`."""

    values: list[str]
    """Every value but lone mailboxes and `sites`."""
    body: str
    """The value that is most likely the message itself."""
    names: list[str]
    mailboxes: list[str]
    sites: list[str]
    """Addresses that fill a field of their own beside the message, such as the sender's website."""
    text: str
    """All of `values` but a person's name and `_subject`, in lower case."""
    links: list[str]
    """The addresses inside `text`, without their scheme."""
    words: str
    """`text` without its links, mailboxes and tags, folded."""
    tokens: list[str]
    """`words`, one by one."""
    hashes: Hashes
    """One for each of `tokens`."""
    disguised: list[str]
    rival: str = ""
    """Where no field's name settles which is the message, another value that could be it."""
    named: bool = False
    """Whether `body` is in a field whose name says that it is the message."""
    longest: str = ""
    """The longest of the values in `text`, which need not be `body`."""
    texts: Sequence[str] = ()
    """The values in `text` as they were typed, to be read by sentence and quoted."""


def host(link: str) -> str:
    """The host of an address, without `www.`."""
    match = _HOST.match(link)
    return match[1].rstrip(".") if match else ""


def read(fields: Mapping[str, object]) -> Message:
    """Sort the fields by what they hold. Field names only say whose name or address a value is."""
    values, texts, as_typed, names, mailboxes, disguised = [], [], [], [], [], []
    sites: list[str] = []
    references: list[str] = []
    candidates: list[tuple[int, str]] = []
    body, body_rank = "", (0, 0)
    for field, typed in _within_budget(texts_in(fields)):
        value, hidden = unmask(typed.strip())
        if not value:
            continue
        disguised += hidden
        role, exact = meaning_of(field)
        if " " not in value and "." in value:
            if _ADDRESS.fullmatch(value):
                mailboxes.append(value.lower())
                continue
            if role not in NAMES and _SITE.fullmatch(value):
                (references if role is Role.REFERENCE else sites).append(value)
                continue
        values.append(value)
        if role in NAMES and len(value) <= 100:
            names.append(value)
            # What a person is called says nothing about their message.
            if is_personal(value) and len(names) <= _MAX_NAMES:
                continue
        elif field == SUBJECT and _is_form_title(value):
            # `_subject` is nearly always the owner's own hidden field, the same on every message.
            continue
        else:
            fit = _NAMED if exact and role is Role.MESSAGE else _LIKE_A_MESSAGE.get(role, 1)
            if (rank := (fit, len(value))) > body_rank:
                body, body_rank = value, rank
            if fit == _NAMED or (role in _FREE_TEXT and _is_sentence(value)):
                candidates.append((fit, value))
        texts.append(value)
        as_typed.append(typed)
    if not body:
        # With no message beside them, the addresses and names are the message.
        values, sites = values + sites + references, []
        texts, as_typed, body = values, values, max(values, key=len, default="")
    text = "\n".join(texts).lower()
    tokens, links = words_and_links(text)
    rivals = [one for fit, one in candidates if one != body and (fit == _NAMED or body_rank[0] < _NAMED)]
    rival = max(rivals, key=len, default="")
    words = " ".join(tokens)
    about_text = text, links, words, tokens, hash_words(words), disguised
    about_body = rival, body_rank[0] == _NAMED, max(texts, key=len, default="")
    return Message(values, body, names, mailboxes, sites, *about_text, *about_body, as_typed)


def _is_form_title(subject: str) -> bool:
    if len(subject) > 100 or "://" in subject or "www." in subject or _PHONE_OR_PRICE.search(subject):
        return False
    if find_phrases(fold_words(subject.lower())).keys() & {"trade", "selling"}:
        return False
    return (subject.count(" ") < 6 and len(subject.encode()) <= 60) or bool(_FORM_TITLE.search(subject))


def _is_sentence(value: str) -> bool:
    if not value.isascii() and is_unspaced(value[-1 - (len(value) > 1)]):
        return len(value) >= 6
    words = value[:200].split()
    return len(words) >= 3 and sum(not word[0].isupper() and word[0].isalpha() for word in words) >= 2


def is_personal(name: str) -> bool:
    """Whether the value could be what somebody is called, in any script."""
    parts = name.split()
    if "/" in name or len(parts) > 5 or (len(name) > 20 and sum(map(is_unspaced, name)) > 20):
        return False
    return len(parts) <= 2 or not any(part[0].islower() and part not in _PARTICLES for part in parts)


def words_and_links(text: str) -> tuple[list[str], list[str]]:
    """The folded words of lower-case text, and its links."""
    links = []
    if "://" in text or "www." in text:
        # The source of a pasted script or image is not something that a reader is asked to visit.
        pieces = _LINK.split(_SOURCE.sub("", text) if "src=" in text else text)
        text, links = " ".join(pieces[::2]), pieces[1::2]
    if "<" in text or "[" in text:
        text = _TAG.sub(" ", text)
    if "@" in text:
        text = " ".join([word for word in text.split() if "@" not in word or len(word) > 80])
    return fold_words(text), links


def _within_budget(found: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Bound the work: keep the longest values, and both ends of any that is over its share."""
    if len(found) > MAX_VALUES:
        sizes = [len(value) for _, value in found]
        longest = sorted(range(len(found)), key=sizes.__getitem__, reverse=True)[:MAX_VALUES]
        found = [found[at] for at in sorted(longest)]
    sizes = [len(value) for _, value in found]
    if sum(sizes) <= MAX_CHARACTERS:
        return found
    left, share = MAX_CHARACTERS, 0
    for done, size in enumerate(sorted(sizes)):
        share = left // (len(sizes) - done)
        if size > share:
            break
        left -= size
    return [(name, _ends(value, share)) for name, value in found]


def _ends(value: str, size: int) -> str:
    if len(value) > size:
        # Blank padding would otherwise push the text out of both ends.
        value = " ".join(value.split())
    if len(value) <= size:
        return value
    tail = size // 3
    return f"{value[: size - tail - 1]}\n{value[-tail:]}"
