"""Extends uvicorn's HTTP protocol with size and time limits, and with one-packet 200 and 429 replies.

It uses uvicorn's private parts, so `pyproject.toml` caps uvicorn's version.
"""

import asyncio
from typing import Any

from starlette.types import Scope
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

REFUSER = "gatepost.refuser"
"""In the application's state: a function from a scope to the headers and body of a 429, or to None."""
IS_BUSY = "gatepost.is_busy"
"""In the application's state: a function that says whether any post is in hand."""
SUCCEED = "gatepost.succeed"
"""In a request's state: a function that takes the scope and the same of a 200, and says if it sent them."""

_MAX_HEAD_BYTES = 64 * 1024
_HEAD_TOO_LARGE = "The request's headers are too large."
_MAX_UNWANTED_BYTES = 2 * 1024 * 1024
"""The body of a request that has been answered already. Closing sooner could cost the sender the answer."""
_HEAD_SECONDS = 20
_GIVE_WAY_SECONDS = 0.05
"""How long a 429 waits while posts are in hand. Its sender would ask again at once, and slow them down."""
_MAX_PIPELINED = 64
_MAX_CONNECTIONS = 10_000
_BUSY = (
    b"HTTP/1.1 503 Service Unavailable\r\nretry-after: 2\r\ncontent-length: 0\r\nconnection: close\r\n\r\n"
)


class BoundedProtocol(HttpToolsProtocol):
    _unconsumed_bytes = 0
    """Received since a handler was last given anything."""
    _may_be_large = False
    """Whether enough has come at once that a whole head could be past the limit. Few need measuring."""
    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > _MAX_CONNECTIONS:
            transport.write(_BUSY)
            transport.close()
        else:
            self._timer = self.loop.call_later(_HEAD_SECONDS, transport.close)

    def connection_lost(self, exc: Exception | None) -> None:
        self._progressed()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        cycle = self.cycle
        buffered = len(cycle.body) if cycle else 0
        if self._unconsumed_bytes + len(data) > _MAX_HEAD_BYTES:
            self._may_be_large = True
        HttpToolsProtocol.data_received(self, data)
        if self.cycle is not cycle:
            if self._timer or self._unconsumed_bytes:
                self._progressed()
            if self.pipeline and len(self.pipeline) > _MAX_PIPELINED:
                self.transport.abort()
        elif cycle and len(cycle.body) > buffered:
            self._unconsumed_bytes = 0
            if cycle.response_started and not cycle.keep_alive:
                cycle.body = bytearray()  # It has been refused, and is read only to be thrown away.
        else:
            self._count_unconsumed(len(data))

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        """The 429 and the 200 are short cuts: the application would give the same, through `send`."""
        if self._may_be_large and _head_bytes(cycle.scope) > _MAX_HEAD_BYTES:
            self.send_400_response(_HEAD_TOO_LARGE)
        elif not self.pipeline and _is_plain(cycle) and (refusal := self.app_state[REFUSER](cycle.scope)):
            if self.app_state[IS_BUSY]():
                self.loop.call_later(_GIVE_WAY_SECONDS, self._refuse, cycle, refusal)
            else:
                self._refuse(cycle, refusal)
        else:
            cycle.scope["state"][SUCCEED] = self._succeed
            HttpToolsProtocol._start_asgi_task(self, cycle, app)

    def _refuse(self, cycle: RequestResponseCycle, rest: bytes) -> None:
        if not self.transport.is_closing():
            _write_whole(cycle, b"429 Too Many Requests", rest)
            if not cycle.keep_alive:  # The server began to stop meanwhile.
                self.transport.close()

    def _succeed(self, scope: Scope, rest: bytes) -> bool:
        cycle = self.cycle
        if cycle.scope is not scope or not _is_plain(cycle):
            return False
        _write_whole(cycle, b"200 OK", rest)
        return True

    def _count_unconsumed(self, count: int) -> None:
        """An unfinished head, a chunked body's trailer, or a body that nobody wants any more."""
        cycle = self.cycle
        if self.transport.is_closing():
            return
        answered = not cycle or cycle.response_complete
        in_head = not cycle or self.scope is not cycle.scope
        self._unconsumed_bytes += count
        if self._unconsumed_bytes > (_MAX_UNWANTED_BYTES if answered and not in_head else _MAX_HEAD_BYTES):
            if answered and in_head:
                self.send_400_response(_HEAD_TOO_LARGE)
            else:
                self.transport.close()
        elif answered and self._timer is None:
            self._timer = self.loop.call_later(_HEAD_SECONDS, self.transport.close)

    def _progressed(self) -> None:
        self._unconsumed_bytes = 0
        if self._timer:
            self._timer.cancel()
            self._timer = None


def _head_bytes(scope: Any) -> int:
    line = len(f"{scope['method']}  HTTP/1.1\r\n\r\n") + len(scope["raw_path"]) + len(scope["query_string"])
    return line + sum(len(name) + len(value) + len(": \r\n") for name, value in scope["headers"])


def _is_plain(cycle: RequestResponseCycle) -> bool:
    return cycle.keep_alive and not cycle.disconnected and not cycle.flow.write_paused


def _write_whole(cycle: RequestResponseCycle, status: bytes, rest: bytes) -> None:
    """One packet, where `send` makes two."""
    cycle.response_started = cycle.response_complete = True
    date = b"".join([b"%s: %s\r\n" % header for header in cycle.default_headers])
    cycle.transport.write(b"HTTP/1.1 %s\r\n%s%s" % (status, date, rest))
    cycle.on_response()
