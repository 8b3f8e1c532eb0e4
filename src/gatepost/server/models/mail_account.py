"""The account that the server sends mail through, and presets for the common providers."""

import re
from dataclasses import dataclass, field
from email.utils import parseaddr
from enum import StrEnum
from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

import idna

from ...engine.mailboxes import valid_mailbox


class Transport(StrEnum):
    SMTP = "smtp"
    MICROSOFT = "microsoft"
    """SMTP with an OAuth2 token in place of a password."""
    RESEND = "resend"
    POSTMARK = "postmark"


class Security(StrEnum):
    STARTTLS = "starttls"
    """Required, with a valid certificate, before a log-in. Without a log-in it is used if offered."""
    TLS = "tls"


class Provider(NamedTuple):
    title: str
    about: str
    transport: Transport = Transport.SMTP
    host: str = ""
    """Empty if the administrator enters the host."""
    secret_name: str = "Password"


PROVIDERS = {
    "smtp": Provider("Any SMTP server", "Your host's or mail provider's server, or a Postfix of your own."),
    "gmail": Provider(
        "Gmail or Google Workspace",
        "Turn on 2-Step Verification and create an app password. Your usual password does not work.",
        host="smtp.gmail.com",
        secret_name="App password",
    ),
    "microsoft": Provider(
        "Microsoft 365",
        "Register an application in Entra with the permission SMTP.SendAsApp, and give it access to the "
        "sender's mailbox.",
        Transport.MICROSOFT,
        "smtp.office365.com",
        "Client secret",
    ),
    "fastmail": Provider(
        "Fastmail", "Create an app password for SMTP.", host="smtp.fastmail.com", secret_name="App password"
    ),
    "ses": Provider(
        "Amazon SES",
        "Create SMTP credentials, and verify the sender. The server is email-smtp.REGION.amazonaws.com.",
    ),
    "resend": Provider(
        "Resend",
        "Sends over HTTPS, so it works where SMTP is blocked. Verify the sender's domain first.",
        Transport.RESEND,
        "api.resend.com",
        "API key",
    ),
    "postmark": Provider(
        "Postmark",
        "Sends over HTTPS, so it works where SMTP is blocked. Confirm the sender's signature first.",
        Transport.POSTMARK,
        "api.postmarkapp.com",
        "Server API token",
    ),
}


@dataclass(frozen=True, slots=True)
class MailAccount:
    provider: str = "smtp"
    sender: str = ""
    host: str = ""
    port: int = 587
    security: Security = Security.STARTTLS
    verify: bool = True
    """Whether the server's certificate must be valid."""
    username: str = ""
    """For Microsoft 365, the application's client id."""
    secret: str = field(default="", repr=False)
    tenant: str = ""

    @property
    def transport(self) -> Transport:
        return PROVIDERS[self.provider].transport

    @property
    def address(self) -> str:
        """The sender's e-mail address, without its display name."""
        return ascii_domain(parseaddr(self.sender)[1])


class Pause(NamedTuple):
    """Why the mail account or a webhook is not being sent to, and when it is next tried."""

    error: str
    remedy: str
    failures: int
    since: int
    retry_at: int


def from_url(url: str, sender: str) -> MailAccount:
    """The account in `GATEPOST_SMTP_URL`."""
    parts = urlsplit(url)
    username, secret = unquote(parts.username or ""), unquote(parts.password or "")
    if parts.scheme in (Transport.RESEND, Transport.POSTMARK):
        return MailAccount(parts.scheme, sender, PROVIDERS[parts.scheme].host, secret=unquote(parts.netloc))
    if parts.scheme == Transport.MICROSOFT:
        host, tenant = PROVIDERS[parts.scheme].host, parts.hostname or ""
        return MailAccount(parts.scheme, sender, host, username=username, secret=secret, tenant=tenant)
    security, port = (Security.TLS, 465) if parts.scheme == "smtps" else (Security.STARTTLS, 587)
    verify = parse_qs(parts.query).get("verify") != ["no"]
    return MailAccount(
        "smtp", sender, parts.hostname or "", parts.port or port, security, verify, username, secret
    )


def ascii_host(host: str) -> str:
    """Encode a host name by IDNA 2008. Raises ValueError.

    Python's own codec follows IDNA 2003, which would turn `straße.example` into another domain.
    """
    return host if host.isascii() else idna.encode(host, uts46=True).decode()


def ascii_domain(address: str) -> str:
    local, _, domain = address.rpartition("@")
    return f"{local}@{ascii_host(domain)}"


def is_recipient(address: str) -> bool:
    """Whether this is an e-mail address. A host without a dot, as in `ann@intranet`, is allowed."""
    return valid_mailbox(f"{address}.example.com") is not None


def check_sender(sender: str) -> None:
    """Raises ValueError unless every mail server would take `sender` as a From address."""
    try:
        address = ascii_domain(parseaddr(sender)[1])
    except ValueError:
        address = ""
    if not re.fullmatch(r"[!-~]+@[\w.-]+", address):
        raise ValueError(
            "must be an address with only ASCII before the @, such as forms@example.com or "
            "Forms <forms@example.com>"
        )
