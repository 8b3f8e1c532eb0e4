"""The only HTTP client for addresses that owners enter. It refuses private networks."""

import asyncio
import base64
import ipaddress
import socket
import ssl
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, NamedTuple

import httpcore
import httpx

from ...engine.addresses import Networks, parse_address
from .retries import DeliveryError

Resolver = Callable[[str, int], Awaitable[list[str]]]

_TIMEOUT = 20
_CONNECT_TIMEOUT = 5
_MAX_REPLY = 64 * 1024
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ipaddress.ip_network("2000::/3")
_IETF_ASSIGNMENTS = ipaddress.ip_network("192.0.0.0/24")


class HttpResult(NamedTuple):
    status: int
    retry_after: str


def is_public(text: str) -> bool:
    """Stricter than `is_global`, which admits multicast, and private addresses wrapped in IPv6."""
    address = ipaddress.ip_address(text.partition("%")[0])
    if isinstance(address, ipaddress.IPv6Address):
        if address in _NAT64:
            return is_public(str(ipaddress.IPv4Address(int(address) & 0xFFFF_FFFF)))
        if inner := address.ipv4_mapped or address.sixtofour:
            return is_public(str(inner))
        return address.is_global and address in _GLOBAL_UNICAST and not address.teredo
    return address.is_global and not address.is_multicast and address not in _IETF_ASSIGNMENTS


async def _resolve(host: str, port: int) -> list[str]:
    found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(entry[4][0]) for entry in found))


class _GuardedBackend(httpcore.AsyncNetworkBackend):
    """Connects to the very address that it checked, so DNS cannot change its answer in between."""

    def __init__(self, allowed: Networks, resolve: Resolver) -> None:
        self._allowed = allowed
        self._resolve = resolve
        self._backend = httpcore.AnyIOBackend()

    async def connect_tcp(
        self,
        host: str,
        port: int,
        timeout: float | None = None,
        local_address: str | None = None,
        socket_options: Iterable[Any] | None = None,
    ) -> httpcore.AsyncNetworkStream:
        try:
            found = await self._resolve(host, port)
        except OSError:
            raise DeliveryError(f"The name {host} could not be looked up.") from None
        usable = [one for one in found if parse_address(one) in self._allowed or is_public(one)]
        if not usable:
            message = f"{host} is a private address. To reach it, add its network to GATEPOST_OUTBOUND_ALLOW."
            raise DeliveryError(message, permanent=True)
        for address in usable[:-1]:
            try:
                return await self._backend.connect_tcp(address, port, timeout)
            except (httpcore.ConnectError, httpcore.ConnectTimeout):
                continue
        return await self._backend.connect_tcp(usable[-1], port, timeout)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


class Outbound:
    """POSTs to a checked address. It follows no redirect and uses no proxy: either could bypass the check."""

    def __init__(self, allowed: Networks, resolve: Resolver = _resolve) -> None:
        backend = _GuardedBackend(allowed, resolve)
        self._pool = httpcore.AsyncConnectionPool(
            ssl_context=httpx.create_ssl_context(),
            max_connections=None,
            max_keepalive_connections=20,
            keepalive_expiry=2,
            network_backend=backend,
        )

    async def post(self, url: str, headers: dict[str, str], body: bytes) -> HttpResult:
        try:
            parsed = httpx.URL(url)
        except httpx.InvalidURL:
            raise DeliveryError("The webhook's address is malformed.", permanent=True) from None
        headers = {"host": parsed.netloc.decode(), "user-agent": "Gatepost", **headers}
        if parsed.userinfo:
            credentials = f"{parsed.username}:{parsed.password}".encode()
            headers["authorization"] = "Basic " + base64.b64encode(credentials).decode()
        target = httpcore.URL(
            scheme=parsed.raw_scheme, host=parsed.raw_host, port=parsed.port, target=parsed.raw_path
        )
        request = self._pool.stream(
            "POST",
            target,
            headers=list(headers.items()),
            content=body,
            extensions={"timeout": {"connect": _CONNECT_TIMEOUT}},
        )
        try:
            async with asyncio.timeout(_TIMEOUT), request as response:
                sent = {name.lower(): value for name, value in response.headers}
                # Reading a short body to its end lets the connection be used again.
                if (length := sent.get(b"content-length", b"")).isdigit() and int(length) <= _MAX_REPLY:
                    await response.aread()
                return HttpResult(response.status, sent.get(b"retry-after", b"").decode("latin-1"))
        except (TimeoutError, httpcore.TimeoutException):
            raise DeliveryError(f"{parsed.host} did not answer in time.") from None
        except (httpcore.NetworkError, httpcore.ProtocolError, ssl.SSLError) as error:
            raise DeliveryError(f"The connection to {parsed.host} failed: {str(error)[:200]}") from None

    async def close(self) -> None:
        await self._pool.aclose()
