"""The HTTP client for asyncio: webhooks, mail APIs and Microsoft's sign-in."""

import asyncio
import contextlib
import re
import ssl
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from typing import Any

import httpcore

from . import proxies
from .certificates import tls_context
from .replies import MAX_BODY, HttpError, HttpReply, InvalidReply
from .requests import Origin, Target, explain, headers_by_name, parse_url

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

    def __init__(self, network: httpcore.AsyncNetworkBackend | None = None) -> None:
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
        idle = self._idle.get(target.origin)
        connection = idle.pop() if idle else self._new_connection(target.origin)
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

    def _new_connection(self, origin: Origin) -> "_Connection":
        if self._network:
            return _Connection(origin, self._network, None)
        return _Connection(origin, httpcore.AnyIOBackend(), proxies.from_environment(origin))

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
    """One connection to one origin, which opens again when it has to."""

    def __init__(
        self, origin: Origin, network: httpcore.AsyncNetworkBackend, proxy: httpcore.Proxy | None
    ) -> None:
        self.reusable = False
        self.used_at = 0.0
        self._proxied = proxy is not None
        self._socket = _WatchedSocket(network)
        context = tls_context() if origin.scheme == "https" else None
        self._pool = httpcore.AsyncConnectionPool(context, proxy, network_backend=self._socket)

    async def post(
        self,
        target: Target,
        headers: Mapping[str, str],
        body: Body,
        deadline: float,
        body_timeout: float | None,
    ) -> HttpReply:
        self.reusable = self._socket.is_new = False
        self._socket.received = b""
        request = target.request("POST", headers, body if isinstance(body, bytes) else _pieces(body()))
        try:
            async with asyncio.timeout_at(deadline):
                response = await self._pool.handle_async_request(request)
        except Exception as error:
            # From a reply that cannot be parsed, use a 4xx or 5xx status, but never trust a 2xx.
            if self._socket.posted and (status := _ERROR_STATUS.match(self._socket.received)):
                return HttpReply(int(status[1]), {}, b"")
            raise self._failure(error, target.origin.host) from None
        if response.status == 408 and not self._socket.is_new:  # Some send 408 to close an idle connection.
            await response.aclose()
            raise _ClosedWhileIdle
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
                    self.reusable = self._socket.received.endswith(endings)
        self.used_at = time.monotonic()
        return HttpReply(response.status, headers_by_name(response), content[:MAX_BODY])

    async def close(self) -> None:
        await self._pool.aclose()
        await self._socket.aclose()  # The pool does not know of one that was cut off during a handshake.

    def _failure(self, error: Exception, host: str) -> Exception:
        socket, failure = self._socket, explain(error, host, self._proxied)
        if socket.posted and socket.received:
            unparsed = isinstance(error, httpcore.RemoteProtocolError) and not socket.ended
            if unparsed or not b"HTTP/".startswith(socket.received[:5]):
                return InvalidReply(f"The reply from {host} is not valid HTTP, or its headers are too large.")
        elif socket.posted and not socket.is_new and type(failure) is HttpError:
            return _ClosedWhileIdle()
        return failure


async def _pieces(pieces: Iterable[bytes]) -> AsyncIterator[bytes]:
    for piece in pieces:
        yield piece


class _WatchedSocket(httpcore.AsyncNetworkBackend, httpcore.AsyncNetworkStream):
    """Wraps a real socket, and records what was sent and received, which httpcore's errors do not say."""

    def __init__(self, network: httpcore.AsyncNetworkBackend) -> None:
        self._network = network
        self._stream: Any = None
        self.is_new = False
        """Whether it was opened for the current request."""
        self.posted = False
        """Whether a request has gone out on it, as opposed to a handshake with a proxy."""
        self.received = b""
        """The start of what has arrived since the last write."""
        self.ended = False
        """Whether the peer has closed it."""

    async def connect_tcp(self, *args: Any, **options: Any) -> httpcore.AsyncNetworkStream:
        self.is_new, self.posted, self.ended = True, False, False
        self._stream = await self._network.connect_tcp(*args, **options)
        return self

    async def start_tls(
        self, ssl_context: ssl.SSLContext, server_hostname: str | None = None, timeout: float | None = None
    ) -> httpcore.AsyncNetworkStream:
        name = server_hostname and server_hostname.rstrip(".")
        self._stream = await self._stream.start_tls(ssl_context, name, timeout)
        return self

    async def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self.posted, self.received = self.posted or buffer.startswith(b"POST "), b""
        await self._stream.write(buffer, timeout)

    async def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        data: bytes = await self._stream.read(max_bytes, timeout)
        self.ended = not data
        if len(self.received) < 2 * MAX_BODY:
            self.received += data
        return data

    async def aclose(self) -> None:
        if self._stream:
            await self._stream.aclose()

    def get_extra_info(self, info: str) -> Any:
        return self._stream.get_extra_info(info)
