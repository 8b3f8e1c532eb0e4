"""A form's policy: every value that shapes a verdict. The defaults are the `balanced` preset."""

import re
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from .hosts import host_pattern
from .rates import parse_rates
from .senders import SenderList


def _as_list(value: Any) -> Any:
    """Owners may type a list as one string, with commas or line breaks."""
    if isinstance(value, str):
        value = re.split(r"[,\n]", value)
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return tuple(dict.fromkeys(item.strip() for item in value if item.strip()))
    return value


Words = Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(max_length=5000)]
Points = Annotated[int, Field(ge=0, le=100)]
Threshold = Annotated[int, Field(ge=1, le=100)]


class Strict(BaseModel):
    """Refuses unknown keys, and keeps values, which may be secrets, out of its errors."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, use_attribute_docstrings=True
    )


class Captcha(Strict):
    provider: Literal["auto", "altcha", "turnstile", "recaptcha", "hcaptcha"] = "auto"
    """`altcha` is the built-in proof of work. `auto` is Turnstile if a secret is set, else built-in."""
    mode: Literal["always", "suspicious", "off"] = "suspicious"
    """When a CAPTCHA is asked for."""
    site_key: str = ""
    """The provider's public key, for its widget."""
    secret: str = Field(default="", repr=False)
    """The provider's secret key. It is never shown again."""
    min_score: float = Field(default=0.5, ge=0, le=1)
    """The lowest reCAPTCHA v3 score that passes."""
    action: str = ""
    """If set, the action that the provider must report."""
    version: Literal["auto", "v2", "invisible", "v3"] = "auto"
    """The kind of reCAPTCHA key; `v2` is the checkbox. `auto` is v3 if an action is set, else v2."""

    @model_validator(mode="before")
    @classmethod
    def _version_in_provider(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("version", "auto") == "auto":
            named = re.fullmatch(r"recaptcha.*(v2|v3|invisible)", str(data.get("provider")).lower())
            return data | {"version": named[1]} if named else data
        return data

    @field_validator("provider", mode="before")
    @classmethod
    def _other_spellings(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = re.sub(r"(?<=^recaptcha)([-_ ]?(v2|v3|invisible))+$", "", value.lower())
        return "altcha" if value in ("builtin", "built-in") else value

    @property
    def active_provider(self) -> str:
        if not self.secret:
            return "altcha"
        return "turnstile" if self.provider == "auto" else self.provider


class Thresholds(Strict):
    suspicious: Threshold = 30
    """From this score, a delivered submission is logged as suspicious."""
    challenge: Threshold = 50
    """From this score, a submission is held until its sender passes a challenge."""
    spam: Threshold = 70
    """From this score, a submission is spam."""
    block: Threshold | None = None
    """From this score, a submission is refused and not stored. Empty means never."""

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if not self.suspicious <= self.challenge <= self.spam <= (self.block or 100):
            raise ValueError("the order must be suspicious <= challenge <= spam <= block")
        return self


class Policy(Strict):
    """The settings that decide a verdict. Only the values that you pass override the preset."""

    rate_limit: str = "20/minute;60/10 minutes"
    """Posts allowed from one address, such as `10/minute`; several are joined by `;`. `off` is none."""
    refusals: Literal["told", "silent"] = "told"
    """Whether the rate limit, origin and CAPTCHA gates show an error, or report success and hold the post."""
    allowed_origins: Words = ()
    """Hosts whose pages may post and be redirected to, such as `example.com` or `*.example.com`."""
    honeypot_fields: Words = ("_gotcha", "_hp", "_honey", "_honeypot", "botcheck", "bot-field")
    """Fields that people leave empty. An empty list turns the gate off."""
    required_fields: Words = ()
    """Fields that must be filled in."""
    email_fields: Words = ()
    """Fields that must hold an e-mail address, if filled in."""
    timing: Literal["points", "strict", "off"] = "points"
    """Whether a post that is too fast or too old earns points, or is spam outright."""
    min_seconds: float = Field(default=2, ge=0, le=3600)
    """A post sooner than this after the page loaded is too fast."""
    max_age_hours: float = Field(default=24, gt=0, le=24 * 365)
    """A page older than this is stale."""
    behaviour: bool = True
    """Weigh the script's interaction counts and automation marks."""
    expect_script: bool = False
    """Challenge posts that come without the script's signals."""
    reputation: bool = True
    """Weigh recent spam from the same address, fingerprint or mailbox."""
    allowlist: Words = ()
    """Addresses, networks, mailboxes and mail domains whose posts are not scored."""
    blocklist: Words = ()
    """Addresses, networks, mailboxes and mail domains whose posts are spam."""
    content: bool = True
    """Score the text with the model, the rules and the owner's labels."""
    content_threshold: float = Field(default=0.7, gt=0, le=1)
    """A content score over this is spam."""
    keywords: Words = ()
    """Words and phrases that make a post spam, under every preset. Up to 5,000, of 500 characters each."""
    review: bool = False
    """Ask the operator's language model for a second opinion. Only the server does so."""
    captcha: Captcha = Captcha()
    thresholds: Thresholds = Thresholds()
    weights: dict[str, Points] = Field(default_factory=dict)
    """Other points for a finding, by its id."""
    monitor: bool = False
    """Score and log, but deliver everything."""
    keep_spam_days: int = Field(default=30, ge=0, le=36500)
    """How long spam is kept. With 0 it is counted and not stored."""
    keep_inbox_days: int | None = Field(default=None, ge=1, le=36500)
    """How long the inbox is kept. Empty means for ever."""

    @field_validator("rate_limit")
    @classmethod
    def _readable_rates(cls, value: str) -> str:
        parse_rates(value)
        return value

    @field_validator("allowed_origins")
    @classmethod
    def _hosts(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(host_pattern(host) for host in _as_list(",".join(value))))

    @field_validator("allowlist", "blocklist")
    @classmethod
    def _senders(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        SenderList(value)
        return value


NESTED: dict[str, type[BaseModel]] = {"captcha": Captcha, "thresholds": Thresholds}


def explain(error: ValidationError, model: type[BaseModel], prefix: str = "") -> str:
    """One line that names each faulty key, and for a typo the key that was probably meant."""
    faults = []
    for fault in error.errors():
        path = [str(part) for part in fault["loc"]]
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            known = (NESTED.get(path[0], model) if len(path) > 1 else model).model_fields
            close = get_close_matches(path[-1], known, 1)
            message = "unknown key" + (f"; did you mean {close[0]!r}?" if close else "")
        faults.append(f"{prefix}{'.'.join(path)}: {message}" if path else message)
    return "; ".join(faults)
