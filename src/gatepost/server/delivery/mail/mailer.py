"""What every way of sending mail has in common, and the choice between them."""

from email.message import EmailMessage
from typing import NamedTuple, Protocol

from ...models.mail_account import MailAccount, Transport
from .spooled_message import Bodies, SpooledMessage


class Mailer(Protocol):
    """Sends through one account. `send` and `check` raise DeliveryError."""

    def spool(self, message: EmailMessage, bodies: Bodies, folder: str | None) -> SpooledMessage:
        """Serialise the message as `send` needs it. This blocks."""

    async def send(self, spooled: SpooledMessage) -> None: ...

    async def check(self) -> None:
        """Try the account as far as is possible without sending."""

    async def close(self) -> None: ...


class Limits(NamedTuple):
    connections: int
    seconds_between: float = 0


def limits_of(account: MailAccount) -> Limits:
    host = account.host.lower()
    if account.transport == Transport.MICROSOFT or host.endswith((".office365.com", ".outlook.com")):
        # Microsoft allows 30 mails a minute and three connections. With one each, three processes fit.
        return Limits(1, 2)
    if host.endswith(".resend.com"):
        return Limits(1, 0.5)  # Two requests a second.
    return Limits(3)


def open_mailer(account: MailAccount, public_host: str, api_url: str | None = None) -> Mailer:
    """`api_url` replaces the address of the provider's HTTP service."""
    if account.transport in (Transport.RESEND, Transport.POSTMARK):
        from .apis import Postmark, Resend

        return (Resend if account.transport == Transport.RESEND else Postmark)(account, api_url)
    from .smtp import SmtpMailer

    if account.transport == Transport.MICROSOFT:
        from .microsoft import MicrosoftTokens

        return SmtpMailer(account, public_host, MicrosoftTokens(account, api_url))
    return SmtpMailer(account, public_host)
