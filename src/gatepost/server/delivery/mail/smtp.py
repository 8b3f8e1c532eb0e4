"""Hands mail to an SMTP server, over connections that stay open while there is more to send."""

import asyncio
import contextlib
import ipaddress
import socket
from collections.abc import Iterator
from email.message import EmailMessage
from typing import TYPE_CHECKING, Any

import aiosmtplib

from ....backends.http.certificates import certificate_remedy, tls_context
from ...models.mail_account import MailAccount, Security, ascii_host
from ..retries import AFTER_REFUSAL, BRIEF, DeliveryError, PausingError
from .smtp_replies import Stage, explain
from .spooled_message import Bodies, SpooledMessage, spool_mime

if TYPE_CHECKING:
    from .microsoft import MicrosoftTokens

_COMMAND_TIMEOUT = 30
_TOTAL_TIMEOUT = 180
_IDLE_SECONDS = 15
_BUFFERED = 512 * 1024
_FAILURES = (aiosmtplib.SMTPException, OSError)


class SmtpMailer:
    """An SMTP client for one account. The caller limits how many mails it sends at once."""

    def __init__(
        self, account: MailAccount, public_host: str, tokens: "MicrosoftTokens | None" = None
    ) -> None:
        self._account = account
        self._name = greeting_name(public_host, account.address.rpartition("@")[2], socket.gethostname())
        self._tokens = tokens
        self._idle: dict[aiosmtplib.SMTP, asyncio.TimerHandle] = {}
        self._quitting: set[asyncio.Task[None]] = set()

    def spool(self, message: EmailMessage, bodies: Bodies, folder: str | None) -> SpooledMessage:
        return spool_mime(message, bodies, folder)

    async def send(self, spooled: SpooledMessage) -> None:
        client = await self._begin(spooled)
        try:
            with self._explaining(Stage.RECIPIENT):
                await client.rcpt(spooled.recipient, encoding="utf-8")
            with self._explaining(Stage.CONTENT):
                await _send_data(client, spooled)
        except DeliveryError:
            # A refusal leaves the connection usable, which saves the next mail a log-in.
            await self._reset(client)
            raise
        except BaseException:
            client.close()
            raise
        self._keep(client)

    async def check(self) -> None:
        client = await self._connect()
        try:
            with self._explaining(Stage.SENDER):
                await client.mail(self._account.address)
        finally:
            await _quit(client)

    async def close(self) -> None:
        for client in list(self._idle):
            self._retire(client)
        await asyncio.gather(*self._quitting)
        if self._tokens:
            await self._tokens.close()

    async def _begin(self, spooled: SpooledMessage) -> aiosmtplib.SMTP:
        """A connection that has accepted MAIL FROM."""
        if self._idle:
            client, timer = self._idle.popitem()
            timer.cancel()
            # The server may have hung up meanwhile, or may take only so many mails on one connection.
            with contextlib.suppress(DeliveryError):
                return await self._send_mail_from(client, spooled)
        return await self._send_mail_from(await self._connect(), spooled)

    async def _send_mail_from(self, client: aiosmtplib.SMTP, spooled: SpooledMessage) -> aiosmtplib.SMTP:
        options = [f"SIZE={spooled.size}"] if client.supports_extension("size") else []
        try:
            if not spooled.recipient.isascii():
                if not client.supports_extension("smtputf8"):
                    raise DeliveryError(
                        f"{self._account.host} does not offer SMTPUTF8, which an address with letters "
                        "outside ASCII before the @ needs.",
                        permanent=True,
                    )
                options.append("SMTPUTF8")
            with self._explaining(Stage.SENDER):
                await client.mail(self._account.address, options=options)
        except BaseException:
            client.close()
            raise
        return client

    async def _connect(self) -> aiosmtplib.SMTP:
        account = self._account
        implicit_tls = account.security == Security.TLS
        token = await self._tokens.get() if self._tokens else None
        # With no password to protect, STARTTLS is optional, so a self-signed certificate is accepted.
        verify = account.verify and (implicit_tls or bool(account.username))
        client = aiosmtplib.SMTP(
            hostname=account.host,
            port=account.port,
            use_tls=implicit_tls,
            # Insist on it, so that no password goes in the clear.
            start_tls=bool(account.username) and not implicit_tls,
            validate_certs=verify,
            tls_context=await asyncio.to_thread(tls_context, "smtp") if verify else None,
            timeout=_COMMAND_TIMEOUT,
            local_hostname=self._name,
        )
        try:
            with self._explaining(Stage.GREETING):
                await client.connect()
                await _greet(client)
                if client.supports_extension("starttls") and not client.get_transport_info("sslcontext"):
                    await _try_tls(client)
            with self._explaining(Stage.LOGIN):
                if token:
                    await client.auth_xoauth2(account.address, token)
                elif account.username:
                    await _log_in(client, account)
        except BaseException:
            client.close()
            if self._tokens:
                self._tokens.forget()
            raise
        return client

    async def _reset(self, client: aiosmtplib.SMTP) -> None:
        try:
            await client.rset(timeout=2)
        except _FAILURES:
            client.close()
        else:
            self._keep(client)

    def _keep(self, client: aiosmtplib.SMTP) -> None:
        self._idle[client] = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._retire, client)

    def _retire(self, client: aiosmtplib.SMTP) -> None:
        self._idle.pop(client).cancel()
        self._quitting.add(task := asyncio.create_task(_quit(client)))
        task.add_done_callback(self._quitting.discard)

    @contextlib.contextmanager
    def _explaining(self, stage: Stage) -> Iterator[None]:
        try:
            yield
        except aiosmtplib.SMTPResponseException as error:
            raise explain(self._account.host, stage, error.code, error.message) from None
        except _FAILURES as error:
            raise _connection_error(self._account, stage, str(error)) from None


def greeting_name(*hosts: str) -> str:
    """The first full name in `hosts`, for EHLO. Google's relay and a strict Postfix refuse a bare one."""
    for host in hosts:
        try:
            ipaddress.ip_address(host)
        except ValueError:
            if "." in host:
                return ascii_host(host)
    return "[127.0.0.1]"


async def _greet(client: aiosmtplib.SMTP) -> None:
    try:
        await client.ehlo()
    except aiosmtplib.SMTPHeloError:
        if not client.is_connected:
            raise
        await client.helo()


async def _try_tls(client: aiosmtplib.SMTP) -> None:
    try:
        await client.starttls()
    except aiosmtplib.SMTPResponseException:
        return  # Postfix offers STARTTLS even when its certificate is missing.
    await _greet(client)


async def _log_in(client: aiosmtplib.SMTP, account: MailAccount) -> None:
    # `login` tries every method that is offered, and the provider would count each as a failed log-in.
    offered: list[str] = [
        method for method in ("plain", "login", "cram-md5") if method in client.server_auth_methods
    ]
    if not offered:
        raise PausingError(
            f"{account.host} offers no way to log in with a password.",
            "Check the port, or leave the user name empty if the server needs none.",
            AFTER_REFUSAL,
        )
    client.server_auth_methods = offered[:1]
    await client.login(account.username, account.secret)


async def _send_data(client: aiosmtplib.SMTP, spooled: SpooledMessage) -> None:
    """DATA, with the body streamed. `spooled_message.py` says what that saves."""
    reply = await client.execute_command(b"DATA")
    if reply.code == aiosmtplib.SMTPStatus.start_input:
        transport: Any = client.transport
        try:
            async with asyncio.timeout(_TOTAL_TIMEOUT):
                for chunk in spooled.chunks():
                    while transport.get_write_buffer_size() > _BUFFERED and not transport.is_closing():
                        await asyncio.sleep(0.01)
                    if transport.is_closing():
                        raise aiosmtplib.SMTPServerDisconnected("the server hung up during the mail")
                    transport.write(chunk)
                reply = await client.execute_command(b".", timeout=_TOTAL_TIMEOUT)
        except _FAILURES:
            client.close()
            raise
    if reply.code != aiosmtplib.SMTPStatus.completed:
        raise aiosmtplib.SMTPDataError(reply.code, reply.message)


async def _quit(client: aiosmtplib.SMTP) -> None:
    with contextlib.closing(client), contextlib.suppress(*_FAILURES):
        await client.quit(timeout=2)


def _connection_error(account: MailAccount, stage: Stage, cause: str) -> PausingError:
    host = account.host
    if "STARTTLS" in cause:
        message = f"{host} does not offer STARTTLS, so the password was not sent."
        return PausingError(
            message, "Use the port for STARTTLS, usually 587, or for TLS, usually 465.", BRIEF
        )
    if remedy := certificate_remedy(cause):
        remedy += (
            " For a self-signed one, turn off the certificate check in the mail settings, or add ?verify=no "
            "to GATEPOST_SMTP_URL."
        )
    else:
        remedy = (
            "Check the server, the port and the encryption. Some hosts block SMTP: Resend and Postmark send "
            "over HTTPS instead."
        )
    message = f"The connection to {host} failed: {cause[:300] or 'no answer in time'}"
    return PausingError(message, remedy, BRIEF, certain=stage not in (Stage.RECIPIENT, Stage.CONTENT))
