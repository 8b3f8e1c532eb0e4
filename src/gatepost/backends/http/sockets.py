"""Sockets for httpcore, on asyncio's own transports.

httpcore's default, anyio, reads nothing while it writes. So it misses a reply that comes before the whole
request has gone, such as a 413. It also takes more processor time.
"""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import Awaitable, Callable
from typing import Any, cast

import httpcore

from .replies import MAX_BODY, HttpError
from .untidy import read_untidy

Resolver = Callable[[str, int], Awaitable[list[str]]]

_MAX_RECEIVED = 4 * MAX_BODY
_LINGER_SECONDS = 20


async def resolve(host: str, port: int) -> list[str]:
    found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(entry[4][0]) for entry in found))


class Network:
    """Connects to a host by trying each of its IP addresses in turn."""

    def __init__(self, resolve: Resolver = resolve) -> None:
        self._resolve = resolve

    async def connect(self, host: str, port: int, timeout: float | None) -> "Socket":
        """`timeout` is for each IP address."""
        *others, last = await self._addresses(host, port)
        for address in others:
            with contextlib.suppress(HttpError, OSError):
                return await self._open(host, address, port, timeout)
        return await self._open(host, last, port, timeout)

    async def _addresses(self, host: str, port: int) -> list[str]:
        try:
            return await self._resolve(host, port)
        except (OSError, UnicodeError):
            raise HttpError(f"The name {host} could not be looked up.") from None

    async def _open(self, host: str, address: str, port: int, timeout: float | None) -> "Socket":
        async with asyncio.timeout(timeout):
            return (await asyncio.get_running_loop().create_connection(Socket, address, port))[1]


class Dialer(httpcore.AsyncNetworkBackend):
    """Opens the socket of one httpcore connection, and keeps hold of it."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.socket: Socket | None = None

    async def connect_tcp(
        self, host: str, port: int, timeout: float | None = None, *args: Any, **options: Any
    ) -> "Socket":
        self.socket = await self._network.connect(host, port, timeout)
        return self.socket


class Socket(asyncio.Protocol, httpcore.AsyncNetworkStream):
    """It records what was sent and received, which httpcore's errors do not say.

    Reads and writes have no time limit of their own, since the caller has one for the whole request.
    """

    _tcp: asyncio.Transport
    _transport: asyncio.Transport
    """`_tcp`, or the TLS on top of it."""

    def __init__(self) -> None:
        self.posted = False
        """Whether the request has begun to go out, as opposed to a handshake with a proxy."""
        self.received = b""
        """The start of what has arrived since then."""
        self.read_to_end = False
        """Whether a read has found that the peer closed it."""
        self._position = 0
        self._writable, self._ended, self._closed = True, False, False
        self._error: Exception | None = None
        self._changed = asyncio.Event()
        self._abort_timer: asyncio.TimerHandle | None = None

    @property
    def is_quiet(self) -> bool:
        """Whether it is open, with nothing left to read or to send."""
        return not (self._ended or self._position < len(self.received) or self._tcp.get_write_buffer_size())

    async def start_tls(
        self, ssl_context: ssl.SSLContext, server_hostname: str | None = None, timeout: float | None = None
    ) -> "Socket":
        name = server_hostname and server_hostname.rstrip(".")
        self.received, self._position = b"", 0  # Nothing that came in plain text may pass for the reply.
        async with asyncio.timeout(timeout):
            loop = asyncio.get_running_loop()
            layer = await loop.start_tls(self._transport, self, ssl_context, server_hostname=name)
        if layer is None:
            raise ConnectionResetError
        self._transport = layer
        return self

    async def write(self, buffer: bytes, timeout: float | None = None) -> None:
        """After a WriteError, httpcore stops sending and reads the reply."""
        if not buffer:
            return
        if not self.posted and buffer.startswith(b"POST "):
            self.posted, self.received, self._position = True, self.received[self._position :], 0
        status = self._status()
        while not (self._writable or self._ended or status):
            await self._change()
            status = self._status()
        # A receiver may answer 200 first and read afterwards, so only another status stops the request.
        if self._ended or self._transport.is_closing() or status >= 300:
            raise httpcore.WriteError
        self._transport.write(buffer)

    async def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        while self._position == len(self.received) and not self._ended:
            await self._change()
        data = self.received[self._position : self._position + max_bytes]
        self._position += len(data)
        self.read_to_end = not data
        if self._error and not data:
            raise httpcore.ReadError from self._error
        return data

    async def aclose(self) -> None:
        if self._closed:
            return
        self._closed = self._ended = True
        if self._tcp.get_write_buffer_size() and 200 <= self._status() < 300:
            # The receiver may yet read the rest.
            self._transport.close()
            self._abort_timer = asyncio.get_running_loop().call_later(_LINGER_SECONDS, self._tcp.abort)
        else:
            self._tcp.abort()
        await asyncio.sleep(0)  # The socket closes on the loop's next turn.

    def get_extra_info(self, info: str) -> Any:
        return not self.is_quiet if info == "is_readable" else None

    def _status(self) -> int:
        """The reply's status, or 0 if none has come yet."""
        reply = read_untidy(self.received) if self.posted and self.received else None
        return reply.status if reply else 0

    async def _change(self) -> None:
        self._changed.clear()
        await self._changed.wait()

    # asyncio calls these.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._tcp = self._transport = cast("asyncio.Transport", transport)

    def data_received(self, data: bytes) -> None:
        if len(self.received) < _MAX_RECEIVED:
            self.received += data
        else:
            self._ended = True
        self._changed.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self._closed = self._ended = True
        self._error = exc
        if self._abort_timer:
            self._abort_timer.cancel()
        self._changed.set()

    def eof_received(self) -> None:
        self._ended = True
        self._changed.set()

    def pause_writing(self) -> None:
        self._writable = False

    def resume_writing(self) -> None:
        self._writable = True
        self._changed.set()
