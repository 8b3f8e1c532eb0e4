"""A message for a Slack incoming webhook, in plain-text blocks."""

from typing import Any

import orjson

from .channel import Channel, Message, Settings
from .chat import SHORTENED, ChatLimits

# Slack takes 150 characters a header, 3,000 a section, 50 blocks, and in practice about 13,000 bytes.
LIMITS = ChatLimits(
    rows=40,
    piece=2800,
    total=8500,
    escape=lambda text: text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
    length=lambda text: len(orjson.dumps(text)) - 2,
)


class Slack(Channel):
    label = "Slack"
    hosts = ("hooks.slack.com",)
    refused_statuses = (400, 401)
    gone_statuses = (404, 410)

    def payload(self, message: Message, settings: Settings) -> dict[str, Any]:
        rows, whole = LIMITS.fit(message.rows)
        texts = [text for label, (first, *rest) in rows for text in (f"{label}: {first}", *rest)]
        title = LIMITS.label(message.title)
        blocks = [_block("header", title), *(_block("section", text) for text in texts)]
        if not whole:
            blocks.append(_block("section", SHORTENED))
        return {"text": title, "blocks": blocks, "unfurl_links": False, "unfurl_media": False}


def _block(kind: str, text: str) -> dict[str, Any]:
    return {"type": kind, "text": {"type": "plain_text", "text": text, "emoji": False}}


CHANNEL = Slack()
