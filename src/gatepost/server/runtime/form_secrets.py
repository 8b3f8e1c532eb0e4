"""Converts a form's settings to and from the JSON in `forms.spec`, where its secrets are encrypted."""

import json
from collections.abc import Callable

from ...engine.tokens import Keys
from ..models.encryption import decrypt, encrypt, is_encrypted
from ..models.form import FormSpec
from ..models.webhook import Webhook

_SETTING = "webhook-setting"


def dump(spec: FormSpec, keys: Keys) -> str:
    def hidden(hook: Webhook) -> Webhook:
        hook = _with_settings(hook, lambda value: encrypt(keys, _SETTING, value))
        if is_encrypted(hook.secret):
            return hook
        # The URL may be a secret too, or hold a password. What `shown_url` leaves of it is stored as it is.
        secret = encrypt(keys, "webhook", json.dumps([hook.secret, hook.url]))
        return hook.model_copy(update={"secret": secret, "url": _masked(hook)})

    return _converted(spec, hidden, lambda secret: encrypt(keys, "captcha", secret)).model_dump_json()


def load(stored: str, keys: Keys) -> FormSpec:
    """A secret that `keys` cannot open stays encrypted in the result. `locked` lists those."""
    return opened(FormSpec.from_stored(stored), keys)


def opened(spec: FormSpec, keys: Keys) -> FormSpec:
    def revealed(hook: Webhook) -> Webhook:
        hook = _with_settings(hook, lambda value: decrypt(keys, _SETTING, value))
        if (text := decrypt(keys, "webhook", hook.secret)) == hook.secret:
            return hook
        secret, url = json.loads(text)
        whole = hook.model_copy(update={"secret": secret, "url": url})
        # The owner may have changed the URL while the secret was locked.
        return whole if whole.shown_url == hook.url else hook.model_copy(update={"secret": secret})

    return _converted(spec, revealed, lambda secret: decrypt(keys, "captcha", secret))


def locked(spec: FormSpec) -> list[str]:
    """Names the secrets of a loaded form that were encrypted under another key."""
    return [name for name, secret in _secrets(spec) if is_encrypted(secret)]


def has_plain(spec: FormSpec) -> bool:
    return any(not is_encrypted(secret) for _, secret in _secrets(spec))


def _with_settings(hook: Webhook, convert: Callable[[str], str]) -> Webhook:
    return hook.model_copy(update={name: convert(value) for name, value in hook.secret_settings.items()})


def _masked(hook: Webhook) -> str:
    """The URL to store in plain text: `shown_url`, unless masking has made it too long to load again."""
    try:
        return Webhook(url=hook.shown_url).url
    except ValueError:
        return hook.url


def _secrets(spec: FormSpec) -> list[tuple[str, str]]:
    found = [(f"the secret of the webhook {hook.shown_url}", hook.secret) for hook in spec.webhooks]
    found += [
        (f"the {name} of the webhook {hook.shown_url}", value)
        for hook in spec.webhooks
        for name, value in hook.secret_settings.items()
    ]
    return [*found, ("the CAPTCHA secret", secret)] if (secret := _captcha_secret(spec)) else found


def _captcha_secret(spec: FormSpec) -> str:
    return str(spec.policy.get("captcha", {}).get("secret", ""))


def _converted(spec: FormSpec, hook: Callable[[Webhook], Webhook], captcha: Callable[[str], str]) -> FormSpec:
    policy = spec.policy
    if secret := _captcha_secret(spec):
        policy = policy | {"captcha": policy["captcha"] | {"secret": captcha(secret)}}
    return spec.model_copy(update={"webhooks": tuple(map(hook, spec.webhooks)), "policy": policy})
