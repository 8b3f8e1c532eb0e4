"""Works out a request's client IP address, and the base URL that the client used."""

import re
from collections.abc import Mapping

from starlette.types import Scope

from ...engine.addresses import Address, client_address, parse_address
from ..runtime.gate_log import NO_FORM
from ..runtime.proxies import Arrival, SharedAddress
from ..services import Services
from ..settings import networks

_HOST = re.compile(r"[A-Za-z0-9._:\[\]-]{1,260}")


def headers_of(scope: Scope) -> dict[str, str]:
    headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
    if len(headers) < len(scope["headers"]):
        # A proxy may add a line of its own to X-Forwarded-For, rather than extend the client's.
        lines = [value for name, value in scope["headers"] if name == b"x-forwarded-for"]
        if len(lines) > 1:
            headers["x-forwarded-for"] = b",".join(lines).decode("latin-1")
    return headers


def peer_of(scope: Scope) -> Address:
    return parse_address(scope["client"][0] if scope.get("client") else "unknown")


def arrival_of(scope: Scope) -> Arrival:
    return Arrival(peer_of(scope).text, headers_of(scope))


class Visitors:
    """Applies the trusted-proxy settings to a request."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._proxies = networks(services.settings.trusted_proxies)
        self._header = services.settings.client_ip_header.lower()
        self._shared = SharedAddress(self._proxies)

    def address(self, scope: Scope, headers: Mapping[str, str]) -> Address:
        """The client's IP address. It also records a warning if the proxy seems to be misconfigured."""
        peer = peer_of(scope).text
        forwarded = headers.get(self._header)
        address = client_address(peer, forwarded, self._proxies)
        if forwarded and address.text == peer and address not in self._proxies:
            detail = f"Posts from {address.coarse} carry {self._header}, which is not trusted from there."
            self._services.gate_log.notice(NO_FORM, "untrusted-proxy", detail)
        elif shared := self._shared.see(address, peer, headers):
            self._services.gate_log.notice(NO_FORM, "shared-address", shared)
        return address

    def base_url(self, scope: Scope, headers: Mapping[str, str]) -> str:
        """Our URL as this client sees it. Never put it in mail, since the client chooses the Host header."""
        if public_url := self._services.settings.public_url:
            return public_url
        host = headers.get("host", "")
        if not _HOST.fullmatch(host):
            return self._services.base_url
        secure = scope["scheme"] == "https" or headers.get("x-forwarded-proto") == "https"
        return f"https://{host}" if secure else f"http://{host}"
