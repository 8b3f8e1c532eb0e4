"""Gatepost's own event, for a receiver that the owner wrote or an automation service."""

from typing import Any

from .channel import Channel, Message, Settings


class Json(Channel):
    label = "JSON"
    url_is_secret = False
    checks_signature = True
    concurrency = 16

    def payload(self, message: Message, settings: Settings) -> dict[str, Any]:
        return message.event


CHANNEL = Json()
