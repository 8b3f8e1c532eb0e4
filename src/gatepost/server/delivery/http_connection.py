"""One HTTP/1.1 connection, which sends a request and reads the start of its reply. httptools parses it."""

import asyncio
import json
from collections.abc import Iterable, Mapping
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple, cast

import httptools

_MAX_HEAD = 64 * 1024
_MAX_BODY = 64 * 1024
_BODY_SECONDS = 2
_SENT_AT_ONCE = 16 * 1024
"""A request of this size fits any socket's buffer."""
_LINGER_SECONDS = 20


class HttpResult(NamedTuple):
    status: int
    headers: Mapping[str, str]
    """By their names in lower case."""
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


class HttpConnection(asyncio.Protocol):
    """Once a reply's status has come, a body that stalls, breaks off or is too long is no failure."""

    _transport: asyncio.Transport

    def __init__(self) -> None:
        self.reusable = False
        """Whether the last request and its reply both went whole, and the other side stays open."""
        self._loop = asyncio.get_running_loop()
        self._parser = httptools.HttpResponseParser(self)
        # What browsers and curl forgive in a reply.
        self._parser.set_dangerous_leniencies(
            lenient_headers=True, lenient_optional_cr_before_lf=True, lenient_spaces_after_chunk_size=True
        )
        self._waiting = False
        self._writable = True
        self._changed: asyncio.Future[None] | None = None
        self._failure = "it was closed before the reply"
        self._status = self._received = self._start_size = 0
        self._headers: dict[str, str] = {}
        self._body = b""

    async def exchange(self, start: bytes, rest: Iterable[bytes] = ()) -> HttpResult:
        """Send a request, given in pieces. Raises ConnectionError if no status comes back."""
        self._status, self._received, self._headers, self._body = 0, 0, {}, b""
        self._start_size = len(start)
        self.reusable, self._waiting = False, not self._transport.is_closing()
        if self._waiting:
            self._transport.write(start)
        for piece in rest:
            while self._waiting and not self._writable and not self._status:
                await self._change()
            if self._status or not self._waiting or self._transport.is_closing():
                self.close()  # It was answered or cut off before all of it had gone.
                break
            self._transport.write(piece)
        while self._waiting and not self._status:
            await self._change()
        if self._waiting:
            stalled = self._loop.call_later(_BODY_SECONDS, self.close)
            while self._waiting:
                await self._change()
            stalled.cancel()
        if not self._status:
            raise ConnectionError(self._failure)
        return HttpResult(self._status, self._headers, self._body[:_MAX_BODY])

    def close(self) -> None:
        self.reusable = self._waiting = False
        if 200 <= self._status < 300 and self._start_size > _SENT_AT_ONCE:
            # A receiver may answer first and read afterwards, so what is still unsent must go.
            self._transport.close()
            self._loop.call_later(_LINGER_SECONDS, self._transport.abort)
        else:
            self._transport.abort()
        self._wake()

    def _change(self) -> asyncio.Future[None]:
        self._changed = self._loop.create_future()
        return self._changed

    def _wake(self) -> None:
        if self._changed and not self._changed.done():
            self._changed.set_result(None)

    # asyncio calls these.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast("asyncio.Transport", transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.reusable = self._waiting = False
        self._wake()

    def eof_received(self) -> None:
        self.close()

    def pause_writing(self) -> None:
        self._writable = False

    def resume_writing(self) -> None:
        self._writable = True
        self._wake()

    def data_received(self, data: bytes) -> None:
        self._received += len(data)
        try:
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self._failure = "the reply is not valid HTTP"
            self.close()
        if not self._status and self._received > _MAX_HEAD:
            self._failure = "the reply's headers are too large"
            self.close()
        elif self._received > _MAX_HEAD + _MAX_BODY:
            self.close()
        self._wake()

    # The parser calls these.

    def on_message_begin(self) -> None:
        if not self._waiting:
            raise ValueError("A reply to no request.")

    def on_header(self, name: bytes, value: bytes) -> None:
        self._headers[name.decode("latin-1").lower()] = value.decode("latin-1").strip()

    def on_headers_complete(self) -> None:
        if (status := self._parser.get_status_code()) >= 200:
            self._status = status
        else:
            self._headers = {}  # The reply proper follows.

    def on_body(self, body: bytes) -> None:
        self._body += body

    def on_message_complete(self) -> None:
        if self._status:
            self._waiting = False
            self.reusable = self._parser.should_keep_alive() and not self._transport.get_write_buffer_size()
