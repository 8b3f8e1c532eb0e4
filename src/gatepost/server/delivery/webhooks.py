"""Webhooks, signed as the Standard Webhooks specification describes."""

import base64
import hmac
import re
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit

from ...backends.http.client import HttpClient
from ...backends.http.replies import HttpError, HttpReply, InvalidReply, NotSent
from ..models.form import Webhook
from ..models.records import to_json
from .retries import Backoff, DeliveryError, Gone, RateLimited, Unconfirmed

_DISCORD_PATH = re.compile(r"/api(?:/v\d+)?/webhooks/")
_RATE_LIMITED = Backoff(1, 300)
_BODY_SECONDS = 2


async def send(client: HttpClient, hook: Webhook, id: str, payload: dict[str, Any], now: float) -> None:
    """`id` is the delivery's, and so the same on each retry."""
    body = to_json(payload).encode()
    signer = _signer(hook.secret).copy()
    signer.update(f"{id}.{int(now)}.".encode() + body)
    headers = {
        "accept": "*/*",
        "content-type": "application/json",
        "webhook-id": id,
        "webhook-timestamp": str(int(now)),
        "webhook-signature": "v1," + base64.b64encode(signer.digest()).decode(),
    }
    url = _discord_url(hook.url) if hook.format == "discord" else hook.url
    try:
        reply = await client.post(url, headers, body, body_timeout=_BODY_SECONDS)
    except InvalidReply as error:
        raise Unconfirmed(error) from None
    except HttpError as error:
        raise DeliveryError(str(error), permanent=isinstance(error, NotSent)) from None
    if not reply.ok:
        raise _error(hook, reply, now)


@lru_cache(256)
def _signer(secret: str) -> hmac.HMAC:
    """To be copied, since setting up a key costs more than signing with it."""
    return hmac.new(base64.b64decode(secret.removeprefix("whsec_")), digestmod="sha256")


def _discord_url(url: str) -> str:
    """Without a version Discord gives `Retry-After` in milliseconds, and without `wait` it hides errors."""
    parts = urlsplit(url)
    if not (match := _DISCORD_PATH.match(parts.path)):
        return url
    query = [pair for pair in parts.query.split("&") if pair and not pair.startswith("wait=")]
    path = "/api/v10/webhooks/" + parts.path[match.end() :]
    return parts._replace(path=path, query="&".join([*query, "wait=true"])).geturl()


def _error(hook: Webhook, reply: HttpReply, now: float) -> DeliveryError:
    status, chat = reply.status, hook.format != "json"
    if 300 <= status < 400:
        return DeliveryError(
            f"The receiver answered {status}. Redirects are not followed: use the final address."
        )
    said = f"The receiver answered {status}{_reason(hook, reply)}."
    # Discord bans addresses that keep calling a deleted webhook.
    if status == 410 or (chat and status == 404):
        return Gone(f"{said} The webhook is now disabled.", permanent=True)
    wait = reply.retry_after(now)
    if status == 429 or (status == 503 and wait > 0):
        return RateLimited(said, "Its calls go on once the wait is over.", _RATE_LIMITED, retry_after=wait)
    return DeliveryError(said, permanent=chat and status in (400, 401), retry_after=wait)


def _reason(hook: Webhook, reply: HttpReply) -> str:
    """The receiver's own words, unless they are a web page."""
    text = " ".join(reply.body[:1000].decode(errors="replace").split())
    if hook.format != "json" and (token := urlsplit(hook.url).path.rpartition("/")[2]):
        text = text.replace(token, "…")
    return f": {text[:200].rstrip('.')}" if text and not text.startswith("<") else ""
