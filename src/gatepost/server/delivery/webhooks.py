"""Calls a webhook as its channel declares, signed as the Standard Webhooks specification describes."""

import base64
import hmac
from urllib.parse import quote, urlsplit

from ...backends.http.client import HttpClient
from ...backends.http.replies import HttpError, HttpReply, InvalidReply, NotSent
from ..models.records import to_json
from ..models.webhook import Webhook
from .channels.channel import Message, Outcome
from .retries import Backoff, DeliveryError, Gone, RateLimited, Unconfirmed

_RATE_LIMITED = Backoff(1, 300)
_BODY_SECONDS = 2


async def send(client: HttpClient, hook: Webhook, id: str, message: Message, now: float) -> None:
    """Raises DeliveryError. `id` is the delivery's, and so the same on each retry."""
    channel, settings = hook.channel, hook.settings
    body = to_json(channel.payload(message, settings)).encode()
    key = base64.b64decode(hook.secret.removeprefix("whsec_"))
    signature = hmac.digest(key, f"{id}.{int(now)}.".encode() + body, "sha256")
    headers = {
        "accept": "*/*",
        "content-type": "application/json",
        "webhook-id": id,
        "webhook-timestamp": str(int(now)),
        "webhook-signature": "v1," + base64.b64encode(signature).decode(),
        **channel.headers(settings),
    }
    try:
        reply = await client.post(channel.url(hook.url, settings), headers, body, body_timeout=_BODY_SECONDS)
    except InvalidReply as error:
        raise Unconfirmed(error) from None
    except HttpError as error:
        raise DeliveryError(str(error), permanent=isinstance(error, NotSent)) from None
    if (outcome := channel.outcome(reply, now)) != Outcome.SENT:
        raise _error(hook, reply, outcome, reply.retry_after(now))


def _error(hook: Webhook, reply: HttpReply, outcome: Outcome, wait: float) -> DeliveryError:
    if 300 <= reply.status < 400:
        said = f"The receiver answered {reply.status}. Redirects are not followed: use the final address."
    else:
        said = f"The receiver answered {reply.status}{_reason(hook, reply)}."
    if outcome == Outcome.GONE:
        return Gone(f"{said} The webhook is now disabled.", permanent=True)
    if outcome == Outcome.RATE_LIMITED:
        return RateLimited(said, "Its calls go on once the wait is over.", _RATE_LIMITED, retry_after=wait)
    return DeliveryError(said, permanent=outcome == Outcome.REFUSED, retry_after=wait)


def _reason(hook: Webhook, reply: HttpReply) -> str:
    """The receiver's own words without any secret that they quote. Nothing, if they are a web page."""
    text, secrets = reply.body.decode(errors="replace"), list(hook.secret_settings.values())
    if hook.channel.url_is_secret:
        secrets.append(urlsplit(hook.url).path.rpartition("/")[2])
    for secret in filter(None, secrets):
        text = text.replace(secret, "…").replace(quote(secret, safe=""), "…")
    text = " ".join(text[:1000].split())
    return f": {text[:200].rstrip('.')}" if text and not text.startswith("<") else ""
