"""Saves and tests the mail account that an administrator enters in the console."""

import ipaddress
import re
import time
from collections.abc import Mapping
from dataclasses import replace

from ...errors import Conflict, Invalid
from ...models.encryption import encrypt
from ...models.mail_account import (
    PROVIDERS,
    MailAccount,
    Security,
    Transport,
    ascii_host,
    check_sender,
    is_recipient,
)
from ...models.records import Target
from ...models.states import DeliveryKind, DeliveryState
from ...runtime.mail_setup import PURPOSE
from ...services import Services
from ...store.outbox import mail_settings, outbox
from . import deliveries

_LONGEST = 1000
_HOST = re.compile(r"[a-z0-9_][a-z0-9_-]{0,62}(\.[a-z0-9_][a-z0-9_-]{0,62}){0,20}")


def save(services: Services, values: Mapping[str, str]) -> MailAccount:
    """`values` are the page's fields. An empty `secret` keeps the stored one if the log-in is the same."""
    if services.settings.smtp_url:
        raise Conflict("GATEPOST_SMTP_URL is set, and overrides these settings.")
    account = _parsed(values, services.settings.mail_from)
    with services.db.write() as connection:
        old = mail_settings.get(connection)
        # Otherwise anyone at this page could have the password sent to a server of their own.
        if not account.secret and old and _login(old) == _login(account):
            account = replace(account, secret=old.secret)
        if not account.secret and (account.username or account.transport != Transport.SMTP):
            again = " again, since the server or the user has changed" if old and old.secret else ""
            raise Invalid(f"secret: enter it{again}.")
        mail_settings.put(
            connection, replace(account, secret=encrypt(services.keys, PURPOSE, account.secret))
        )
    services.wake()
    return account


def remove(services: Services) -> None:
    with services.db.write() as connection:
        mail_settings.delete(connection)


def send_test(services: Services, recipient: str, seconds: float = 12) -> tuple[bool, str | None]:
    """Whether a worker sent a test mail within `seconds`, and the error if it failed."""
    if not is_recipient(recipient):
        raise Invalid(f"recipient: {recipient!r} is not an e-mail address.")
    if not services.mail.is_set_up():
        raise Conflict("Save an account first.")
    before = services.mail.pause()
    test = deliveries.send_test(services, None, Target(DeliveryKind.MAIL, recipient))
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(0.05)
        test, pause = deliveries.get(services, test.id), services.mail.pause()
        if test.state == DeliveryState.SENT:
            return True, None
        # Another waiting mail may have been the one to try the account.
        refused = pause.error if pause and pause.failures != (before.failures if before else 0) else None
        if error := test.error or refused:
            with services.db.write() as connection:
                outbox.withdraw(connection, test.id, services.now())
            return False, error
    return False, None


def _login(account: MailAccount) -> MailAccount:
    return replace(account, sender="", secret="")


def _parsed(values: Mapping[str, str], fixed_sender: str | None) -> MailAccount:
    def text(name: str, *, required: bool = True) -> str:
        value = values.get(name, "").strip()
        if len(value) > _LONGEST or not value.isprintable():
            raise Invalid(f"{name}: must be one line of up to {_LONGEST:,} characters.")
        if required and not value:
            raise Invalid(f"{name}: is required.")
        return value

    if (provider := PROVIDERS.get(name := text("provider"))) is None:
        raise Invalid("provider: is not one that Gatepost knows.")
    sender = fixed_sender or text("sender")
    try:
        check_sender(sender)
    except ValueError as error:
        raise Invalid(f"sender: {error}") from None
    account = MailAccount(name, sender, provider.host, secret=text("secret", required=False))
    if provider.transport == Transport.MICROSOFT:
        return replace(account, username=text("username"), tenant=text("tenant"))
    if provider.transport != Transport.SMTP:
        if not account.secret.isascii():
            raise Invalid("secret: holds a character that no key has. Copy it again.")
        return account
    if provider.host:
        return replace(account, username=text("username"))
    security = Security.TLS if values.get("security") == Security.TLS else Security.STARTTLS
    port = text("port", required=False) or ("465" if security == Security.TLS else "587")
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise Invalid("port: must be a number from 1 to 65535.")
    return replace(
        account,
        host=_host(text("host")),
        port=int(port),
        security=security,
        verify="verify" in values,
        username=text("username", required=bool(account.secret)),
    )


def _host(text: str) -> str:
    try:
        host = ascii_host(text.lower().rstrip("."))
        return host if _HOST.fullmatch(host) else str(ipaddress.ip_address(host.strip("[]")))
    except ValueError:
        raise Invalid("host: must be a host name such as smtp.example.com, without a port.") from None
