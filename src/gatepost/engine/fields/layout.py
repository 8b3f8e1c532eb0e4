"""What is known about one form's fields, from its owner and from its past posts."""

from collections.abc import Mapping
from enum import StrEnum
from hashlib import blake2b
from typing import Any, NamedTuple

from .joined import is_passage, message_paths, without
from .settings import GUESS, FieldSettings
from .values import texts_in


class Why(StrEnum):
    """Why a value counts as the form's."""

    DECLARED = "declared"
    CONSTANT = "constant"
    CONSENT = "consent"
    TRACKING = "tracking"
    OWN_PAGE = "own-page"


class History(NamedTuple):
    """What a form's past posts show. It is kept only in memory."""

    constants: frozenset[bytes] = frozenset()
    """The `digest` of each text that the form sends with every post."""
    sites: tuple[str, ...] = ()
    """The hosts that posts marked as legit came from."""
    joined: tuple[str, ...] = ()
    """The passages that the form joins to every message, longest first."""
    notices: tuple[str, ...] = ()
    """The notices that were found in messages. A label from an earlier release may include them."""
    repeated: tuple[str, ...] = ()
    """Passages that several delivered messages share, be they the form's or everyday phrases."""


class Layout:
    """A form's field settings and history, made ready for posts. `sites` are hosts known to be its own."""

    __slots__ = ("constants", "declared", "joined", "settings", "sites")

    def __init__(
        self, settings: FieldSettings = GUESS, history: History | None = None, sites: tuple[str, ...] = ()
    ) -> None:
        history = history or History()
        self.settings = GUESS if settings == GUESS else settings
        self.declared = frozenset(map(digest, settings.form_texts))
        self.constants = history.constants
        declared = sorted(filter(is_passage, settings.form_texts), key=len, reverse=True)
        self.joined = (*declared, *history.joined)
        """The passages to cut out of a message."""
        self.sites = tuple(site for site in (*settings.sites, *sites, *history.sites) if site != "*")

    def applied(self, fields: Mapping[str, object], supplied: list[tuple[str, Why]]) -> dict[str, Any]:
        """The settings under which a form with no history would read these fields as this one did.

        They are stored with the submission, so that its export can be scored as the server scored it.
        """
        if self.settings is GUESS and not (self.sites or self.constants or self.joined):
            return {}
        texts = texts_in(fields)
        roles = ("name", "subject", "message", "always_scored")
        known: dict[str, Any] = {role: getattr(self.settings, role) for role in roles}
        if paths := {path for path, why in supplied if why in (Why.DECLARED, Why.CONSTANT)}:
            own = self.declared | self.constants
            found = (value for path, value in texts if path in paths and digest(value) in own)
            known["form_texts"] = list(dict.fromkeys(found))[:100]
        if self.joined:
            paths = message_paths(texts, self.settings)
            cut = [
                found for path, value in texts if path in paths for found in without(value, self.joined)[1]
            ]
            known["form_texts"] = list(dict.fromkeys([*known.get("form_texts", ()), *cut]))[:100]
        if linked := " ".join(value.lower() for _, value in texts if "://" in value or "www." in value):
            cited = (site for site in self.sites if site.lstrip("*.").removeprefix("www.") in linked)
            known["sites"] = list(dict.fromkeys(cited))[:100]
        return {key: value for key, value in known.items() if value}


def digest(text: str) -> bytes:
    """Identifies a text, however it is spaced."""
    return blake2b(" ".join(text.split()).encode("utf-8", "surrogatepass"), digest_size=12).digest()


UNKNOWN = Layout()
