"""What an owner can say about a form's fields, where the guess is wrong."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationError, field_validator

from ..hosts import host_pattern
from ..policy import Strict, Words, explain

MAX_FORM_TEXT = 2_000

_Path = Annotated[str, Field(max_length=200)]
_Text = Annotated[str, Field(min_length=1, max_length=MAX_FORM_TEXT)]


class FieldSettings(Strict):
    """A field inside another is named by its path, such as `contact.email`."""

    name: Words = ()
    """The fields that hold the sender's name, in the order in which they are joined."""
    email: _Path = ""
    """The field that holds the sender's e-mail address."""
    subject: _Path = ""
    """The field that holds the subject."""
    message: _Path = ""
    """The field that holds the message."""
    form_texts: tuple[_Text, ...] = Field(default=(), max_length=100)
    """Texts that the form itself sends, in a field of their own or joined to the message. Not scored."""
    always_scored: Words = ()
    """Fields that the sender fills in, and that are never taken for the form's own text."""
    sites: Words = ()
    """Your own hosts, such as `example.com` or `*.example.com`. Links to them are not scored."""

    @field_validator("name", "always_scored", "sites")
    @classmethod
    def _few_and_short(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        if len(value) > 100 or any(len(item) > 300 for item in value):
            raise ValueError("give at most 100, of up to 300 characters each")
        return value

    @field_validator("form_texts")
    @classmethod
    def _on_one_line(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(" ".join(text.split()) for text in value if text.strip()))

    @field_validator("sites")
    @classmethod
    def _hosts(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        if "*" in value:
            raise ValueError("name your own hosts; * would let every link through")
        return tuple(dict.fromkeys(map(host_pattern, value)))


GUESS = FieldSettings()
"""The settings of a form whose owner has said nothing."""


def field_settings(given: Mapping[str, Any] | None) -> FieldSettings:
    """Check an owner's settings. Raises ValueError with a message that names the key at fault."""
    try:
        return FieldSettings.model_validate(given) if given else GUESS
    except ValidationError as error:
        raise ValueError(explain(error, FieldSettings, "fields.")) from None
