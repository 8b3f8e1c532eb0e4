"""Keeps webhooks, whose URLs owners enter, out of private networks."""

import asyncio
from typing import cast

import httpcore

from ...backends.http import sockets
from ...backends.http.proxies import parse_proxy
from ...backends.http.replies import NotSent
from ...backends.http.requests import explain
from ...backends.http.sockets import Dialer, Network, Resolver, Socket
from ...engine.addresses import Networks, parse_address

ALLOW_IT = "To reach it, add its network to GATEPOST_OUTBOUND_ALLOW."
ASK_ADMINISTRATOR = "Only an administrator can add a webhook that reaches one."


class GuardedNetwork(Network):
    """Opens `HttpClient`'s sockets, but only to public IP addresses and those in `allowed`.

    It connects to the very address that it checked, so DNS cannot give another answer in between. For the
    same reason, `proxy` is asked for a tunnel to that address, and never to the host's name.
    `remedy` ends the error for a private address.
    """

    def __init__(
        self,
        allowed: Networks,
        *,
        proxy: str = "",
        remedy: str = ALLOW_IT,
        resolve: Resolver = sockets.resolve,
    ) -> None:
        super().__init__(resolve)
        self._allowed = allowed
        self._proxy = proxy
        self._remedy = remedy

    async def _addresses(self, host: str, port: int) -> list[str]:
        if not (usable := list(filter(self._permits, await super()._addresses(host, port)))):
            raise NotSent(f"{host} is a private address. {self._remedy}")
        return usable

    def _permits(self, text: str) -> bool:
        address = parse_address(text)
        return address.number is not None and (not address.is_private or address in self._allowed)

    async def _open(self, host: str, address: str, port: int, timeout: float | None) -> Socket:
        if not self._proxy:
            return await super()._open(host, address, port, timeout)
        try:
            async with asyncio.timeout(timeout):
                return await _tunnel(parse_proxy(self._proxy, "GATEPOST_WEBHOOK_PROXY"), address, port)
        except Exception as error:
            raise explain(error, host, proxied=True) from None


async def _tunnel(proxy: httpcore.Proxy, address: str, port: int) -> Socket:
    """httpcore's own tunnel would check the certificate against the IP address, and not the host's name."""
    target = (f"[{address}]:{port}" if ":" in address else f"{address}:{port}").encode()
    url = httpcore.URL(scheme=proxy.url.scheme, host=proxy.url.host, port=proxy.url.port, target=target)
    request = httpcore.Request("CONNECT", url, headers=[(b"host", target), *proxy.headers])
    dialer = Dialer(Network())
    connection = httpcore.AsyncHTTPConnection(url.origin, proxy.ssl_context, network_backend=dialer)
    try:
        response = await connection.handle_async_request(request)
        if not 200 <= response.status < 300:
            raise httpcore.ProxyError(f"{response.status} to CONNECT {target.decode()}")
    except BaseException:
        if dialer.socket:
            await dialer.socket.aclose()
        raise
    return cast("Socket", dialer.socket)
