"""`FormSpec` holds a form's saved settings; `Form` adds the id and the resolved policy."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field, field_validator

from ...engine.fields.settings import FieldSettings
from ...engine.hosts import host_of
from ...engine.mailboxes import valid_mailbox
from ...engine.policy import Strict, Words
from ...engine.submission import CompiledPolicy
from ...i18n import languages
from .recipients import NotifyRule, Recipients, checked_address, chosen_by
from .records import Target
from .states import DeliveryKind
from .webhook import UNPRINTABLE, Webhook

_SLUG = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_ALIAS = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@+-]{0,199}")


class AutoReply(Strict):
    subject: str = Field(default="We have your message", min_length=1, max_length=200)
    text: str = Field(min_length=1, max_length=5000)
    """Sent as it stands. Nothing that the visitor wrote goes into it."""
    per_recipient: int = Field(default=1, ge=1, le=100)
    """The most that one mailbox gets in 24 hours."""
    per_form: int = Field(default=100, ge=1, le=100_000)
    """The most that the form sends in 24 hours."""


class FormSpec(Strict):
    """The settings that an owner saves for a form. They are stored as JSON in `forms.spec`."""

    slug: str
    """The form's name in its URL."""
    name: str = Field(default="", max_length=200)
    about: str = Field(default="", max_length=500)
    """What the site does, and whom it wants to hear from. The second opinion is told this."""
    workspace: str = Field(default="default", max_length=64)
    """The slug of the workspace that it belongs to. Changing it moves the form."""
    preset: str = "balanced"
    aliases: Words = ()
    """Other names and access keys that reach this form."""
    notify: Recipients = ()
    """E-mail addresses that get each real message, unless a rule sends it elsewhere."""
    notify_rules: tuple[NotifyRule, ...] = Field(default=(), max_length=100)
    """A message that matches any of these goes to their recipients instead."""
    digest: bool = True
    """Mail the recipients a daily list of held messages that may be real, with links to deliver them."""
    from_name: str | None = Field(default=None, max_length=100)
    """The name that its mail comes from. The e-mail address stays the server's."""
    reply_to: str | None = Field(default=None, max_length=254)
    """Where answers to the auto-reply go. Left out, it is the first recipient."""
    webhooks: tuple[Webhook, ...] = Field(default=(), max_length=20)
    redirect: str | None = Field(default=None, max_length=2000)
    """Your own thank-you page: a URL, or a path on the posting site."""
    language: str = languages.AUTO
    """What visitors are answered in, unless their post names a language. `auto` follows their browser."""
    monthly_quota: int | None = Field(default=None, ge=0, le=10**12)
    """Real messages delivered in a calendar month (UTC). Later ones are held."""
    paused: bool = False
    subject: str | None = Field(default=None, max_length=300)
    """The mail's subject, with `{field}` for a field's value."""
    auto_reply: AutoReply | None = None
    fields: FieldSettings = FieldSettings()
    """Which field is which, and which texts and hosts are the form's own, where the guess is wrong."""
    policy: dict[str, Any] = Field(default_factory=dict)
    """Values that override the preset."""

    @field_validator("slug")
    @classmethod
    def _slug(cls, value: str) -> str:
        if not _SLUG.fullmatch(value):
            raise ValueError("use up to 64 letters, digits, - and _")
        return value

    @field_validator("aliases")
    @classmethod
    def _aliases(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        for alias in value:
            if not _ALIAS.fullmatch(alias):
                raise ValueError(f"{alias!r} may hold only letters, digits and . _ - + @")
        return value

    @field_validator("from_name")
    @classmethod
    def _one_line(cls, value: str | None) -> str | None:
        return " ".join((value or "").split()) or None

    @field_validator("reply_to")
    @classmethod
    def _mailbox(cls, value: str | None) -> str | None:
        if not (value := (value or "").strip()):
            return None
        if not value.rpartition("@")[0].isascii():
            raise ValueError("must have only ASCII letters before the @, as few mail servers take others")
        return checked_address(value)

    @field_validator("language")
    @classmethod
    def _language(cls, value: str) -> str:
        return languages.setting(value)

    @field_validator("redirect")
    @classmethod
    def _url_or_path(cls, value: str | None) -> str | None:
        if not (value := (value or "").strip()):
            return None
        if UNPRINTABLE.search(value) or not (host_of(value) or re.match(r"/(?![/\\])", value)):
            raise ValueError("must be an http(s) address, or a path that starts with /")
        return value

    @staticmethod
    def from_stored(text: str) -> "FormSpec":
        """Load saved settings. If they predate `digest`, it is off, so that an upgrade starts no new mail."""
        spec = FormSpec.model_validate_json(text)
        return spec if "digest" in spec.model_fields_set else spec.model_copy(update={"digest": False})

    @property
    def recipients(self) -> tuple[str, ...]:
        """Everyone who may get mail from the form, by a rule or without one."""
        by_rule = (address for rule in self.notify_rules for address in rule.notify)
        return tuple(dict.fromkeys((*self.notify, *by_rule)))

    def recipients_for(self, fields: Mapping[str, Any]) -> tuple[str, ...]:
        """Who gets the message with these fields."""
        return chosen_by(self.notify_rules, fields) or self.notify

    def has_destination(self, target: Target, fields: Mapping[str, Any] | None = None) -> bool:
        """Whether a delivery that was queued for `target` is still wanted. `fields` are its message's."""
        if target.kind == DeliveryKind.WEBHOOK:
            return any(hook.id == target.destination for hook in self.webhooks)
        if target.kind == DeliveryKind.AUTO_REPLY:
            return self.auto_reply is not None
        return target.destination in (self.recipients if fields is None else self.recipients_for(fields))

    @property
    def title(self) -> str:
        return self.name or self.slug

    @property
    def names(self) -> set[str]:
        """Every name that reaches the form. Case does not matter."""
        return {name.lower() for name in (self.slug, *self.aliases)}


@dataclass(frozen=True, slots=True)
class Form:
    """A saved form, ready for posts. `version` grows with each edit, and `labels_version` with each label."""

    id: int
    created_at: int
    version: int
    labels_version: int
    spec: FormSpec
    compiled: CompiledPolicy

    def targets(self, sender: str | None, fields: Mapping[str, Any] | None = None) -> list[Target]:
        """Where a real message goes. `sender` is the visitor's mailbox, for the auto-reply."""
        spec = self.spec
        targets = [Target(DeliveryKind.MAIL, address) for address in spec.recipients_for(fields or {})]
        # A disabled webhook gets its delivery too, so that it can be resent once the webhook is on.
        targets += [Target(DeliveryKind.WEBHOOK, hook.id) for hook in spec.webhooks]
        if spec.auto_reply and sender and (address := valid_mailbox(sender)):
            targets.append(Target(DeliveryKind.AUTO_REPLY, address))
        return targets

    def webhook(self, id: str) -> Webhook | None:
        return next((hook for hook in self.spec.webhooks if hook.id == id), None)
