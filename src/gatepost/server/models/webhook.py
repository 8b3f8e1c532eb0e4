"""A form's webhook. Its formats, and the keys that each format adds, come from the table of channels."""

import re
from typing import TYPE_CHECKING, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from ...engine.hosts import host_of
from ...engine.policy import Strict
from ..delivery.channels import CHANNELS, DEFAULT_FORMAT
from ..delivery.channels.channel import Channel, Setting
from .encryption import is_encrypted

UNPRINTABLE = re.compile(r"[\x00-\x20\x7f]")
_SECRET = re.compile(r"whsec_([A-Za-z0-9+/]{4}){6,}([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?")
_LONGEST_SETTING = 2000
_KNOWN_BY_HOST = " and ".join(f"{channel.label}'s" for channel in CHANNELS.values() if channel.hosts)

if TYPE_CHECKING:
    Format = str
else:
    Format = Literal[tuple(CHANNELS)]


def _add_settings(schema: dict[str, Any]) -> None:
    """Lists every channel's settings in the API's document."""
    schema["additionalProperties"] = False
    for format, channel in CHANNELS.items():
        for setting in channel.settings:
            key = schema["properties"].setdefault(setting.name, {"type": "string", "description": ""})
            about = f"For `{format}`: {setting.label}. {setting.hint}"
            key["description"] = f"{key['description']} {about}".strip()
            if setting.secret:
                key["writeOnly"] = True


class Webhook(Strict):
    # The extra keys are the channel's settings, which `_check_settings` checks.
    model_config = ConfigDict(extra="allow", json_schema_extra=_add_settings)

    url: str = Field(max_length=2000)
    format: Format = Field(
        default=DEFAULT_FORMAT,
        description=f"Left out, it follows from the host for {_KNOWN_BY_HOST} own webhook addresses.",
    )
    disabled: bool = False
    """Also set when the receiver answers 410 Gone."""
    id: str = Field(default="", pattern=r"^[A-Za-z0-9_-]{0,40}$")
    secret: str = Field(default="", repr=False)
    """Generated if left out, and shown only in the reply that creates the webhook."""
    public_only: bool = False
    """Set by the server when a manager chose the URL. GATEPOST_OUTBOUND_ALLOW then does not apply."""

    @field_validator("url")
    @classmethod
    def _http(cls, value: str) -> str:
        value = value.strip()
        if not host_of(value) or UNPRINTABLE.search(value) or urlsplit(value).port == 0:
            raise ValueError("must be an http:// or https:// address")
        return value

    @field_validator("secret")
    @classmethod
    def _standard(cls, value: str) -> str:
        if value and not (_SECRET.fullmatch(value) or is_encrypted(value)):
            raise ValueError("must be whsec_ and then 18 or more bytes in base64; leave it out to get one")
        return value

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        declared = {setting.name: setting for setting in self.channel.settings}
        faults = [
            InitErrorDetails(type="extra_forbidden", loc=(name,), input=None)
            for name in self.settings
            if name not in declared
        ]
        for name, setting in declared.items():
            if fault := _setting_fault(setting, self.settings.get(name)):
                error = PydanticCustomError("setting", "{fault}", {"fault": fault})
                faults.append(InitErrorDetails(type=error, loc=(name,), input=None))
        if faults:
            raise ValidationError.from_exception_data("Webhook", faults, hide_input=True)
        return self

    def __repr_args__(self) -> Any:
        return [(name, value) for name, value in super().__repr_args__() if name not in self.secret_settings]

    @property
    def channel(self) -> Channel:
        return CHANNELS[self.format]

    @property
    def settings(self) -> dict[str, str]:
        """The values of its channel's settings."""
        return self.model_extra or {}

    @property
    def secret_settings(self) -> dict[str, str]:
        names = {setting.name for setting in self.channel.settings if setting.secret}
        return {name: value for name, value in self.settings.items() if name in names}

    @property
    def shown_settings(self) -> dict[str, str]:
        return {name: value for name, value in self.settings.items() if name not in self.secret_settings}

    @property
    def is_locked(self) -> bool:
        """Whether one of its secrets is still encrypted, because the server's secret key has changed."""
        return any(map(is_encrypted, (self.secret, *self.secret_settings.values())))

    @property
    def shown_url(self) -> str:
        """The URL without what would let a reader post to it: a password, or a secret path and query."""
        parts = urlsplit(self.url)
        if self.channel.url_is_secret:
            parts = parts._replace(path="/…", query="")
        if parts.password:
            parts = parts._replace(netloc=f"{parts.username}:…@{parts.netloc.rpartition('@')[2]}")
        return parts.geturl()


def _setting_fault(setting: Setting, value: object) -> str | None:
    if value is None:
        return "is required" if setting.required else None
    if isinstance(value, str) and setting.secret and is_encrypted(value):
        return None
    if not (isinstance(value, str) and value.isprintable() and len(value) <= _LONGEST_SETTING):
        return f"must be one line of text, of up to {_LONGEST_SETTING:,} characters"
    return None if re.fullmatch(setting.pattern, value) else f"is not valid. {setting.hint}".strip()
