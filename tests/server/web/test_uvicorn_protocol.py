"""The limits on a connection, under a real uvicorn in this process, with a small application."""

import asyncio
import gc
import re
import socket
import struct
import weakref

import pytest
import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.routing import Route

from gatepost.server.web import uvicorn_protocol
from gatepost.server.web.uvicorn_protocol import CACHED_429, IS_BUSY, BoundedProtocol, track_requests

GET = b"GET /a HTTP/1.1\r\nhost: x\r\n\r\n"
LAST = b"GET /last HTTP/1.0\r\n\r\n"
FLOOD = b"POST /flood?page=1 HTTP/1.1\r\nhost: x\r\ncontent-length: 6\r\n\r\n"


class Site:
    """Refuses `/flood` from the cache, and `/huge` by closing. `seen` has the paths that reached it."""

    def __init__(self):
        self.seen, self.busy, self._writers = [], False, []
        self.on_refusal = lambda: None
        self._pages = Starlette(routes=[Route("/{any}", PlainTextResponse("ok"))])

    async def __call__(self, scope, receive, send):
        if scope["type"] == "lifespan":
            scope["state"].update({CACHED_429: self._cached_429, IS_BUSY: lambda: self.busy})
        else:
            self.seen.append(scope["path"])
        if scope.get("path") == "/echo":
            await PlainTextResponse(await Request(scope, receive).body())(scope, receive, send)
            return
        if scope.get("path") != "/huge":
            await self._pages(scope, receive, send)
            return
        await send({"type": "http.response.start", "status": 413, "headers": [(b"content-length", b"0")]})
        uvicorn_protocol.discard_body_and_close(scope)
        self.seen.append((await receive())["type"])

    def _cached_429(self, scope):
        if scope["path"] != "/flood":
            return None
        self.on_refusal()
        return b"content-length: 2\r\n\r\nok"

    async def connect(self):
        reader, writer = await asyncio.open_connection(*self._listener.getsockname())
        self._writers.append(writer)
        return reader, writer

    def run(self, visit):
        async def main():
            config = uvicorn.Config(
                track_requests(self), http=BoundedProtocol, log_config=None, timeout_keep_alive=3600
            )
            server = uvicorn.Server(config)
            serving = asyncio.create_task(server.serve([self._listener]))
            try:
                return await asyncio.wait_for(visit(), 30)
            finally:
                for writer in self._writers:
                    writer.close()
                server.should_exit = True
                await serving

        with socket.create_server(("127.0.0.1", 0)) as self._listener:
            return asyncio.run(main())


@pytest.fixture
def site():
    return Site()


def statuses(replies):
    return [int(status) for status in re.findall(rb"HTTP/1.1 (\d+)", replies)]


@pytest.mark.parametrize("busy", [False, True])
@pytest.mark.parametrize("with_the_head", [0, 2, 6])
def test_a_cached_429_hides_its_whole_request_and_no_other_from_the_application(site, busy, with_the_head):
    async def visit():
        reader, writer = await site.connect()
        writer.write(FLOOD + b"a=1234"[:with_the_head])
        first = await reader.readuntil(b"\r\n\r\nok")
        writer.write(b"a=1234"[with_the_head:] + GET + LAST)
        return first + await reader.read()

    site.busy = busy
    assert statuses(site.run(visit)) == [429, 200, 200]
    assert site.seen == ["/a", "/last"]


def test_a_delayed_429_is_not_overtaken(site):
    async def visit():
        reader, writer = await site.connect()
        site.on_refusal = lambda: writer.write(LAST)
        writer.write(FLOOD + b"a=1234")
        return await reader.read()

    site.busy = True
    assert statuses(site.run(visit)) == [429, 200]


@pytest.mark.parametrize(
    ("limit", "sent", "expected"),
    [
        ("_HEAD_SECONDS", b"", []),
        ("_HEAD_SECONDS", GET[:-2], []),
        ("_IDLE_SECONDS", GET, [200]),
        ("_IDLE_SECONDS", FLOOD + b"a=1234", [429]),
    ],
)
def test_a_stalled_or_idle_connection_is_closed(site, monkeypatch, limit, sent, expected):
    async def visit():
        reader, writer = await site.connect()
        writer.write(sent)
        return await reader.read()

    monkeypatch.setattr(uvicorn_protocol, "_HEAD_SECONDS", 3600)
    monkeypatch.setattr(uvicorn_protocol, limit, 0.05)
    assert statuses(site.run(visit)) == expected


def test_a_later_head_has_the_same_time_as_the_first(site, monkeypatch):
    async def visit():
        reader, writer = await site.connect()
        writer.write(GET)
        await reader.readuntil(b"\r\n\r\nok")
        monkeypatch.setattr(uvicorn_protocol, "_HEAD_SECONDS", 0.05)
        writer.write(GET[:-2])
        return await reader.read()

    assert site.run(visit) == b""


def test_a_connection_past_the_limit_gets_503_until_another_closes(site, monkeypatch):
    async def visit():
        first, first_writer = await site.connect()
        first_writer.write(GET)
        replies = await first.readuntil(b"\r\n\r\nok")
        second, _ = await site.connect()
        replies += await second.read()
        first_writer.write(LAST)
        replies += await first.read()
        third, third_writer = await site.connect()
        third_writer.write(LAST)
        return replies + await third.read()

    monkeypatch.setattr(uvicorn_protocol, "_MAX_CONNECTIONS", 1)
    assert statuses(site.run(visit)) == [200, 503, 200, 200]


def test_a_discarded_body_is_read_to_its_end_and_reaches_no_handler(site):
    async def visit():
        reader, writer = await site.connect()
        writer.write(b"POST /huge HTTP/1.1\r\nhost: x\r\ncontent-length: 3000000\r\n\r\n")
        head = await reader.readuntil(b"\r\n\r\n")
        writer.write(bytes(3_000_000))
        await writer.drain()
        return head + await reader.read()

    assert statuses(site.run(visit)) == [413]
    assert site.seen == ["/huge", "http.disconnect"]


def test_a_connection_that_is_reset_while_idle_is_freed(site, monkeypatch):
    async def visit():
        reader, writer = await site.connect()
        writer.write(GET)
        await reader.readuntil(b"\r\n\r\nok")
        writer.get_extra_info("socket").setsockopt(
            socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
        )
        writer.transport.abort()
        await lost.wait()
        await asyncio.sleep(0)
        gc.collect()
        return causes, len(alive)

    def connection_lost(self, exc):
        usual(self, exc)
        alive.add(self)
        causes.append(type(exc))
        lost.set()

    usual, alive, causes, lost = BoundedProtocol.connection_lost, weakref.WeakSet(), [], asyncio.Event()
    monkeypatch.setattr(BoundedProtocol, "connection_lost", connection_lost)
    assert site.run(visit) == ([ConnectionResetError], 0)


@pytest.mark.parametrize("offer", [b"", b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\n"])
def test_a_post_that_offers_http2_keeps_its_whole_body(site, offer):
    body = b"a\r\nUpgrade: h2c\r\nb"

    async def visit():
        reader, writer = await site.connect()
        writer.write(
            b"POST /echo HTTP/1.1\r\n%scontent-length: %d\r\n\r\n%s" % (offer, len(body), body) + LAST
        )
        return await reader.read()

    replies = site.run(visit)
    assert statuses(replies) == [200, 200]
    assert b"\r\n\r\n%sHTTP/1.1" % body in replies
