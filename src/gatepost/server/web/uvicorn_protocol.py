"""Limits on each HTTP connection that uvicorn does not have: head size, time, pipelining and their number.

`BoundedProtocol` stands between the socket and uvicorn's own protocol, which it uses only as an
`asyncio.Protocol`. It runs a second parser over the same bytes to see where each request starts and ends, and
the middleware `track_requests` tells it when a request has been answered.
"""

import asyncio
import re
import time
from email.utils import formatdate
from functools import lru_cache
from typing import Any, ClassVar, cast

import httptools
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

CACHED_429 = "gatepost.cached_429"
"""A key of the lifespan state. Its function takes a scope, and returns a 429's headers and body or None."""
IS_BUSY = "gatepost.is_busy"
"""A key of the lifespan state. Its function says whether any post is being handled."""
_CONNECTION = "gatepost.connection"

_MAX_CONNECTIONS = 10_000
_MAX_PIPELINED = 64
_MAX_HEAD_BYTES = 64 * 1024
_MAX_UNWANTED_BYTES = 2 * 1024 * 1024
"""How much body is read after its request was answered. Closing sooner could cost the sender the answer."""
_HEAD_SECONDS = 20
_IDLE_SECONDS = 130
"""Longer than a proxy's own idle time, or the proxy would now and then send a post into a closing socket."""
_DELAY_429_SECONDS = 0.05
"""How long a 429 waits while posts are being handled. Its sender would retry at once, and slow them down."""

_OFFERS_HTTP2 = re.compile(rb"((?:[^\r\n]++\r\n)+?)upgrade: *h2c\r\n", re.IGNORECASE)
"""A head up to its offer of HTTP/2, which Java's client and `curl --http2` make on plain HTTP."""

_HEAD_TOO_LARGE = "The request's headers are too large."
_TOO_MANY_CONNECTIONS = b"retry-after: 2\r\ncontent-length: 0\r\nconnection: close\r\n\r\n"


def track_requests(app: ASGIApp) -> ASGIApp:
    """Middleware that refuses a head over the limit, and tells the connection when a request is answered."""

    async def tracked(scope: Scope, receive: Receive, send: Send) -> None:
        if (connection := _connection_of(scope)) is None:
            await app(scope, receive, send)
            return
        try:
            if _head_bytes(scope) > _MAX_HEAD_BYTES:
                await PlainTextResponse(_HEAD_TOO_LARGE, 400, {"connection": "close"})(scope, receive, send)
            else:
                await app(scope, receive, send)
        finally:
            connection.request_answered()

    return tracked


def discard_body_and_close(scope: Scope) -> None:
    """Drop the rest of a refused body as it arrives, so that it takes no memory. Send the reply first."""
    if connection := _connection_of(scope):
        connection.closing = True


class _Requests:
    """Follows the requests on one connection. The `on_` methods are the parser's callbacks."""

    def __init__(self) -> None:
        self.begun = self.heads = self.ended = self.answered = 0
        """How many requests have a first byte, a whole head, a whole body, and a reply."""
        self.body_bytes: dict[int, int] = {}
        """The bytes of body in the last read, by the number of their request. The first is number 1."""
        self.method = self.url = b""
        self.headers: list[tuple[bytes, bytes]] = []
        self.keep_alive = False
        self.parser = httptools.HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # As uvicorn does.

    def feed(self, data: bytes) -> bool:
        """Returns False for invalid HTTP or an upgrade, both of which are left to uvicorn."""
        self.body_bytes = {}
        try:
            self.parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            return False
        return True

    def on_message_begin(self) -> None:
        self.begun += 1
        self.url, self.headers = b"", []

    def on_url(self, url: bytes) -> None:
        self.url += url

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers.append((name.lower(), value.rstrip(b" \t")))

    def on_headers_complete(self) -> None:
        self.heads += 1
        self.method = self.parser.get_method()
        self.keep_alive = self.parser.should_keep_alive() and self.parser.get_http_version() == "1.1"

    def on_body(self, body: bytes) -> None:
        self.body_bytes[self.heads] = self.body_bytes.get(self.heads, 0) + len(body)

    def on_message_complete(self) -> None:
        self.ended += 1


class BoundedProtocol(asyncio.Protocol):
    """Pass it as uvicorn's `http` option, with an application that is wrapped in `track_requests`."""

    _open_connections: ClassVar[int] = 0
    _transport: asyncio.Transport

    def __init__(self, *, app_state: dict[str, Any], **options: Any) -> None:
        self._state = app_state
        self._uvicorn = HttpToolsProtocol(app_state={**app_state, _CONNECTION: self}, **options)
        self._requests = _Requests()
        self._unused_bytes = 0
        """Received since a handler was last given a head or some body."""
        self._last_refused = 0
        """The number of the last request that `_refuse_early` answered. uvicorn must see none of it."""
        self._writing_paused = False
        self._timeout: float | None = None
        self._timer: asyncio.TimerHandle | None = None
        self.closing = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast("asyncio.Transport", transport)
        self._loop = asyncio.get_running_loop()
        self._peer = transport.get_extra_info("peername")
        self._uvicorn.connection_made(self._transport)
        BoundedProtocol._open_connections += 1
        if BoundedProtocol._open_connections > _MAX_CONNECTIONS:
            self._write(b"503 Service Unavailable", _TOO_MANY_CONNECTIONS)
            transport.close()
        else:
            self._close_after(_HEAD_SECONDS)

    def connection_lost(self, exc: Exception | None) -> None:
        BoundedProtocol._open_connections -= 1
        self._close_after(None)
        # Given an error, uvicorn would leave its keep-alive timer running, and so keep the last request.
        self._uvicorn.connection_lost(None)
        # Both are in reference cycles, which would keep their buffers until the next garbage collection.
        del self._uvicorn, self._requests.parser

    def pause_writing(self) -> None:
        self._writing_paused = True
        self._uvicorn.pause_writing()

    def resume_writing(self) -> None:
        self._writing_paused = False
        self._uvicorn.resume_writing()

    def data_received(self, data: bytes) -> None:
        requests = self._requests
        heads, ended = requests.heads, requests.ended
        was_idle = requests.begun == ended == requests.answered
        if requests.begun == ended and b"h2c" in data and (offer := _OFFERS_HTTP2.match(data)):
            data = offer[1] + data[offer.end() :]  # httptools drops the body of a request to upgrade.
        valid = requests.feed(data)
        if self.closing:
            if requests.ended > ended or not valid:
                self._transport.close()
            return

        if requests.heads > heads:
            self._unused_bytes = 0
            self._close_after(None)
            if requests.heads - requests.answered > 1 + _MAX_PIPELINED:
                self._transport.abort()
                return
            alone = was_idle and requests.begun == heads + 1
            if alone and valid and len(data) <= _MAX_HEAD_BYTES and self._refuse_early():
                return
        elif requests.body_bytes and requests.answered < heads:
            self._unused_bytes = 0
        elif requests.begun == requests.answered == requests.ended > ended:
            self._unused_bytes = 0  # The body of an answered request has ended.
            self._close_after(_IDLE_SECONDS)
        else:
            self._count_unused(len(data))

        rest = data[requests.body_bytes.get(self._last_refused, 0) :]
        if rest and not self._transport.is_closing():
            self._uvicorn.data_received(rest)

    def request_answered(self) -> None:
        requests = self._requests
        requests.answered += 1
        if requests.answered == requests.heads and not self._transport.is_closing():
            self._close_after(_IDLE_SECONDS)

    def _refuse_early(self) -> bool:
        """Answer a sender that is known to be over its rate limit, and return whether it was.

        This is a fast path: the application would send the same 429, for 4 times the processor time.
        """
        requests = self._requests
        if not requests.keep_alive or self._writing_paused:
            return False
        path = requests.url.partition(b"?")[0].decode("latin-1")
        method = requests.method.decode("latin-1")
        scope = {"method": method, "path": path, "client": self._peer, "headers": requests.headers}
        if (reply := self._state[CACHED_429](scope)) is None:
            return False
        self._last_refused = requests.heads
        if self._state[IS_BUSY]():
            self._transport.pause_reading()  # A later request's reply must not overtake this one.
            self._loop.call_later(_DELAY_429_SECONDS, self._send_delayed_429, reply)
        else:
            self._send_429(reply)
        return True

    def _send_delayed_429(self, reply: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.resume_reading()
            self._send_429(reply)

    def _send_429(self, reply: bytes) -> None:
        self._write(b"429 Too Many Requests", reply)
        self.request_answered()

    def _count_unused(self, count: int) -> None:
        """Limit bytes that no handler reads: an unfinished head, a trailer, or an answered request's body."""
        requests = self._requests
        answered = requests.answered == requests.heads
        in_head = requests.begun > requests.heads or not requests.heads
        self._unused_bytes += count
        if self._unused_bytes > (_MAX_UNWANTED_BYTES if answered and not in_head else _MAX_HEAD_BYTES):
            if answered and in_head:
                body = _HEAD_TOO_LARGE.encode()
                head = b"content-type: text/plain; charset=utf-8\r\nconnection: close\r\n"
                self._write(b"400 Bad Request", b"%scontent-length: %d\r\n\r\n%s" % (head, len(body), body))
            self._transport.close()
        elif answered:
            self._close_after(_HEAD_SECONDS)

    def _close_after(self, seconds: float | None) -> None:
        """Set the timeout, or with None clear it. Setting the same one again does not restart it."""
        if seconds != self._timeout:
            if self._timer:
                self._timer.cancel()
            self._timeout = seconds
            self._timer = None if seconds is None else self._loop.call_later(seconds, self._transport.close)

    def _write(self, status: bytes, headers_and_body: bytes) -> None:
        date = _http_date(int(time.time()))
        self._transport.write(b"HTTP/1.1 %s\r\ndate: %s\r\n%s" % (status, date, headers_and_body))


def _connection_of(scope: Scope) -> BoundedProtocol | None:
    """None for the lifespan, and under another server."""
    return cast("BoundedProtocol | None", scope.get("state", {}).get(_CONNECTION))


def _head_bytes(scope: Scope) -> int:
    line = len(f"{scope['method']}  HTTP/1.1\r\n\r\n") + len(scope["raw_path"]) + len(scope["query_string"])
    return line + sum(len(name) + len(value) + len(": \r\n") for name, value in scope["headers"])


@lru_cache(maxsize=1)
def _http_date(second: int) -> bytes:
    return formatdate(second, usegmt=True).encode()
