"""Hides webhooks' URLs from users who may not change them.

For many receivers the URL is the only secret, so whoever knows it can post to them.
"""

import re
from urllib.parse import urlsplit

from ...models.access import Permission
from ...models.form import Form
from ...models.webhook import Webhook
from .. import access

_TOKEN = re.compile(r"[^/?&=#]{6,}")
"""A part of a path or query that is long enough to be a secret."""


def shown(form: Form, hook: Webhook) -> str:
    """The URL as the actor may see it. Viewers and members see only its host."""
    if access.current().can(Permission.MANAGE, form):
        return hook.shown_url
    parts = urlsplit(hook.url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}/…"


def redact_error(form: Form, hook: Webhook, error: str) -> str:
    """A delivery's error as the actor may see it. A receiver's error often quotes the URL's path."""
    if not access.current().can(Permission.MANAGE, form):
        parts = urlsplit(hook.url)
        for token in _TOKEN.findall(f"{parts.path}?{parts.query}"):
            error = error.replace(token, "…")
    return error
