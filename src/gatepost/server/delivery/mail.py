"""Handing mail to the operator's SMTP server."""

import asyncio
import contextlib
import socket
from email.utils import parseaddr
from typing import Any
from urllib.parse import unquote, urlsplit

import aiosmtplib

from .retries import DeliveryError
from .spooled_message import SpooledMessage

_COMMAND_TIMEOUT = 30
_TOTAL_TIMEOUT = 180
_BUFFERED = 512 * 1024


class Mailer:
    """An SMTP client for one server. It opens a connection for each mail."""

    def __init__(self, url: str, sender: str) -> None:
        self._url = urlsplit(url)
        self.sender = sender

    async def send(self, spooled: SpooledMessage) -> None:
        """Send to the message's one recipient."""
        url = self._url
        implicit_tls = url.scheme == "smtps"
        client = aiosmtplib.SMTP(
            hostname=url.hostname,
            port=url.port or (465 if implicit_tls else 587),
            use_tls=implicit_tls,
            # None upgrades when the server offers it. True insists, so that no password goes in the clear.
            start_tls=False if implicit_tls else True if url.username else None,
            username=unquote(url.username) if url.username else None,
            password=unquote(url.password or "") if url.username else None,
            timeout=_COMMAND_TIMEOUT,
            # The default looks up our own name in DNS, which can take many seconds.
            local_hostname=socket.gethostname(),
        )
        try:
            async with asyncio.timeout(_TOTAL_TIMEOUT):
                await client.connect()
                await _hand_over(client, parseaddr(self.sender)[1], spooled)
        except (aiosmtplib.SMTPException, OSError) as error:
            raise _explained(error, str(url.hostname)) from None
        else:
            # The mail is accepted by now, and a failed QUIT must not send it again.
            with contextlib.suppress(aiosmtplib.SMTPException, OSError):
                await client.quit(timeout=2)
        finally:
            client.close()


async def _hand_over(client: aiosmtplib.SMTP, sender: str, spooled: SpooledMessage) -> None:
    """MAIL, RCPT and DATA, with the body streamed. `spooled_message.py` says what that saves."""
    if client.last_ehlo_response is None:
        with contextlib.suppress(aiosmtplib.SMTPHeloError):  # `mail` then falls back on HELO.
            await client.ehlo()
    await client.mail(sender, options=[f"SIZE={spooled.size}"] if client.supports_extension("size") else [])
    await client.rcpt(spooled.recipient)
    reply = await client.execute_command(b"DATA")
    if reply.code == aiosmtplib.SMTPStatus.start_input:
        transport: Any = client.transport
        for chunk in spooled.chunks():
            while transport.get_write_buffer_size() > _BUFFERED and not transport.is_closing():
                await asyncio.sleep(0.01)
            if transport.is_closing():
                raise aiosmtplib.SMTPServerDisconnected("the server hung up during the mail")
            transport.write(chunk)
        reply = await client.execute_command(b".", timeout=_TOTAL_TIMEOUT)
    if reply.code != aiosmtplib.SMTPStatus.completed:
        raise aiosmtplib.SMTPDataError(reply.code, reply.message)


def _explained(error: Exception, host: str) -> DeliveryError:
    if isinstance(error, aiosmtplib.SMTPAuthenticationError):
        return DeliveryError(f"{host} refused the user name or password in GATEPOST_SMTP_URL.")
    if isinstance(error, aiosmtplib.SMTPResponseException):
        # Only a refusal of this recipient or this message is final. The rest is the operator's to mend.
        about_this_mail = isinstance(error, aiosmtplib.SMTPRecipientRefused | aiosmtplib.SMTPDataError)
        permanent = error.code == 552 or (about_this_mail and error.code >= 500 and error.code != 530)
        return DeliveryError(f"{host} answered {error.code} {error.message[:300]}", permanent=permanent)
    if "STARTTLS" in str(error):
        return DeliveryError(f"{host} does not offer STARTTLS, so the password was not sent.")
    return DeliveryError(f"The connection to {host} failed: {str(error)[:300] or 'no answer in time'}")
