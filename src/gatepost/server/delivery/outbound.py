"""The only HTTP client for addresses that owners enter. It refuses private networks."""

import asyncio
import base64
import contextlib
import ipaddress
import socket
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import httpx

from ...engine.addresses import Networks, parse_address
from .http_connection import HttpConnection, HttpResult
from .retries import DeliveryError

Resolver = Callable[[str, int], Awaitable[list[str]]]

ANYWHERE = Networks(["0.0.0.0/0", "::/0"])
"""For an address that the operator set."""

_TIMEOUT = 20
_CONNECT_TIMEOUT = 5
_IDLE_SECONDS = 1
"""A connection stays open for one to two times this, which is less than receivers keep theirs."""
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ipaddress.ip_network("2000::/3")
_IETF_ASSIGNMENTS = ipaddress.ip_network("192.0.0.0/24")
_ALLOW = "To reach it, add its network to GATEPOST_OUTBOUND_ALLOW."

tls_context = cache(httpx.create_ssl_context)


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


class _Origin(NamedTuple):
    host: str
    port: int
    tls: bool


class Outbound:
    """POSTs to a checked address. It follows no redirect and uses no proxy: either could bypass the check.

    `remedy` ends the error for a private address.
    """

    def __init__(self, allowed: Networks, resolve: Resolver = _resolve, remedy: str = _ALLOW) -> None:
        self._allowed = allowed
        self._resolve = resolve
        self._remedy = remedy
        self._idle: dict[_Origin, list[tuple[HttpConnection, float]]] = {}
        """Each with the time when it was last used, the oldest first."""
        self._sweep: asyncio.TimerHandle | None = None

    async def post(
        self, url: str, headers: Mapping[str, str], body: bytes | Iterable[bytes], timeout: float = _TIMEOUT
    ) -> HttpResult:
        """For a body in pieces, `headers` must have its `content-length`."""
        origin, head = _parsed(url)
        if not "".join(headers.values()).isprintable():
            raise DeliveryError("A header holds a line break or a control character.", permanent=True)
        head += "".join([f"{name}: {value}\r\n" for name, value in headers.items()])
        if isinstance(body, bytes):
            start, body = f"{head}content-length: {len(body)}\r\n\r\n".encode() + body, ()
        else:
            start = f"{head}\r\n".encode()
        connection = self._reuse(origin)
        try:
            async with asyncio.timeout(timeout):
                connection = connection or await self._connect(origin)
                return await connection.exchange(start, body)
        except TimeoutError:
            raise DeliveryError(f"{origin.host} did not answer in time.") from None
        except OSError as error:
            raise DeliveryError(f"The connection to {origin.host} failed: {str(error)[:200]}") from None
        finally:
            if connection:
                self._release(origin, connection)

    async def close(self) -> None:
        self._close_idle(0)
        await asyncio.sleep(0)  # Sockets close on the loop's next turn.

    async def _connect(self, origin: _Origin) -> HttpConnection:
        """The socket is opened to the very address that was checked, so DNS cannot change its answer."""
        try:
            found = await self._resolve(origin.host, origin.port)
        except (OSError, UnicodeError):
            raise DeliveryError(f"The name {origin.host} could not be looked up.") from None
        if not (usable := list(filter(self._permits, found))):
            raise DeliveryError(f"{origin.host} is a private address. {self._remedy}", permanent=True)
        for address in usable[:-1]:
            with contextlib.suppress(OSError):
                return await _open(origin, address)
        return await _open(origin, usable[-1])

    def _permits(self, address: str) -> bool:
        try:
            return is_public(address) or parse_address(address) in self._allowed
        except ValueError:
            return False

    def _reuse(self, origin: _Origin) -> HttpConnection | None:
        idle = self._idle.get(origin)
        while idle:
            if (connection := idle.pop()[0]).reusable:
                return connection
        return None

    def _release(self, origin: _Origin, connection: HttpConnection) -> None:
        if connection.reusable:
            self._idle.setdefault(origin, []).append((connection, time.monotonic()))
            self._sweep = self._sweep or self._sweep_later()
        else:
            connection.close()

    def _close_idle(self, seconds: float) -> None:
        oldest = time.monotonic() - seconds
        for idle in self._idle.values():
            while idle and idle[0][1] <= oldest:
                idle.pop(0)[0].close()
        self._idle = {origin: idle for origin, idle in self._idle.items() if idle}
        if self._sweep:
            self._sweep.cancel()
        self._sweep = self._sweep_later() if self._idle else None

    def _sweep_later(self) -> asyncio.TimerHandle:
        return asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._close_idle, _IDLE_SECONDS)


async def _open(origin: _Origin, address: str) -> HttpConnection:
    context, name = (tls_context(), origin.host.rstrip(".")) if origin.tls else (None, None)
    async with asyncio.timeout(_CONNECT_TIMEOUT):
        _, connection = await asyncio.get_running_loop().create_connection(
            HttpConnection, address, origin.port, ssl=context, server_hostname=name
        )
    return connection


@lru_cache(1024)
def _parsed(url: str) -> tuple[_Origin, str]:
    """Where to connect, and the start of the head: the path as the owner wrote it, and any password."""
    try:
        parsed = httpx.URL(url)
        tls = parsed.scheme == "https"
        origin = _Origin(parsed.raw_host.decode(), parsed.port or (443 if tls else 80), tls)
        if parsed.scheme not in ("http", "https") or not origin.host or not 0 < origin.port < 65536:
            raise ValueError(url)
    except (httpx.InvalidURL, ValueError):
        raise DeliveryError("The webhook's address is malformed.", permanent=True) from None
    head = f"POST {parsed.raw_path.decode()} HTTP/1.1\r\nHost: {parsed.netloc.decode()}\r\n"
    if parsed.userinfo:
        credentials = base64.b64encode(f"{parsed.username}:{parsed.password}".encode()).decode()
        head += f"authorization: Basic {credentials}\r\n"
    return origin, f"{head}user-agent: Gatepost\r\n"
