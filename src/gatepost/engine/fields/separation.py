"""Separates what the sender wrote from what the form supplied. Scoring and learning read only the former.

A sender can forge `Origin`, a field's name and repetition, so none of them is enough to hide a text.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .consent import is_consent, without_consent
from .joined import has_words, message_paths, notices_in, without
from .layout import UNKNOWN, Layout, Why, digest
from .own_links import is_about_a_page, without_links_to
from .rich_text import flatten
from .settings import MAX_FORM_TEXT, FieldSettings
from .values import texts_in
from .vocabulary import NAMES, Role, meaning_of

_MAX_EXAMINED = 200
_MAX_CHARACTERS = 50_000
"""Texts past these limits are passed on as they are, which bounds the work."""
_CODE = re.compile(r"[A-Za-z0-9_=+|%-]{1,200}")
_MESSAGE_OR_NOTICE = re.compile(r"(?:text|notes?|description)\]?$", re.IGNORECASE)
"""Names that forms give both to the message and to a text of their own."""


class Written(NamedTuple):
    fields: Mapping[str, object]
    """What the sender wrote."""
    supplied: list[tuple[str, Why]]
    """The paths of the values that were left out."""
    without_origin: Mapping[str, object] | None = None
    """`fields` without its links to the posting site, if only `Origin` says that the site is the form's."""


def separate(
    fields: Mapping[str, object],
    layout: Layout = UNKNOWN,
    origin: str | None = None,
    *,
    keep_joined: bool = False,
) -> Written:
    """Split a post's fields. `origin` is the host that it claims to come from.

    With `keep_joined`, the passages that past posts or the owner say are the form's stay in the message.
    """
    texts = texts_in(fields)
    kept: list[tuple[str, str]] = []
    supplied: list[tuple[str, Why]] = []
    budget = _MAX_CHARACTERS
    has_choice = len(texts) > 1 and sum(_is_said(*text) for text in texts[:_MAX_EXAMINED]) > 1
    messages = (
        message_paths(texts[:_MAX_EXAMINED], layout.settings) if layout.joined and not keep_joined else ()
    )
    for place, (path, value) in enumerate(texts):
        if place < _MAX_EXAMINED and len(value) <= budget:
            budget -= len(value)
            value, why = _examine(path, value, layout, origin, has_choice)
            if why:
                supplied.append((path, why))
            elif _is_prose(value) and path not in layout.settings.always_scored:
                value = _without_joined(value, layout.joined if path in messages else ())
        if value:
            kept.append((path, value))
    if len(texts) > _MAX_EXAMINED or sum(len(value) for _, value in kept) > _MAX_CHARACTERS:
        origin = None
    if origin and (pages := _posting_pages(kept, origin)):
        supplied += [(path, Why.OWN_PAGE) for path, _ in pages]
        kept = [text for text in kept if text not in pages]
    settings = layout.settings
    if settings.name or settings.message or settings.subject:
        kept = _under_usual_names(kept, settings)
    own = fields if kept == texts else _as_fields(kept)
    return Written(own, supplied, _without_origin(kept, origin) if origin else None)


def split_consent_fields(
    fields: Mapping[str, object], settings: FieldSettings
) -> tuple[Mapping[str, object], Mapping[str, object]]:
    """The other fields, and those whose name says that they hold a consent notice."""
    texts = texts_in(fields)
    named = {path for path, _ in texts if meaning_of(path).role is Role.CONSENT} - set(settings.always_scored)
    return (
        _as_fields([text for text in texts if text[0] not in named]),
        _as_fields([text for text in texts if text[0] in named]),
    )


def _examine(
    path: str, typed: str, layout: Layout, origin: str | None, has_choice: bool
) -> tuple[str, Why | None]:
    """What the sender wrote of one value, and if that is nothing, why.

    `has_choice` says that the post has more than one text that could be its message.
    """
    settings, (role, exact) = layout.settings, meaning_of(path)
    value = flatten(typed)
    if layout.sites and _has_link(value):
        value = without_links_to(value, layout.sites).strip()
        if not value:
            return "", Why.OWN_PAGE
    if path == settings.message or path in settings.always_scored:
        return value, None
    if (layout.declared or layout.constants) and len(typed) <= MAX_FORM_TEXT:
        if (known := digest(typed)) in layout.declared:
            return "", Why.DECLARED
        if known in layout.constants and path != "message":
            return "", Why.CONSTANT
    if role is Role.MESSAGE and exact and not (has_choice and _MESSAGE_OR_NOTICE.search(path[-20:])):
        return value, None
    if role is Role.TRACKING and _CODE.fullmatch(value):
        return "", Why.TRACKING
    if role is not Role.CONSENT and not _is_prose(value):
        return value, None
    # A notice may link to the site's privacy policy.
    if is_consent(without_links_to(value, [origin]) if origin and _has_link(value) else value):
        return "", Why.CONSENT
    return without_consent(value) if role is Role.CONSENT else value, None


def _without_joined(value: str, joined: Sequence[str]) -> str:
    """The value without the form's passages and without notices, unless they are all that it says."""
    rest = without(value, joined)[0] if joined else value
    if notices := notices_in(rest):
        rest = without(rest, notices)[0]
    return rest if rest != value.strip() and has_words(rest) else value


def _posting_pages(texts: list[tuple[str, str]], origin: str) -> list[tuple[str, str]]:
    """The fields that hold only an address on the posting site, and that the page is likely to have filled.

    Beside a message, such a field may be the "website" that a comment is sent to promote.
    """
    pages = [
        (path, value)
        for path, value in texts
        if " " not in value and _has_link(value) and not without_links_to(value, [origin])
    ]
    if pages and any(_is_said(*text) for text in texts if text not in pages):
        return [(path, value) for path, value in pages if meaning_of(path).role is Role.REFERENCE]
    return pages


def _is_said(path: str, value: str) -> bool:
    role = meaning_of(path).role
    return role is Role.MESSAGE or (role not in NAMES and _is_prose(value))


def _has_link(value: str) -> bool:
    return "://" in value or "www." in value


def _is_prose(value: str) -> bool:
    return value.count(" ") > 2 or (len(value) > 5 and not value.isascii())


def _under_usual_names(texts: list[tuple[str, str]], settings: FieldSettings) -> list[tuple[str, str]]:
    """Rename the fields that the owner named, so that the filter's own guess agrees."""
    usual = {**dict.fromkeys(settings.name, "name"), settings.subject: "subject", settings.message: "message"}
    usual.pop("", None)
    if any(path == settings.message for path, _ in texts):
        usual = {path: "other" for path, _ in texts if meaning_of(path).role is Role.MESSAGE} | usual
    return [(usual.get(path, path), value) for path, value in texts]


def _without_origin(texts: list[tuple[str, str]], origin: str) -> dict[str, list[str]] | None:
    if not any(_has_link(value) for _, value in texts):
        return None
    shorter = [(path, without_links_to(value, [origin])) for path, value in texts]
    if shorter == texts or not is_about_a_page("\n".join(value[:2000] for _, value in texts)):
        return None
    return _as_fields(shorter)


def _as_fields(texts: list[tuple[str, str]]) -> dict[str, list[str]]:
    fields: dict[str, list[str]] = {}
    for path, value in texts:
        fields.setdefault(path, []).append(value)
    return fields
