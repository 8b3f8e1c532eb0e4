"""A message for a Discord webhook, as one embed."""

import re
from typing import Any
from urllib.parse import urlsplit

from .channel import Channel, Message, Settings
from .chat import SHORTENED, ChatLimits

_MARKUP = re.compile(r"[\\*_~`|<>\[\]()#:@-]")
_PATH = re.compile(r"/api(?:/v\d+)?/webhooks/")
# Discord takes 256 characters a title or name, 1,024 a value, 25 fields and 6,000 in all.
LIMITS = ChatLimits(
    rows=20,
    piece=1020,
    total=5600,
    escape=lambda text: _MARKUP.sub(r"\\\g<0>", text),
    length=lambda text: len(text.encode("utf-16-le")) // 2,  # An emoji may count as two.
)


class Discord(Channel):
    label = "Discord"
    hosts = ("discord.com", "*.discord.com", "discordapp.com")
    refused_statuses = (400, 401)
    gone_statuses = (404, 410)  # Discord bans IP addresses that keep calling a deleted webhook.

    def payload(self, message: Message, settings: Settings) -> dict[str, Any]:
        rows, whole = LIMITS.fit(message.rows)
        fields = [
            {"name": "…" if index else label, "value": piece}
            for label, pieces in rows
            for index, piece in enumerate(pieces)
        ]
        embed: dict[str, Any] = {"title": LIMITS.label(message.title), "fields": fields}
        if not whole:
            embed["footer"] = {"text": SHORTENED}
        return {"embeds": [embed], "allowed_mentions": {"parse": []}}

    def url(self, saved_url: str, settings: Settings) -> str:
        """Without a version Discord gives `Retry-After` in milliseconds. Without `wait` it hides errors."""
        parts = urlsplit(saved_url)
        if not (match := _PATH.match(parts.path)):
            return saved_url
        query = [pair for pair in parts.query.split("&") if pair and not pair.startswith("wait=")]
        path = "/api/v10/webhooks/" + parts.path[match.end() :]
        return parts._replace(path=path, query="&".join([*query, "wait=true"])).geturl()


CHANNEL = Discord()
