"""The HTTP client for asyncio: webhooks, mail APIs and Microsoft's sign-in."""

import asyncio
import contextlib
import re
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from typing import cast

import httpcore

from . import proxies
from .certificates import tls_context
from .replies import MAX_BODY, HttpError, HttpReply, InvalidReply
from .requests import Origin, Target, explain, headers_by_name, parse_url
from .sockets import Dialer, Network, Socket
from .untidy import read_untidy

Body = bytes | Callable[[], Iterable[bytes]]
"""A large body is a function that gives its pieces, from the start at each call."""

_IDLE_SECONDS = 1
"""An idle connection is closed after one to two times this, sooner than receivers close theirs."""
_ERROR_STATUS = re.compile(rb"HTTP/1\.[01] ([45]\d\d)")


class HttpClient:
    """Posts to URLs that the operator chose, and obeys the proxy variables.

        client = HttpClient()
        reply = await client.post(url, {"content-type": "application/json"}, b"{}", timeout=10)
        await client.close()

    For URLs that others chose, pass a `network` that checks where it connects. The proxy variables are then
    ignored, since a proxy would get round the check.
    """

    def __init__(self, network: Network | None = None) -> None:
        self._network = network
        # One pool of httpcore's for all connections polls each of them at every request, which doubles the
        # processor time with 16 in use. It also leaves them open until the next request.
        self._idle: dict[Origin, list[_Connection]] = {}
        self._sweeper: asyncio.Task[None] | None = None

    async def post(
        self,
        url: str,
        headers: Mapping[str, str],
        body: Body,
        *,
        timeout: float = 20,
        body_timeout: float | None = None,
    ) -> HttpReply:
        """Raises HttpError. `timeout` is for the whole call, and `body_timeout` for the reply's body alone.

        For a body in pieces, `headers` must have its `content-length`.
        """
        target, deadline = parse_url(url), asyncio.get_running_loop().time() + timeout
        connection = await self._kept_connection(target.origin) or self._new_connection(target.origin)
        try:
            return await connection.post(target, headers, body, deadline, body_timeout)
        except _ClosedWhileIdle:
            await connection.close()
            connection = self._new_connection(target.origin)
            return await connection.post(target, headers, body, deadline, body_timeout)
        finally:
            if connection.reusable:
                self._idle.setdefault(target.origin, []).append(connection)
                self._sweeper = self._sweeper or asyncio.create_task(self._sweep())
            else:
                await connection.close()

    async def close(self) -> None:
        if sweeper := self._sweeper:
            sweeper.cancel()
            await asyncio.wait([sweeper])
        self._sweeper = None
        await self._close_idle(0)

    async def _kept_connection(self, origin: Origin) -> "_Connection | None":
        while idle := self._idle.get(origin):
            if (connection := idle.pop()).reusable:
                return connection
            await connection.close()
        return None

    def _new_connection(self, origin: Origin) -> "_Connection":
        if self._network:
            return _Connection(origin, self._network, None)
        return _Connection(origin, Network(), proxies.from_environment(origin))

    async def _sweep(self) -> None:
        while self._idle:
            await asyncio.sleep(_IDLE_SECONDS)
            await self._close_idle(_IDLE_SECONDS)
        self._sweeper = None

    async def _close_idle(self, seconds: float) -> None:
        oldest = time.monotonic() - seconds
        for idle in list(self._idle.values()):
            while idle and idle[0].used_at <= oldest:
                await idle.pop(0).close()
        self._idle = {origin: idle for origin, idle in self._idle.items() if idle}


class _ClosedWhileIdle(Exception):
    """The peer closed a kept connection just as we used it. The request should go again on a new one."""


class _Connection:
    """One connection to one origin. It opens at its first request."""

    def __init__(self, origin: Origin, network: Network, proxy: httpcore.Proxy | None) -> None:
        self.used_at = 0.0
        self._ended_cleanly = False
        self._proxied = proxy is not None
        self._dialer = Dialer(network)
        context = tls_context() if origin.scheme == "https" else None
        self._http: httpcore.AsyncConnectionPool | httpcore.AsyncHTTPConnection
        if proxy:  # Only httpcore's pool knows how to use one.
            self._http = httpcore.AsyncConnectionPool(context, proxy, network_backend=self._dialer)
        else:
            place = httpcore.Origin(origin.scheme.encode(), origin.host.encode(), origin.port)
            self._http = httpcore.AsyncHTTPConnection(place, context, network_backend=self._dialer)

    @property
    def reusable(self) -> bool:
        socket = self._dialer.socket
        return self._ended_cleanly and socket is not None and socket.is_quiet

    async def post(
        self,
        target: Target,
        headers: Mapping[str, str],
        body: Body,
        deadline: float,
        body_timeout: float | None,
    ) -> HttpReply:
        was_kept, self._ended_cleanly = self._ended_cleanly, False
        if self._dialer.socket:
            self._dialer.socket.posted = False
        request = target.request("POST", headers, body if isinstance(body, bytes) else _pieces(body()))
        try:
            async with asyncio.timeout_at(deadline):
                response = await self._http.handle_async_request(request)
        except Exception as error:
            return self._reply_despite(error, target.origin.host, was_kept)
        if response.status == 408 and was_kept:  # Some send 408 to close an idle connection.
            await response.aclose()
            raise _ClosedWhileIdle
        socket = cast("Socket", self._dialer.socket)
        if body_timeout is not None:
            deadline = min(deadline, asyncio.get_running_loop().time() + body_timeout)
        content = b""
        with contextlib.suppress(Exception):
            async with contextlib.aclosing(response), asyncio.timeout_at(deadline):
                async for piece in response.aiter_stream():
                    if len(content := content + piece) > MAX_BODY:
                        break
                else:
                    # Bytes after the reply's end, such as a body on a 204, would be read as the next reply.
                    endings = (b"\n\r\n" + content, b"\n\n" + content, b"\n0\r\n\r\n")
                    self._ended_cleanly = socket.received.endswith(endings)
        self.used_at = time.monotonic()
        return HttpReply(response.status, headers_by_name(response), content[:MAX_BODY])

    async def close(self) -> None:
        if socket := self._dialer.socket:  # httpcore does not know of one that was cut off in a handshake.
            await socket.aclose()
        await self._http.aclose()

    def _reply_despite(self, error: Exception, host: str, was_kept: bool) -> HttpReply:
        """What can still be read of a reply after httpcore has failed. If nothing can, it raises."""
        socket, failure = self._dialer.socket, explain(error, host, self._proxied)
        if socket and socket.posted and socket.received:
            if reply := read_untidy(socket.received):
                return reply
            # From headers that cannot be read, use a 4xx or 5xx status, but never trust a 2xx.
            if status := _ERROR_STATUS.match(socket.received):
                return HttpReply(int(status[1]), {}, b"")
            unparsed = isinstance(error, httpcore.RemoteProtocolError) and not socket.read_to_end
            if unparsed or not b"HTTP/".startswith(socket.received[:5]):
                failure = InvalidReply(
                    f"The reply from {host} is not valid HTTP, or its headers are too large."
                )
        elif was_kept and type(failure) is HttpError:
            raise _ClosedWhileIdle from None
        raise failure from None


async def _pieces(pieces: Iterable[bytes]) -> AsyncIterator[bytes]:
    for piece in pieces:
        yield piece
