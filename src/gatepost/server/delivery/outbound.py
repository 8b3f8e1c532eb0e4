"""Keeps webhooks, whose URLs owners enter, out of private networks."""

import asyncio
import contextlib
import socket
from collections.abc import Awaitable, Callable
from typing import Any

import httpcore

from ...backends.http.proxies import parse_proxy
from ...backends.http.replies import HttpError, NotSent
from ...backends.http.requests import explain
from ...engine.addresses import Networks, parse_address

Resolver = Callable[[str, int], Awaitable[list[str]]]

ALLOW_IT = "To reach it, add its network to GATEPOST_OUTBOUND_ALLOW."
ASK_ADMINISTRATOR = "Only an administrator can add a webhook that reaches one."


async def _resolve(host: str, port: int) -> list[str]:
    found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(entry[4][0]) for entry in found))


class GuardedNetwork(httpcore.AsyncNetworkBackend):
    """Opens `HttpClient`'s sockets, but only to public IP addresses and those in `allowed`.

    It connects to the very address that it checked, so DNS cannot give another answer in between. For the
    same reason, `proxy` is asked for a tunnel to that address, and never to the host's name.
    `remedy` ends the error for a private address.
    """

    def __init__(
        self, allowed: Networks, *, proxy: str = "", remedy: str = ALLOW_IT, resolve: Resolver = _resolve
    ) -> None:
        self._allowed = allowed
        self._proxy = proxy
        self._remedy = remedy
        self._resolve = resolve

    async def connect_tcp(
        self, host: str, port: int, timeout: float | None = None, *args: Any, **options: Any
    ) -> httpcore.AsyncNetworkStream:
        try:
            found = await self._resolve(host, port)
        except (OSError, UnicodeError):
            raise HttpError(f"The name {host} could not be looked up.") from None
        if not (usable := list(filter(self._permits, found))):
            raise NotSent(f"{host} is a private address. {self._remedy}")
        for address in usable[:-1]:
            with contextlib.suppress(HttpError):
                return await self._open(host, address, port, timeout)
        return await self._open(host, usable[-1], port, timeout)

    def _permits(self, text: str) -> bool:
        address = parse_address(text)
        return address.number is not None and (not address.is_private or address in self._allowed)

    async def _open(
        self, host: str, address: str, port: int, timeout: float | None
    ) -> httpcore.AsyncNetworkStream:
        try:
            async with asyncio.timeout(timeout):
                if self._proxy:
                    return await _tunnel(parse_proxy(self._proxy, "GATEPOST_WEBHOOK_PROXY"), address, port)
                return await httpcore.AnyIOBackend().connect_tcp(address, port)
        except Exception as error:
            raise explain(error, host, proxied=bool(self._proxy)) from None


async def _tunnel(proxy: httpcore.Proxy, address: str, port: int) -> httpcore.AsyncNetworkStream:
    """httpcore's own tunnel would check the certificate against the IP address, and not the host's name."""
    target = (f"[{address}]:{port}" if ":" in address else f"{address}:{port}").encode()
    url = httpcore.URL(scheme=proxy.url.scheme, host=proxy.url.host, port=proxy.url.port, target=target)
    request = httpcore.Request("CONNECT", url, headers=[(b"host", target), *proxy.headers])
    connection = httpcore.AsyncHTTPConnection(url.origin, proxy.ssl_context)
    response = await connection.handle_async_request(request)
    if not 200 <= response.status < 300:
        await connection.aclose()
        raise httpcore.ProxyError(f"{response.status} to CONNECT {target.decode()}")
    stream: httpcore.AsyncNetworkStream = response.extensions["network_stream"]
    return stream
