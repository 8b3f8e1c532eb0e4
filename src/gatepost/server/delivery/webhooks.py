"""Webhooks, signed as the Standard Webhooks specification describes."""

import base64
import hmac
import json
from email.utils import parsedate_to_datetime
from typing import Any

from ..models.form import Webhook
from .outbound import Outbound
from .retries import DeliveryError, Gone


async def send(outbound: Outbound, hook: Webhook, id: str, payload: dict[str, Any], now: float) -> None:
    """`id` is the delivery's, and so the same on each retry."""
    body = json.dumps(payload, ensure_ascii=False).encode()
    key = base64.b64decode(hook.secret.removeprefix("whsec_"))
    signature = hmac.digest(key, f"{id}.{int(now)}.".encode() + body, "sha256")
    headers = {
        "content-type": "application/json",
        "webhook-id": id,
        "webhook-timestamp": str(int(now)),
        "webhook-signature": "v1," + base64.b64encode(signature).decode(),
    }
    status, retry_after = await outbound.post(hook.url, headers, body)
    if status == 410:
        raise Gone("The receiver answered 410 Gone, so the webhook is now disabled.", permanent=True)
    if 300 <= status < 400:
        raise DeliveryError(
            f"The receiver answered {status}. Redirects are not followed: use the final address."
        )
    if not 200 <= status < 300:
        raise DeliveryError(f"The receiver answered {status}.", retry_after=_seconds(retry_after, now))


def _seconds(retry_after: str, now: float) -> float:
    try:
        if retry_after.isdecimal():
            return int(retry_after[:9])
        return parsedate_to_datetime(retry_after).timestamp() - now
    except (ValueError, OverflowError):
        return 0
