"""The names of control fields, and how posted name-value pairs become a dictionary."""

from collections.abc import Iterable
from typing import Any

TIME_TOKEN = "_gatepost_token"
SIGNALS = "_gatepost_signals"
SIGNALS_HEADER = "x-abuse-signals"
LOADED_AT = "form_loaded_at"
ACCESS_KEY = "access_key"
SUBJECT = "_subject"
REDIRECTS = ("_next", "_redirect", "redirect")

CAPTCHA_TOKENS = {
    "altcha": ("altcha",),
    "turnstile": ("cf-turnstile-response", "turnstileToken"),
    "recaptcha": ("g-recaptcha-response", "recaptcha_response"),
    # hCaptcha's widget can stand in for reCAPTCHA's, and then fills that field.
    "hcaptcha": ("h-captcha-response", "g-recaptcha-response"),
}

NOT_OBEYED = frozenset({"_cc", "ccemail", "_autoresponse", "webhook", "_webhook", "_captcha", "_blacklist"})
"""With these, other services let a request choose recipients, replies, webhooks, the CAPTCHA or keywords."""

NOT_DATA = frozenset(
    {TIME_TOKEN, SIGNALS, LOADED_AT, ACCESS_KEY, SUBJECT, "_next", "_redirect", "_charset_", "form-name"}
    | {"_template", "_url", "_language", "_format", "csrfmiddlewaretoken", "csrf_token"}
    | {name for name in NOT_OBEYED if name.startswith("_")}
    | {name for names in CAPTCHA_TOKENS.values() for name in names}
)
"""Never stored as fields. A name that could be a real question, such as `webhook`, is not here."""


def is_redirect(value: object) -> bool:
    """Whether a field named `redirect` holds a place to go, rather than an answer."""
    return isinstance(value, str) and value.startswith(("http://", "https://", "/"))


def gather(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Fields in their posted order. Repeats, and names that end in `[]`, become lists."""
    fields: dict[str, Any] = {}
    lists: set[str] = set()
    for name, value in pairs:
        listed = name.endswith("[]") and len(name) > 2
        if listed:
            name = name[:-2]
        elif name not in fields:
            fields[name] = value
            continue
        if name not in lists:
            lists.add(name)
            fields[name] = [fields[name]] if name in fields else []
        if listed and isinstance(value, list):
            fields[name].extend(value)
        else:
            fields[name].append(value)
    return fields


def last_text(value: object) -> str:
    """A control field's value: its last non-empty text, when a page sends it more than once."""
    if isinstance(value, list):
        return next((item for item in reversed(value) if item and isinstance(item, str)), "")
    return value if isinstance(value, str) else ""
