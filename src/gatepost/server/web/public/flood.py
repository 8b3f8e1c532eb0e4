"""Remembers senders that are over their rate limit, so that refusing them again is cheap.

A fixed window cannot reopen early, so the counters need not be read until it ends.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from starlette.types import Scope

from ....engine.addresses import Address
from ....i18n import languages
from ....replies import problems
from ...models.form import Form
from ...models.states import Outcome
from ...services import Services
from ..visitors import headers_of
from . import replies
from .body import is_small
from .replies import ReplyFormat

_CAPACITY = 4096
_MAX_KEY = 500


class _Refused(NamedTuple):
    form: Form
    address: Address
    until: float
    names_language: bool
    """Its posts name a language in their body, so the headers are not enough to word the 429."""


class RateLimitCache:
    """Senders known to be over their limit, by path and IP address."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._header = services.settings.client_ip_header.lower()
        self._refused: dict[tuple[str, str, str], _Refused] = {}

    def begin(
        self,
        scope: Scope,
        headers: Mapping[str, str],
        form: Form,
        address: Address,
        seconds: int,
        *,
        names_language: bool,
    ) -> None:
        if len(self._refused) >= _CAPACITY:
            self._refused.clear()
        key = self._key(scope, headers)
        if sum(map(len, key)) <= _MAX_KEY:
            # `seconds` was rounded up, so leave the last second to the real counters.
            self._refused[key] = _Refused(form, address, self._services.clock() + seconds - 1, names_language)

    def seconds_left(self, scope: Scope, headers: Mapping[str, str]) -> int:
        """How long this sender is known to stay over its limit, or 0."""
        known = self._refused and self._refused.get(self._key(scope, headers))
        return self._seconds_left(known, scope, headers) if known else 0

    def refusal(self, scope: Scope) -> bytes | None:
        """If the sender is known to be over its limit, log that and return a 429's headers and body."""
        if not self._refused or scope["method"] != "POST":
            return None
        headers = headers_of(scope)
        known = self._refused.get(self._key(scope, headers))
        if known is None or known.names_language or not is_small(headers):
            return None
        if not (seconds := self._seconds_left(known, scope, headers)):
            return None
        services, form = self._services, known.form
        services.gate_log.record(
            form.id, "rate-limit", Outcome.REFUSED, "rate-limited", known.address, headers
        )
        reply_format = ReplyFormat.for_request(scope["path"], headers, services.root_path)
        named = languages.named(headers.get(languages.HEADER), form.spec.language)
        return _response(
            reply_format, seconds, languages.for_reply(named, headers, page=reply_format.navigation)
        )

    def _seconds_left(self, known: _Refused, scope: Scope, headers: Mapping[str, str]) -> int:
        left = known.until - self._services.clock()
        # Changed settings make a new Form, and apply at once.
        if left <= 0 or self._services.forms.by_id(known.form.id) is not known.form:
            del self._refused[self._key(scope, headers)]
            return 0
        return math.ceil(left) + 1

    def _key(self, scope: Scope, headers: Mapping[str, str]) -> tuple[str, str, str]:
        peer = scope.get("client")
        # Before the application has seen a request, its path may still start with the hosting path.
        return (
            scope["path"].removeprefix(self._services.root_path),
            peer[0] if peer else "",
            headers.get(self._header, ""),
        )


@lru_cache(maxsize=256)
def _response(reply_format: ReplyFormat, seconds: int, language: str) -> bytes:
    """Cached, since a flood asks for the same one over and over."""
    return replies.failure(reply_format, problems.rate_limited(seconds), {}, language).on_the_wire()
