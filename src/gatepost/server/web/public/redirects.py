"""Chooses the thank-you page. A post may ask for one, but only on the owner's site."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

from ....engine import names
from ....engine.hosts import host_matches, host_of, posting_page
from ...models.form import Form

# Browsers drop control characters and read a backslash as a slash, so the host could differ from ours.
_MISLEADING = re.compile(r"[\x00-\x1f\x7f\\]")


def requested(posted: Mapping[str, Any]) -> str:
    for name in names.REDIRECTS:
        value = names.last_text(posted[name]).strip() if name in posted else ""
        if value and (name != "redirect" or names.is_redirect(value)):
            return value
    return ""


def granted(form: Form, asked: str, headers: Mapping[str, str]) -> str | None:
    """The redirect URL that the post asked for, or None if it is not allowed."""
    if len(asked) > 2000 or _MISLEADING.search(asked):
        return None
    page = _page(headers)
    try:
        target = urljoin(page, asked)
        host, parts = host_of(target), urlsplit(target)
        if host is None or "@" in parts.netloc:
            return None
        # The browser is sent to the very host that is checked, however the request spelled it.
        port = f":{parts.port}" if parts.port else ""
        target = parts._replace(netloc=(f"[{host}]" if ":" in host else host) + port).geturl()
        listed = [pattern for pattern in form.compiled.policy.allowed_origins if pattern != "*"]
        allowed = host_matches(host, listed) if listed else bool(page) and _origin(target) == _origin(page)
        return _ascii(target) if allowed or host == host_of(form.spec.redirect or "") else None
    except ValueError:
        return None


def configured(form: Form, headers: Mapping[str, str]) -> str | None:
    """The owner's thank-you page. A path is taken to be on the posting site."""
    redirect = form.spec.redirect
    if redirect and redirect.startswith("/"):
        return granted(form, redirect, headers)
    return _ascii(redirect) if redirect else None


def _page(headers: Mapping[str, str]) -> str:
    """The posting page's URL, as exactly as the browser tells it."""
    page, referer = posting_page(headers) or "", headers.get("referer", "")
    return referer if page and referer.startswith(page + "/") else page


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, host_of(url), parts.port or (443 if parts.scheme == "https" else 80)


def _ascii(url: str) -> str:
    return quote(url, safe="!#$%&'()*+,/:;=?@[]~")
