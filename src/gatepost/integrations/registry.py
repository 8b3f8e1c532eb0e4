"""All that the integrations share: their options, their forms, and the routes under `/gatepost/`."""

import json
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any, TypedDict

from ..backends.counters import Counters, MemoryCounters
from ..browser import assets
from ..engine.addresses import Networks, client_address
from ..engine.gate import Gate, GateFunction
from ..engine.policy import Policy
from ..engine.presets import merge, stated
from ..engine.questions import GateCoroutine
from ..engine.verdict import Verdict
from ..guard import DEFAULT_NAME, Items, lowered
from ..replies.reply import Reply, as_json
from .protected_form import ProtectedForm, RequestData

log = logging.getLogger("gatepost")

PREFIX = "/gatepost"
URLENCODED, MULTIPART = FORM_TYPES = ("application/x-www-form-urlencoded", "multipart/form-data")
SAFE_METHODS = ("GET", "HEAD", "OPTIONS")


class FormOptions(TypedDict, total=False):
    preset: str
    policy: Policy | Mapping[str, Any]
    gates: Sequence[Gate | GateFunction]
    ignore: Iterable[str]
    fields: Mapping[str, Any]
    language: str


class Options(FormOptions, total=False):
    counters: Counters | str
    forms: Mapping[str, FormOptions]
    """Further forms by name, each with the options in which it differs."""
    on_held: Callable[[Any, Verdict], object]
    """Called with the request and the verdict of each post that is kept from the view."""
    trusted_proxies: str | Sequence[str]
    client_ip_header: str


class FormRegistry:
    """An application's protected forms by name, built from its options."""

    def __init__(self, secret: str | bytes, options: Mapping[str, Any]) -> None:
        _check_keys(options, Options, "")
        shared = {key: value for key, value in options.items() if key in FormOptions.__annotations__}
        counters = options.get("counters") or MemoryCounters()
        self._forms = {}
        for name, own in {DEFAULT_NAME: {}, **options.get("forms", {})}.items():
            _check_keys(own, FormOptions, f"forms.{name}.")
            policy = merge(stated(shared.get("policy")), stated(own.get("policy")))
            chosen = {**shared, **own, "policy": policy}
            self._forms[name] = ProtectedForm(secret, name=name, counters=counters, **chosen)
        proxies = options.get("trusted_proxies", ())
        try:
            self._proxies = Networks(
                filter(None, proxies.split(",")) if isinstance(proxies, str) else proxies
            )
        except ValueError as error:
            raise ValueError(f"trusted_proxies: {error}") from None
        self._header = options.get("client_ip_header", "X-Forwarded-For").lower()
        self.on_held: Callable[[Any, Verdict], object] = options.get("on_held") or _log_held

    def protected_form(self, name: str) -> ProtectedForm:
        if name not in self._forms:
            raise LookupError(f"Gatepost has no form named {name!r}; add it to the option `forms`.")
        return self._forms[name]

    def request_data(
        self, peer: str | None, headers: Items, base: str, posted: list[tuple[str, Any]] | bytes = b""
    ) -> RequestData:
        """`posted` is a form's pairs, or any other body, which is read as JSON."""
        sent = lowered(headers)
        # A Unix socket has no peer address. Only a process on this machine can be at its other end.
        ip = client_address(peer or "127.0.0.1", sent.get(self._header), self._proxies).text
        if isinstance(posted, bytes):
            return RequestData(ip, sent, base, _json_pairs(posted), is_form=False)
        return RequestData(ip, sent, base, posted)

    def resource(
        self, name: str, query: Mapping[str, Any], request_data: RequestData
    ) -> GateCoroutine[Reply]:
        """The reply to `GET /gatepost/<name>`. Run it with any protected form's `run` or `arun`."""
        if name in assets.NAMES:
            return assets.serve(name, request_data.headers)
        protected_form = self._forms.get(query.get("form") or DEFAULT_NAME)
        if protected_form and name == "token":
            return protected_form.token_reply(query.get("after", ""), query.get("language", ""))
        if protected_form and name == "puzzle":
            return (yield from protected_form.next_puzzle(request_data))
        return as_json({"detail": "Not found."}, 404)


def with_nonce(html: str, nonce: object) -> str:
    return html.replace("<script ", f'<script nonce="{escape(str(nonce))}" ') if nonce != "" else html


def _check_keys(given: Mapping[str, Any], known: type, prefix: str) -> None:
    if unknown := sorted(given.keys() - known.__annotations__.keys()):
        raise ValueError(
            f"{prefix}{unknown[0]}: unknown option; choose from {', '.join(known.__annotations__)}"
        )


def _json_pairs(body: bytes) -> list[tuple[str, Any]]:
    try:
        document = json.loads(body) if body else {}
    except (ValueError, RecursionError):
        return []
    return list(document.items()) if isinstance(document, dict) else [("body", document)]


def _log_held(request: object, verdict: Verdict) -> None:
    log.warning("A post was held (%s), and there is no on_held hook to keep it.", verdict.reason)
