"""Sends mail over HTTPS through Resend or Postmark, for hosts that block SMTP."""

import base64
import json
import time
from abc import ABC, abstractmethod
from email.message import EmailMessage
from typing import Any, NamedTuple

from ....backends.http.client import Body, HttpClient
from ....backends.http.replies import HttpError, HttpReply, InvalidReply
from ...models.mail_account import MailAccount
from ..retries import AFTER_LOGIN, AFTER_REFUSAL, BRIEF, DeliveryError, PausingError, Unconfirmed
from .smtp_replies import ASK_PROVIDER, CHECK_SENDER, WAIT_FOR_LIMIT, WAIT_FOR_SERVER
from .spooled_message import Bodies, SpooledMessage, recipient_of

_TIMEOUT = 180
_CHECK_KEY = "Check the API key in the mail settings."
_OWN_HEADERS = ("message-id", "auto-submitted", "x-", "list-")


class _Parts(NamedTuple):
    """A composed mail, taken apart for an API that builds the MIME itself."""

    sender: str
    recipient: str
    reply_to: str | None
    subject: str
    text: str | None
    html: str | None
    headers: dict[str, str]
    files: list[tuple[str, str, str]]
    """The name, the media type and the content in base64."""


def _parts_of(message: EmailMessage) -> _Parts:
    def body(kind: str) -> str | None:
        part: Any = message.get_body((kind,))
        return None if part is None else str(part.get_content())

    attachments: list[Any] = list(message.iter_attachments())
    return _Parts(
        str(message["From"]),
        recipient_of(message),
        str(message["Reply-To"]) if message["Reply-To"] else None,
        str(message["Subject"]),
        body("plain"),
        body("html"),
        {name: str(value) for name, value in message.items() if name.lower().startswith(_OWN_HEADERS)},
        [
            (
                part.get_filename() or "file",
                part.get_content_type(),
                base64.b64encode(part.get_payload(decode=True)).decode(),
            )
            for part in attachments
        ],
    )


class _ApiMailer(ABC):
    name: str
    path: str

    def __init__(self, account: MailAccount, api_url: str | None = None) -> None:
        self._url = (api_url or f"https://{account.host}").rstrip("/") + self.path
        self._headers = {"accept": "application/json", "content-type": "application/json"}
        self._headers |= self._credentials(account.secret)
        self._client = HttpClient()

    @abstractmethod
    def _credentials(self, key: str) -> dict[str, str]: ...

    @abstractmethod
    def _document(self, parts: _Parts) -> dict[str, Any]: ...

    @abstractmethod
    def _refusal(self, status: int, answer: dict[str, Any], message: str) -> DeliveryError | None:
        """What the provider's own error codes mean. None for one that we do not know."""

    def spool(self, message: EmailMessage, bodies: Bodies, folder: str | None) -> SpooledMessage:
        parts = _parts_of(message)
        document = {key: value for key, value in self._document(parts).items() if value}
        return SpooledMessage(parts.recipient, json.dumps(document).encode(), bodies, folder, b"")

    async def send(self, spooled: SpooledMessage) -> None:
        if not spooled.recipient.isascii():
            message = (
                f"Mail through {self.name} cannot go to an address with letters outside ASCII before the @."
            )
            raise DeliveryError(message, permanent=True)
        reply = await self._post(spooled.chunks, spooled.size)
        if not reply.ok:
            raise self._error(reply)

    async def check(self) -> None:
        """Tests the key by posting an empty mail. A provider checks the key first, and sends nothing."""
        reply = await self._post(b"{}", 2)
        error = self._error(reply)
        if isinstance(error, PausingError) and (reply.status not in (400, 422) or error.remedy == _CHECK_KEY):
            raise error

    async def close(self) -> None:
        await self._client.close()

    async def _post(self, body: Body, size: int) -> HttpReply:
        headers = self._headers | {"content-length": str(size)}
        try:
            return await self._client.post(self._url, headers, body, timeout=_TIMEOUT)
        except InvalidReply as error:
            raise Unconfirmed(error) from None
        except HttpError as error:
            # A provider may hang up on a mail that is too large.
            raise PausingError(str(error), WAIT_FOR_SERVER, BRIEF, certain=size < 1_000_000) from None

    def _error(self, reply: HttpReply) -> DeliveryError:
        answer, status = reply.json(), reply.status
        message = (
            f"{self.name} answered {status} {str(answer.get('message') or answer.get('Message') or '')[:400]}"
        )
        if known := self._refusal(status, answer, message):
            return known
        if status == 413:
            return DeliveryError(message, permanent=True)
        if status == 401:
            return PausingError(message, _CHECK_KEY, AFTER_LOGIN)
        if status == 429 or status >= 500:
            return PausingError(message, WAIT_FOR_SERVER, BRIEF, retry_after=reply.retry_after(time.time()))
        return PausingError(message, ASK_PROVIDER, AFTER_REFUSAL, certain=False)


class Resend(_ApiMailer):
    name, path = "Resend", "/emails"

    def _credentials(self, key: str) -> dict[str, str]:
        return {"authorization": f"Bearer {key}"}

    def _document(self, parts: _Parts) -> dict[str, Any]:
        return {
            "from": parts.sender,
            "to": [parts.recipient],
            "reply_to": parts.reply_to,
            "subject": parts.subject,
            "text": parts.text,
            "html": parts.html,
            "headers": parts.headers,
            "attachments": [
                {"filename": name, "content_type": kind, "content": content}
                for name, kind, content in parts.files
            ],
        }

    def _refusal(self, status: int, answer: dict[str, Any], message: str) -> DeliveryError | None:
        name = str(answer.get("name"))
        if name.endswith("_quota_exceeded"):
            return PausingError(message, WAIT_FOR_LIMIT, AFTER_REFUSAL)
        if name.endswith("_api_key") or "API key" in message:
            return PausingError(message, _CHECK_KEY, AFTER_LOGIN)
        if status == 403 or name == "invalid_from_address" or "`from`" in message:
            # Until a domain is verified, mail to the account's own address still passes.
            return PausingError(message, CHECK_SENDER, AFTER_REFUSAL, certain=False)
        return DeliveryError(message, permanent=True) if status in (400, 422) else None


class Postmark(_ApiMailer):
    name, path = "Postmark", "/email"

    def _credentials(self, key: str) -> dict[str, str]:
        return {"x-postmark-server-token": key}

    def _document(self, parts: _Parts) -> dict[str, Any]:
        return {
            "From": parts.sender,
            "To": parts.recipient,
            "ReplyTo": parts.reply_to,
            "Subject": parts.subject,
            "TextBody": parts.text,
            "HtmlBody": parts.html,
            "Headers": [{"Name": name, "Value": value} for name, value in parts.headers.items()],
            "Attachments": [
                {"Name": name, "ContentType": kind, "Content": content} for name, kind, content in parts.files
            ],
        }

    def _refusal(self, status: int, answer: dict[str, Any], message: str) -> DeliveryError | None:
        match answer.get("ErrorCode"):
            case 10:
                return PausingError(message, _CHECK_KEY, AFTER_LOGIN)
            case code if code in (400, 401) or (code == 300 and "'From'" in message):
                return PausingError(message, CHECK_SENDER, AFTER_REFUSAL)
            case 405:  # Out of credits.
                return PausingError(message, WAIT_FOR_LIMIT, AFTER_REFUSAL)
            case 300 | 406 | 411:  # An invalid mail, an inactive recipient, a forbidden type of file.
                return DeliveryError(message, permanent=True)
        return None
