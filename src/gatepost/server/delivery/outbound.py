"""The only HTTP client for addresses that owners enter. It refuses private networks."""

import asyncio
import base64
import ipaddress
import json
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from email.utils import parsedate_to_datetime
from functools import cache, lru_cache
from typing import Any, NamedTuple

import aiohttp
import httpx
from aiohttp.abc import AbstractResolver, ResolveResult
from yarl import URL

from ...engine.addresses import Networks, parse_address
from .retries import DeliveryError

Resolver = Callable[[str, int], Awaitable[list[str]]]

ANYWHERE = Networks(["0.0.0.0/0", "::/0"])
"""For an address that the operator set."""

_TIMEOUT = 20
_CONNECT_TIMEOUT = 5
_MAX_REPLY = 64 * 1024
_REPLY_SECONDS = 2
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ipaddress.ip_network("2000::/3")
_IETF_ASSIGNMENTS = ipaddress.ip_network("192.0.0.0/24")
_ALLOW = "To reach it, add its network to GATEPOST_OUTBOUND_ALLOW."

tls_context = cache(httpx.create_ssl_context)


class HttpResult(NamedTuple):
    status: int
    headers: Mapping[str, str]
    body: bytes
    """Its start, if it is long."""

    def json(self) -> dict[str, Any]:
        """The body if it is a JSON object, else an empty one."""
        try:
            found = json.loads(self.body)
        except (ValueError, RecursionError):
            return {}
        return found if isinstance(found, dict) else {}

    def retry_after(self, now: float) -> float:
        """The seconds that `Retry-After` asks for."""
        asked = self.headers.get("retry-after", "")
        try:
            if asked.replace(".", "", 1).isdecimal():
                return float(asked[:12])
            return parsedate_to_datetime(asked).timestamp() - now
        except (ValueError, OverflowError):
            return 0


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


class _Guard(AbstractResolver):
    """Checks each address as its socket is made, so DNS cannot change its answer after the check."""

    def __init__(self, allowed: Networks, resolve: Resolver, remedy: str) -> None:
        self._allowed = allowed
        self._resolve = resolve
        self._remedy = remedy

    async def resolve(self, host: str, port: int = 0, family: int = 0) -> list[ResolveResult]:
        try:
            found = await self._resolve(host, port)
        except (OSError, UnicodeError):
            raise DeliveryError(f"The name {host} could not be looked up.") from None
        if not (usable := list(filter(self._permits, found))):
            raise self._refusal(host)
        return [
            ResolveResult(
                hostname=host,
                host=address,
                port=port,
                family=socket.AF_INET6 if ":" in address else socket.AF_INET,
                proto=0,
                flags=socket.AI_NUMERICHOST | socket.AI_NUMERICSERV,
            )
            for address in usable
        ]

    def open_socket(self, target: aiohttp.AddrInfoType) -> socket.socket:
        """Every connection starts here, also one to a literal address, which skips the resolver."""
        family, kind, protocol, _, (address, *_) = target
        if not self._permits(address):
            raise self._refusal(address)
        return socket.socket(family, kind, protocol)

    async def close(self) -> None:
        pass

    def _permits(self, address: str) -> bool:
        try:
            return is_public(address) or parse_address(address) in self._allowed
        except ValueError:
            return False

    def _refusal(self, host: str) -> DeliveryError:
        return DeliveryError(f"{host} is a private address. {self._remedy}", permanent=True)


class Outbound:
    """POSTs to a checked address. It follows no redirect and uses no proxy: either could bypass the check.

    `remedy` ends the error for a private address.
    """

    def __init__(self, allowed: Networks, resolve: Resolver = _resolve, remedy: str = _ALLOW) -> None:
        self._guard = _Guard(allowed, resolve, remedy)
        self._session: aiohttp.ClientSession | None = None

    async def post(
        self, url: str, headers: dict[str, str], body: bytes | AsyncIterator[bytes], timeout: float = _TIMEOUT
    ) -> HttpResult:
        session = self._session = self._session or self._open()
        target, credentials = _parsed(url)
        try:
            async with (
                asyncio.timeout(timeout),
                session.post(
                    target, data=body, headers=headers | credentials, allow_redirects=False
                ) as reply,
            ):
                return HttpResult(reply.status, reply.headers, await _start_of(reply.content))
        except TimeoutError:
            raise DeliveryError(f"{target.host} did not answer in time.") from None
        except aiohttp.InvalidURL:
            raise DeliveryError("The webhook's address is malformed.", permanent=True) from None
        except aiohttp.ClientError as error:
            raise DeliveryError(f"The connection to {target.host} failed: {_cause(error)[:200]}") from None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    def _open(self) -> aiohttp.ClientSession:
        connector = aiohttp.TCPConnector(
            resolver=self._guard,
            socket_factory=self._guard.open_socket,
            ssl=tls_context(),
            limit=0,
            keepalive_timeout=2,
            use_dns_cache=False,
            happy_eyeballs_delay=None,
        )
        return aiohttp.ClientSession(
            connector=connector,
            headers={"user-agent": "Gatepost"},
            skip_auto_headers=("accept-encoding",),
            auto_decompress=False,
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(total=None, sock_connect=_CONNECT_TIMEOUT),
        )


@lru_cache(1024)
def _parsed(url: str) -> tuple[URL, dict[str, str]]:
    """The address with its path exactly as the owner wrote it, and the header for any password in it."""
    try:
        parsed = httpx.URL(url)
        target = URL(f"{parsed.scheme}://{parsed.netloc.decode()}{parsed.raw_path.decode()}", encoded=True)
    except (httpx.InvalidURL, ValueError):
        raise DeliveryError("The webhook's address is malformed.", permanent=True) from None
    credentials = base64.b64encode(f"{parsed.username}:{parsed.password}".encode()).decode()
    return target, {"authorization": f"Basic {credentials}"} if parsed.userinfo else {}


async def _start_of(content: aiohttp.StreamReader) -> bytes:
    """The status has arrived, so a body that stalls or breaks off is no failure."""
    if content.is_eof() and not content.exception():
        return content.read_nowait(_MAX_REPLY)
    body = b""
    try:
        async with asyncio.timeout(_REPLY_SECONDS):
            while len(body) < _MAX_REPLY and (chunk := await content.readany()):
                body += chunk
    except (TimeoutError, aiohttp.ClientError):
        pass
    return body


def _cause(error: aiohttp.ClientError) -> str:
    """Some of aiohttp's own messages quote the address, which may be a secret."""
    if isinstance(error, aiohttp.ClientConnectorError):
        return str(error.os_error)
    if isinstance(error, aiohttp.ClientResponseError):
        return "the reply is not valid HTTP"
    return "it was closed before the reply"
