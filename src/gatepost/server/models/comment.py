"""A blog comment, read from an Akismet request. The server variables and cookies in it are dropped."""

import html
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ...engine.hosts import host_of
from ...engine.names import NOT_DATA, last_text
from ...engine.tokens import Keys

_FIELDS = {
    "name": "comment_author",
    "email": "comment_author_email",
    "website": "comment_author_url",
    "message": "comment_content",
}
_JETPACK_SUBJECT = "contact_form_subject"
_JETPACK_FIELD = "contact_form_field_"
"""Jetpack's forms send each further field under this prefix, followed by a slug of the field's label."""
_GUARANTEED_SPAM = {"akismet-guaranteed-spam", "akismet-guaranteed-spam@example.com", "viagra-test-123"}
_NO_BREAK_HYPHEN = "\u2011"
"""Akismet's pages print the test values with it, and people copy them from there."""
_SPACING = re.compile(r"[\s\\]+")


@dataclass(frozen=True, slots=True)
class Comment:
    fields: dict[str, str]
    """Those of `name`, `email`, `website`, `message` and Jetpack's fields that were filled in.

    No other parameter is stored.
    """
    blog: str
    ip: str
    user_agent: str
    trap: str
    """The value of the field that `honeypot_field_name` names."""
    by_administrator: bool
    is_test: bool
    is_recheck: bool

    @classmethod
    def from_parameters(cls, sent: Mapping[str, Any]) -> Self:
        def text(name: str) -> str:
            return last_text(sent.get(name)).strip()

        trap = text("honeypot_field_name")
        fields = {name: value for name, parameter in _FIELDS.items() if (value := text(parameter))}
        if subject := text(_JETPACK_SUBJECT):
            fields["subject"] = subject
        for parameter in sent:
            if parameter.startswith(_JETPACK_FIELD) and parameter != trap and (value := text(parameter)):
                name = parameter.removeprefix(_JETPACK_FIELD)
                # The slug of a label in another script is empty.
                is_free = name[:1].isalnum() and name not in fields and name not in NOT_DATA
                fields[name if is_free else parameter] = value
        return cls(
            fields=fields,
            blog=text("blog"),
            ip=text("user_ip"),
            user_agent=text("user_agent"),
            trap=text(trap) if trap else "",
            by_administrator="administrator" in text("user_role").lower().replace(" ", "").split(","),
            is_test=text("is_test").lower() not in ("", "0", "false", "no"),
            is_recheck=bool(text("recheck_reason")),
        )

    @property
    def site(self) -> str | None:
        return host_of(self.blog)

    @property
    def is_guaranteed_spam(self) -> bool:
        """Whether a field holds exactly one of the values that Akismet documents for testing."""
        return any(text.replace(_NO_BREAK_HYPHEN, "-") in _GUARANTEED_SPAM for text in self.fields.values())

    def hash(self, keys: Keys, key_id: str) -> str:
        """A hash of the text, which links a correction to its check even if it lacks the author's details."""
        fields = self.fields
        answers = " ".join(fields[name] for name in sorted(fields) if name not in _FIELDS)
        text = fields.get("message") or answers or fields.get("email") or " ".join(fields.values())
        return keys.hash(f"comment {key_id} {_comparable(text)}")

    def has_author_of(self, fields: Mapping[str, Any]) -> bool:
        """False if both this comment and `fields` have a name or an e-mail address, and they differ."""
        shared = [name for name in ("name", "email") if name in fields and name in self.fields]
        return all(_comparable(fields[name]) == _comparable(self.fields[name]) for name in shared)


def _comparable(text: str) -> str:
    """Remove the differences that a blog makes when it saves a comment: spacing, backslashes and entities."""
    return _SPACING.sub("", html.unescape(text)).casefold()
