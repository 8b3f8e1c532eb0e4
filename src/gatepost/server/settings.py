"""The operator's settings, read from `GATEPOST_*` variables."""

import ipaddress
import os
import secrets
from functools import cached_property
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from ..engine.addresses import Networks
from ..engine.hosts import host_of
from ..engine.rates import parse_rates
from .errors import Invalid
from .models.mail_account import check_sender

MB = 1024 * 1024
_SCHEMES = {
    "database_url": ("postgresql", "postgres", "postgresql+psycopg", "sqlite"),
    "redis_url": ("redis", "rediss", "unix"),
    "files_url": ("s3",),
    "smtp_url": ("smtp", "smtps", "microsoft", "resend", "postmark"),
    "public_url": ("http", "https"),
    "review_url": ("http", "https"),
    "webhook_proxy": ("http", "https"),
}


class Settings(BaseSettings):
    """Each field is read from the variable `GATEPOST_` plus its name. `docs/settings.md` describes them."""

    model_config = SettingsConfigDict(env_prefix="GATEPOST_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("data")
    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    files_url: SecretStr | None = None
    counters: Literal["auto", "memory", "database"] = "auto"
    secret_key: SecretStr | None = None
    previous_secret_key: SecretStr | None = None
    public_url: str | None = None
    admin_token: SecretStr | None = None

    smtp_url: SecretStr | None = None
    mail_from: str | None = None
    mail_api_url: str | None = None
    max_attachment_bytes: int = Field(default=10 * MB, ge=0)
    outbound_allow: str = ""
    webhook_proxy: SecretStr | None = None

    trusted_proxies: str = ""
    client_ip_header: str = "X-Forwarded-For"
    dns_server: str | None = None
    turnstile_verify_url: str | None = None
    recaptcha_verify_url: str | None = None
    hcaptcha_verify_url: str | None = None

    review_url: str | None = Field(default=None, repr=False)
    review_model: str | None = None
    review_key: SecretStr | None = None
    review_daily_cap: int = Field(default=1000, ge=0)

    max_fields_bytes: int = Field(default=MB, ge=1)
    max_fields: int = Field(default=1000, ge=1)
    max_json_depth: int = Field(default=20, ge=1, le=100)
    max_files: int = Field(default=10, ge=0)
    max_file_bytes: int = Field(default=25 * MB, ge=0)
    body_timeout: float = Field(default=15, gt=0)
    unnamed_rate_limit: str = "20/minute"
    max_in_flight: int = Field(default=1000, ge=1)
    max_buffered_bytes: int = Field(default=16 * MB, ge=1)

    max_spam_bytes: int = Field(default=256 * MB, ge=1)
    max_spam_file_bytes: int = Field(default=1024 * MB, ge=0)
    keep_log_days: int = Field(default=30, ge=1)

    @field_validator(*_SCHEMES)
    @classmethod
    def _known_scheme(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None:
            return None
        schemes = _SCHEMES[str(info.field_name)]
        try:
            parts = urlsplit(reveal(value) if isinstance(value, SecretStr) else value)
            parts.port  # noqa: B018 - raises if it is no number
        except ValueError:
            # The parser's own message would quote a part of the password.
            raise ValueError("is not a URL; percent-encode any / ? # or @ in a password") from None
        if parts.scheme not in schemes:
            raise ValueError("must start with " + " or ".join(f"{scheme}://" for scheme in schemes[:2]))
        return value.rstrip("/") if isinstance(value, str) else value

    @field_validator("trusted_proxies", "outbound_allow")
    @classmethod
    def _networks(cls, value: str) -> str:
        networks(value)
        return value

    @field_validator("public_url")
    @classmethod
    def _plain_url(cls, value: str | None) -> str | None:
        if value and (not host_of(value) or any(sign in value for sign in "?#@ ")):
            raise ValueError("must be like https://forms.example.com or https://example.com/forms")
        return value

    @field_validator("review_url")
    @classmethod
    def _has_host(cls, value: str | None) -> str | None:
        if value and not urlsplit(value).hostname:
            raise ValueError("must be like http://127.0.0.1:11434/v1")
        return value

    @field_validator("dns_server")
    @classmethod
    def _resolver(cls, value: str | None) -> str | None:
        if value:
            place = urlsplit(f"//{value}")
            try:
                ipaddress.ip_address(place.hostname or "")
                place.port  # noqa: B018 - raises if it is no number
            except ValueError:
                raise ValueError("must be an address such as 192.0.2.53 or [::1]:5353") from None
        return value

    @field_validator("mail_from")
    @classmethod
    def _sender(cls, value: str | None) -> str | None:
        if value:
            check_sender(value)
        return value

    @field_validator("unnamed_rate_limit")
    @classmethod
    def _rates(cls, value: str) -> str:
        parse_rates(value)
        return value

    @property
    def sqlite_file(self) -> Path:
        """The database, unless `database_url` names another."""
        return self.data_dir / "gatepost.db"

    @cached_property
    def root_path(self) -> str:
        return urlsplit(self.public_url or "").path

    @property
    def review_destination(self) -> str | None:
        """Where a second opinion's text goes, for owners to read: the model and its host, with no secret."""
        if not self.review_url:
            return None
        host = urlsplit(self.review_url).netloc.rpartition("@")[2]
        return f"{self.review_model or 'The model'} at {host}"

    @property
    def verify_urls(self) -> dict[str, str]:
        urls = {
            "turnstile": self.turnstile_verify_url,
            "recaptcha": self.recaptcha_verify_url,
            "hcaptcha": self.hcaptcha_verify_url,
        }
        return {provider: url for provider, url in urls.items() if url}


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = [
            f"GATEPOST_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        ]
        raise Invalid("; ".join(faults)) from None


def reveal(secret: SecretStr | None) -> str:
    return secret.get_secret_value() if secret else ""


def networks(comma_list: str) -> Networks:
    return Networks(comma_list.replace(",", " ").split())


def load_secret(settings: Settings) -> str:
    """The configured secret, or the one that is generated into the data folder at first start."""
    if settings.secret_key:
        return reveal(settings.secret_key)
    path = settings.data_dir / "secret"
    if not path.exists():
        draft = path.with_name(f"secret.{secrets.token_hex(4)}")
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
            file.write(secrets.token_urlsafe(32))
            file.flush()
            os.fsync(file.fileno())
        try:
            # `os.link` fails if another process got there first, so all read the same complete secret.
            os.link(draft, path)
        except FileExistsError:
            pass
        finally:
            draft.unlink()
    return path.read_text().strip()
