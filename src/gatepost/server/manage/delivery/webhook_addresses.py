"""Keeps webhooks' addresses from those who may not change them.

For many receivers the address is the only secret, so whoever knows it can post to them.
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
    """The address as the actor may see it. Below a manager, that is only its host."""
    if access.current().can(Permission.MANAGE, form):
        return hook.shown_url
    parts = urlsplit(hook.url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}/…"


def hidden_in(form: Form, hook: Webhook, error: str) -> str:
    """A delivery's error as the actor may see it. Receivers often quote the path in theirs."""
    if not access.current().can(Permission.MANAGE, form):
        parts = urlsplit(hook.url)
        for token in _TOKEN.findall(f"{parts.path}?{parts.query}"):
            error = error.replace(token, "…")
    return error
