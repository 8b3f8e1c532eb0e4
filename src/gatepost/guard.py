"""The engine, for a Python application."""

import os
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

from .backends import proof_of_work
from .backends.counters import Counters
from .backends.gate_runner import GateRunner
from .backends.redis import RedisCounters
from .backends.vendors import VERIFY_URLS
from .browser import contract
from .engine import content, names, pipeline
from .engine.addresses import parse_address
from .engine.content.keywords import check_keywords
from .engine.fields.layout import Layout
from .engine.fields.settings import field_settings
from .engine.gate import Gate, GateFunction
from .engine.gates import BUILT_IN
from .engine.passwords import is_password
from .engine.policy import Policy
from .engine.presets import resolve
from .engine.submission import Client, CompiledPolicy, Submission
from .engine.tokens import Keys
from .engine.verdict import Verdict

DEFAULT_NAME = "form"
_NAME = re.compile(r"[A-Za-z0-9_.-]{1,64}")
_MAX_DEPTH = 20


class Items(Protocol):
    """A mapping, a multi-dict, or a framework's headers."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class Guard:
    """Judges submissions to one form. Make one and share it: it is safe across threads.

    `counters` is a `redis://` address or a back end. Without it, each process counts by itself.
    `gates` are your own: each is a `Gate`, or a function that takes a `Submission` and returns findings.
    `ignore` names fields that are neither scored nor kept; those named like a password always are.
    `fields` says which field is which, and which texts and hosts are the form's own, if a guess is wrong.
    `name` keeps the tokens and counters of forms that share a secret apart.
    """

    def __init__(
        self,
        secret: str | bytes,
        *,
        preset: str = "balanced",
        policy: Policy | Mapping[str, Any] | None = None,
        counters: Counters | str | None = None,
        gates: Sequence[Gate | GateFunction] = (),
        ignore: Iterable[str] = (),
        fields: Mapping[str, Any] | None = None,
        name: str = DEFAULT_NAME,
        clock: Callable[[], float] = time.time,
    ) -> None:
        if not _NAME.fullmatch(name):
            raise ValueError("name: use up to 64 letters, digits and . _ -")
        if isinstance(counters, str) and counters.startswith(("redis://", "rediss://", "unix://")):
            counters = RedisCounters(counters)
        elif not (counters is None or isinstance(counters, Counters)):
            raise ValueError("counters: give a redis:// address or a back end")
        table = BUILT_IN.with_own(gates)
        keys = Keys(secret)
        resolved = resolve(preset, policy, table)
        check_keywords(resolved.keywords)
        layout = Layout(field_settings(fields), sites=resolved.allowed_origins)
        self._compiled = CompiledPolicy(resolved, keys, name, gates=table, layout=layout)
        urls = {v: url for v in VERIFY_URLS if (url := os.environ.get(f"GATEPOST_{v.upper()}_VERIFY_URL"))}
        self._gate_runner = GateRunner(keys, counters, verify_urls=urls, clock=clock)
        self._ignore = frozenset([ignore] if isinstance(ignore, str) else ignore)
        self._clock = clock
        if self._compiled.policy.content:
            content.warm()

    def token(self) -> str:
        """A signed time token, for the hidden field `_gatepost_token`."""
        return contract.time_token(self._compiled, self._clock())

    def puzzle(self, level: int = 0) -> dict[str, Any]:
        """A proof-of-work puzzle for ALTCHA's widget. Its solution is posted in the field `altcha`."""
        return proof_of_work.issue(self._compiled.keys, self._compiled.scope, self._clock(), level)

    def check(self, fields: Items, *, ip: str | None = None, headers: Items | None = None) -> Verdict:
        """Judge a submission. Without `ip` there is no rate limit, and no history of the address."""
        submission = self._submission(fields, self._client(ip, headers))
        return self._gate_runner.run(pipeline.check(self._compiled, submission))

    async def acheck(self, fields: Items, *, ip: str | None = None, headers: Items | None = None) -> Verdict:
        """`check`, without blocking the event loop on counters or a CAPTCHA provider."""
        submission = self._submission(fields, self._client(ip, headers))
        return await self._gate_runner.arun(pipeline.check(self._compiled, submission))

    def _client(self, ip: str | None, headers: Items | None) -> Client:
        return Client(self._compiled, parse_address(str(ip)) if ip else None, lowered(headers), self._clock())

    def _is_private(self, name: str) -> bool:
        if name in self._compiled.not_data:
            return False
        return name in self._ignore or is_password(name)

    def _submission(self, fields: Items, client: Client) -> Submission:
        written, unread = [], []
        for name, value in pairs_of(fields):
            if not (is_upload(value) or self._is_private(name)):
                written.append((name, _plain(value)))
            elif is_given(value):
                unread.append(name.removesuffix("[]"))
        return Submission(self._compiled, client, names.gather(written), unread)


def lowered(headers: Items | None) -> dict[str, str]:
    return {_text(name).lower(): _text(value) for name, value in (headers.items() if headers else ())}


def pairs_of(fields: Items) -> list[tuple[str, Any]]:
    """Every name and value. The `items` of most multi-dicts leaves repeats out."""
    if hasattr(fields, "multi_items"):
        pairs = fields.multi_items()
    elif hasattr(fields, "lists"):
        pairs = [(name, value) for name, values in fields.lists() for value in values]
    else:
        pairs = fields.items()
    return [(_text(name), value) for name, value in pairs]


def is_upload(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(hasattr(item, "read") for item in value)
    return hasattr(value, "read")


def is_given(value: object) -> bool:
    """False for an empty password, and for a file input that was left alone."""
    return bool(getattr(value, "filename", value))


def _text(value: object) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _plain(value: object, depth: int = 0) -> Any:
    """The value in JSON's types, which are what the gates read."""
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, Mapping | list | tuple | set | frozenset):
        if depth >= _MAX_DEPTH:
            return None
        if isinstance(value, Mapping):
            kept = ((_text(name), item) for name, item in value.items())
            return {name: _plain(item, depth + 1) for name, item in kept if not is_password(name)}
        return [_plain(item, depth + 1) for item in value]
    # Half a surrogate pair, which JSON can carry, could not be encoded later.
    return _text(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
