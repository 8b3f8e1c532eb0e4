"""Completes the webhooks in a change to a form, from those that the form has already."""

import base64
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

from ...delivery.channels import DEFAULT_FORMAT, format_for
from ...errors import Invalid
from ...models.webhook import Webhook


def completed(given: Sequence[Any], known: Sequence[Webhook]) -> list[Any]:
    """A webhook that is known by its id or URL keeps what the change leaves out. Any other is new."""
    unmatched, hooks = list(known), []
    for index, one in enumerate(given):
        one = {"url": one} if isinstance(one, str) else one
        if isinstance(one, Mapping):
            stated = {key: value for key, value in one.items() if value not in (None, "")}
            if hook := next((hook for hook in unmatched if _is_about(stated, hook)), None):
                unmatched.remove(hook)
                one = _changed(hook, stated, [key for key in one if one[key] is None], f"webhooks.{index}")
            else:
                one = _new(stated)
        hooks.append(one)
    return hooks


def _is_about(stated: Mapping[str, Any], hook: Webhook) -> bool:
    return stated["id"] == hook.id if "id" in stated else stated.get("url") in (hook.url, hook.shown_url)


def _new(stated: Mapping[str, Any]) -> dict[str, Any]:
    format = format_for(url) if isinstance(url := stated.get("url"), str) else DEFAULT_FORMAT
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(24)).decode()
    return {"format": format, "secret": secret, **stated, "id": secrets.token_hex(6)}


def _changed(hook: Webhook, stated: Mapping[str, Any], nulls: Sequence[str], path: str) -> dict[str, Any]:
    """A null clears one of the channel's settings, and another format clears them all."""
    same_format = stated.get("format", hook.format) == hook.format
    cleared = {name for name in hook.settings if name in nulls or not same_format}
    values = hook.model_dump(exclude=cleared) | dict(stated)
    if values["url"] == hook.shown_url:
        values["url"] = hook.url
    # Otherwise a manager could read a secret by having it sent to a server of their own.
    if _server(str(values["url"])) != _server(hook.url):
        for name in hook.secret_settings.keys() - cleared - stated.keys():
            raise Invalid(f"{path}.{name}: enter it again, since the server has changed")
    return values


def _server(url: str) -> list[str]:
    """The scheme, host and port, as they were written."""
    return url.strip().split("/")[:3]
