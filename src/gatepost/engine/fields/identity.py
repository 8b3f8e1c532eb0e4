"""Finds the sender's name, mailbox, subject and message, under any field name and at any depth."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..mailboxes import address_in
from ..names import SUBJECT
from .consent import is_consent
from .settings import GUESS, FieldSettings
from .values import texts_in
from .vocabulary import NAMES, Meaning, Role, meaning_of

_MAX_TEXTS = 500
_MAX_CANDIDATES = 20
_REPLY_FIELDS = ("_replyto", "replyto", "email", "Email")
_FAMILY_FIRST = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")
_NEVER_THE_MESSAGE = (Role.CONSENT, Role.TRACKING, Role.SUBJECT, *NAMES)


class Identity(NamedTuple):
    """What was found. A text that was not is empty."""

    name: str
    mailbox: str | None
    subject: str
    message: str
    paths: FieldSettings
    """The fields that they came from."""


class _Text(NamedTuple):
    path: str
    value: str
    meaning: Meaning


_NOTHING = _Text("", "", Meaning(Role.OTHER))


def identify(fields: Mapping[str, object], settings: FieldSettings = GUESS) -> Identity:
    """Say who sent these fields, and what. A field that the owner named wins over any guess."""
    texts = _texts(fields)
    mailbox = _mailbox(texts, settings)
    taken = {settings.email, settings.subject, settings.message, *settings.name}
    free = [text for text in texts if text.path not in taken and text.value != mailbox.value]
    names = [_named(texts, path) for path in settings.name] if settings.name else _names(free)
    subject = _named(texts, settings.subject) if settings.subject else _subject(free)
    if settings.message:
        message = _named(texts, settings.message)
    else:
        message = _message([text for text in free if text not in names and text is not subject], settings)
    paths = FieldSettings.model_construct(
        name=tuple(text.path for text in names if text.value),
        email=mailbox.path,
        subject=subject.path,
        message=message.path,
    )
    name = " ".join(" ".join(text.value[:200] for text in names).split())
    return Identity(name, mailbox.value or None, subject.value, message.value, paths)


def find_mailbox(fields: Mapping[str, object], settings: FieldSettings = GUESS) -> str | None:
    """The mailbox that `identify` finds, at less cost."""
    if not settings.email and "_replyto" not in fields and "replyto" not in fields:
        usual = fields.get("email")
        if isinstance(usual, str) and (address := address_in(usual)):
            return address
    return _mailbox(_texts(fields, "@"), settings).value or None


def _texts(fields: Mapping[str, object], holding: str = "") -> list[_Text]:
    found = [(path, value) for path, value in texts_in(fields) if holding in value and not value.isspace()]
    return [_Text(path, value.strip(), meaning_of(path)) for path, value in found[:_MAX_TEXTS]]


def _named(texts: list[_Text], path: str) -> _Text:
    return next((text for text in texts if text.path == path), _NOTHING)


def _first(texts: list[_Text], role: Role) -> _Text:
    """The first field with this role, preferring one whose name says nothing else."""
    fitting = (text for text in texts if text.meaning.role is role)
    return max(fitting, key=lambda text: text.meaning.exact, default=_NOTHING)


def _mailbox(texts: list[_Text], settings: FieldSettings) -> _Text:
    boxes = [text for text in texts if address_in(text.value) and text.value not in settings.form_texts]
    if settings.email:
        return _named(boxes, settings.email)
    for path in _REPLY_FIELDS:
        if (box := _named(boxes, path)).value:
            return box
    if (box := _first(boxes, Role.EMAIL)).value:
        return box
    # With no name to go by, only a lone address is safe to answer.
    others = [box for box in boxes if box.meaning.role not in (Role.OTHER_EMAIL, Role.MESSAGE, Role.SUBJECT)]
    return others[0] if len({box.value.lower() for box in others}) == 1 else _NOTHING


def _names(texts: list[_Text]) -> list[_Text]:
    whole, given, family = (_first(texts, role) for role in NAMES)
    if whole.value and not whole.meaning.exact and (given.meaning.exact or family.meaning.exact):
        whole = _NOTHING
    if given.value and family.value:
        parts = [given, family]
    elif whole.value:
        # Beside `prénom`, `nom` is the family name; beside `apellidos`, `nombre` is the given one.
        parts = [text for text in (given, whole, family) if text is whole or text.value not in whole.value]
    elif given.value or family.value:
        parts = [given if given.value else family]
    else:
        parts = [text for text in texts if text.meaning.role is Role.UNNAMED and _is_name(text.value)][:1]
    return parts[::-1] if all(_FAMILY_FIRST.match(text.value) for text in parts) else parts


def _is_name(value: str) -> bool:
    words = value[:80].split()
    return 2 <= len(words) <= 3 and all(word.istitle() and word.replace("-", "").isalpha() for word in words)


def _subject(texts: list[_Text]) -> _Text:
    return control if (control := _named(texts, SUBJECT)).value else _first(texts, Role.SUBJECT)


def _message(texts: list[_Text], settings: FieldSettings) -> _Text:
    def rank(text: _Text) -> tuple[bool, bool, bool, int]:
        named = text.meaning.role is Role.MESSAGE
        is_prose = " " in text.value or not text.value.isascii()
        return (
            text.path.lower() == "message",
            named and text.meaning.exact,
            named or is_prose,
            len(text.value),
        )

    for text in sorted(texts, key=rank, reverse=True)[:_MAX_CANDIDATES]:
        if text.meaning == (Role.MESSAGE, True):
            return text
        supplied = (
            text.value in settings.form_texts or text.value.startswith("data:") or is_consent(text.value)
        )
        if not supplied and text.meaning.role not in _NEVER_THE_MESSAGE:
            return text
    return _NOTHING
