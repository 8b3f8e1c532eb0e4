"""Remembers senders that are over their rate limit, so that refusing them again is cheap.

A fixed window cannot reopen early, so the counters need not be read until it ends.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from starlette.types import Scope

from ....browser import problems
from ....engine.addresses import Address
from ...models.form import Form
from ...models.states import Outcome
from ...services import Services
from ..visitors import headers_of
from . import replies
from .body import is_small
from .replies import Caller

_CAPACITY = 4096
_MAX_KEY = 500


class _Refused(NamedTuple):
    form: Form
    address: Address
    until: float


class RateLimitCache:
    """Senders known to be over their limit, by path and address."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._header = services.settings.client_ip_header.lower()
        self._refused: dict[tuple[str, str, str], _Refused] = {}

    def begin(
        self, scope: Scope, headers: Mapping[str, str], form: Form, address: Address, seconds: int
    ) -> None:
        if len(self._refused) >= _CAPACITY:
            self._refused.clear()
        key = self._key(scope, headers)
        if sum(map(len, key)) <= _MAX_KEY:
            # `seconds` was rounded up, and the last of them is left for the counters to judge.
            self._refused[key] = _Refused(form, address, self._services.clock() + seconds - 1)

    def refusal(self, scope: Scope) -> bytes | None:
        """The headers and body of a logged 429, for a sender that is known to be over its limit."""
        if not self._refused or scope["method"] != "POST":
            return None
        headers = headers_of(scope)
        known = self._refused.get(self._key(scope, headers))
        if known is None or not is_small(headers):
            return None
        services, (form, address, until) = self._services, known
        left = until - services.clock()
        # Changed settings make a new Form, and apply at once.
        if left <= 0 or services.forms.by_id(form.id) is not form:
            del self._refused[self._key(scope, headers)]
            return None
        services.log.record(form.id, "rate-limit", Outcome.REFUSED, "rate-limited", address, headers)
        return _response(Caller.of(scope["path"], headers, services.root_path), math.ceil(left) + 1)

    def _key(self, scope: Scope, headers: Mapping[str, str]) -> tuple[str, str, str]:
        peer = scope.get("client")
        # Before the application has seen a request, its path may still start with the hosting path.
        return (
            scope["path"].removeprefix(self._services.root_path),
            peer[0] if peer else "",
            headers.get(self._header, ""),
        )


@lru_cache(maxsize=256)
def _response(caller: Caller, seconds: int) -> bytes:
    """Cached, since a flood asks for the same one over and over."""
    return replies.failure(caller, problems.rate_limited(seconds), {}).on_the_wire()
