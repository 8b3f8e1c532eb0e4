"""A form's recipients, and the owner's rules that choose among them by a field's value."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator

from ...engine.fields.values import texts_in
from ...engine.mailboxes import valid_mailbox
from ...engine.policy import Strict, Words
from .records import text_of


def checked_address(address: str) -> str:
    # The added suffix lets a host without a dot pass, as in `ann@intranet`.
    local, _, domain = address.rpartition("@")
    if not valid_mailbox(f"{local}@{domain}.example.com"):
        raise ValueError(f"{address!r} is not an e-mail address")
    return address


Recipients = Annotated[Words, AfterValidator(lambda addresses: tuple(map(checked_address, addresses)))]


class NotifyRule(Strict):
    """Sends a message to other recipients when a field has a certain value."""

    field: str = Field(max_length=200)
    """The field's name, or a path such as `order.kind`."""
    equals: str = Field(max_length=200)
    """Case does not matter. Of a field with several values, one must be this."""
    notify: Recipients
    """Who gets such a message."""

    @field_validator("field", "equals", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        if isinstance(value, str | int | float) and not (value := text_of(value).strip()):
            raise ValueError("must not be empty")
        return value

    @field_validator("notify")
    @classmethod
    def _not_empty(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        if not value:
            raise ValueError("give at least one address")
        return value


def chosen_by(rules: Sequence[NotifyRule], fields: Mapping[str, Any]) -> tuple[str, ...]:
    """The recipients of every rule that these fields match, each once."""
    if not rules:
        return ()
    texts = texts_in(fields)
    values = {name: _values(name, fields, texts) for name in {rule.field for rule in rules}}
    matching = (rule for rule in rules if _folded(rule.equals) in values[rule.field])
    return tuple(dict.fromkeys(address for rule in matching for address in rule.notify))


def _values(name: str, fields: Mapping[str, Any], texts: Sequence[tuple[str, str]]) -> set[str]:
    name = name.removesuffix("[]")
    found = [text for path, text in texts if path.removesuffix("[]") == name]
    # JSON may hold numbers and booleans, which are not among the texts.
    value: Any = fields
    for key in [name] if name in fields else name.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    items = value if isinstance(value, list) else [value]
    found += [text_of(item) for item in items if isinstance(item, int | float)]
    return {_folded(text) for text in found if len(text) <= 1000}


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
