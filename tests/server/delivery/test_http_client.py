"""Our HTTP client against receivers that answer in every way. Every socket is on loopback."""

import asyncio
import re
import ssl

import pytest
import trustme
import uvloop

from gatepost.engine.addresses import Networks
from gatepost.server.delivery import http_connection, outbound
from gatepost.server.delivery.outbound import Outbound
from gatepost.server.delivery.retries import DeliveryError

OK = b"HTTP/1.1 200 OK\r\n"
FINE = OK + b"Content-Length: 4\r\n\r\nfine"
CLOSE = None
LOOPBACK = Networks(["127.0.0.0/8"])


@pytest.fixture(params=[asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def run(request, monkeypatch):
    monkeypatch.setattr(http_connection, "_BODY_SECONDS", 0.05)
    return request.param


class Scripted:
    """Answers each request with these pieces, one packet at a time. `post` calls it as hooks.example."""

    def __init__(self, *pieces, reads="first", tls=None, addresses=("127.0.0.1",)):
        self.pieces, self.reads, self.tls, self.addresses = pieces, reads, tls, addresses
        self.connections, self.bodies, self.tasks = 0, [], []

    async def __aenter__(self):
        self.server = await asyncio.start_server(self.serve, "127.0.0.1", 0, ssl=self.tls)
        self.client = Outbound(LOOPBACK, self.resolve)
        return self

    async def __aexit__(self, *error):
        await self.client.close()
        self.server.close()
        for task in self.tasks:
            task.cancel()
        await asyncio.gather(*self.tasks, asyncio.sleep(0.01))

    async def resolve(self, host, port):
        return self.addresses

    async def serve(self, reader, writer):
        self.connections += 1
        self.tasks.append(asyncio.current_task())
        try:
            while head := await reader.readuntil(b"\r\n\r\n"):
                length = int(re.search(rb"length: (\d+)", head)[1])
                if self.reads == "first":
                    self.bodies.append(await reader.readexactly(length))
                for piece in self.pieces:
                    if piece is CLOSE or writer.is_closing():
                        return
                    writer.write(piece)
                    await asyncio.sleep(0.002)
                if self.reads == "last":
                    self.bodies.append(await reader.readexactly(length))
                elif self.reads == "never":
                    await asyncio.Event().wait()
        except (OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            pass
        finally:
            writer.transport.abort()

    async def post(self, body=b"{}", headers=None, **options):
        port = self.server.sockets[0].getsockname()[1]
        url = f"{'https' if self.tls else 'http'}://hooks.example:{port}/secret"
        return await self.client.post(url, headers or {}, body, **options)


def twice(run, receiver):
    async def call():
        async with receiver:
            first = await receiver.post()
            await asyncio.sleep(0.02)
            assert await receiver.post() == first
            return first

    return run(call())


def failure(run, receiver, **options):
    async def call():
        async with receiver:
            with pytest.raises(DeliveryError) as caught:
                await receiver.post(**options)
            return str(caught.value)

    return run(call())


@pytest.mark.parametrize(
    ("pieces", "body", "connections"),
    [
        ([FINE], b"fine", 1),
        ([FINE[:9], FINE[9:20], FINE[20:-2], FINE[-2:]], b"fine", 1),
        ([OK + b"Transfer-Encoding: chunked\r\n\r\n", b"2 \r\nfi\r\n", b"2\r\nne\r\n0\r\n\r\n"], b"fine", 1),
        ([b"HTTP/1.1 100 Continue\r\n\r\n", b"HTTP/1.1 103 Hints\r\nLink: a\r\n\r\n" + FINE], b"fine", 1),
        ([FINE.replace(b"\r", b"")], b"fine", 1),
        ([b"HTTP/1.0 200 OK\r\n\r\nfi", b"ne", CLOSE], b"fine", 2),
        ([OK + b"Connection: close\r\nContent-Length: 4\r\n\r\nfine"], b"fine", 2),
        ([FINE, CLOSE], b"fine", 2),
        ([FINE + b"HTTP/1.1 500 Extra\r\nContent-Length: 0\r\n\r\n"], b"fine", 2),
        ([FINE, b"HTTP/1.1 408 Idle\r\nContent-Length: 0\r\n\r\n"], b"fine", 2),
        ([FINE[:-2]], b"fi", 2),
        ([FINE[:-2], CLOSE], b"fi", 2),
        ([OK + b"\r\n", *[b"x" * 50_000] * 9], b"x" * 65_536, 2),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_a_reply_is_read_and_only_a_clean_connection_is_used_again(run, pieces, body, connections):
    receiver = Scripted(*pieces)
    reply = twice(run, receiver)
    assert (reply.status, reply.body, receiver.connections) == (200, body, connections)
    assert "link" not in reply.headers


@pytest.mark.parametrize(
    ("pieces", "cause"),
    [
        ([CLOSE], "closed before the reply"),
        ([b"HTTP/1.1 100 Continue\r\n\r\n", CLOSE], "closed before the reply"),
        ([b"220 mail.example ESMTP\r\n"], "not valid HTTP"),
        ([b"HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n"], "not valid HTTP"),
        ([OK, b"A: " + b"x" * 70_000], "headers are too large"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_a_failure_names_its_cause_and_not_the_path(run, pieces, cause):
    error = failure(run, Scripted(*pieces))
    assert cause in error
    assert "secret" not in error


def test_silence_times_out(run):
    assert failure(run, Scripted(OK), timeout=0.05) == "hooks.example did not answer in time."


def test_a_header_cannot_start_another(run):
    receiver = Scripted(FINE)
    assert "line break" in failure(run, receiver, headers={"key": "a\r\nHost: elsewhere"})
    assert receiver.connections == 0


def test_the_next_address_is_tried(run):
    assert twice(run, Scripted(FINE, addresses=["127.0.0.2", "127.0.0.1"])).status == 200
    assert "hooks.example failed" in failure(run, Scripted(FINE, addresses=["127.0.0.2"]))


def test_a_large_body_goes_whole_or_stops_at_an_early_reply(run):
    piece, taken = b"x" * 100_000, []

    async def send(receiver):
        async with receiver:
            pieces = (taken.append(number) or piece for number in range(400))
            return await receiver.post(pieces, {"content-length": str(400 * len(piece))})

    assert run(send(Scripted(b"HTTP/1.1 413 Large\r\n\r\n", reads="never"))).status == 413
    assert len(taken) < 400
    assert run(send(whole := Scripted(FINE))).status == 200
    assert whole.bodies == [piece * 400]


def test_a_receiver_that_answers_before_it_reads_gets_the_whole_body(run):
    body = b"x" * 20_000_000

    async def send():
        async with Scripted(OK + b"Connection: close\r\nContent-Length: 0\r\n\r\n", reads="last") as receiver:
            await receiver.post(body)
            await asyncio.wait(receiver.tasks, timeout=10)
            return receiver.bodies == [body]

    assert run(send())


def test_a_certificate_must_be_trusted_and_for_the_host(run, monkeypatch):
    def receiver(authority, host):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(host).configure_cert(context)
        return Scripted(FINE, tls=context)

    trusted, roots = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusted.configure_trust(roots)
    monkeypatch.setattr(outbound, "tls_context", lambda: roots)
    good = receiver(trusted, "hooks.example")
    assert (twice(run, good).body, good.connections) == (b"fine", 1)
    assert "mismatch" in failure(run, receiver(trusted, "127.0.0.1"))
    assert "CERTIFICATE_VERIFY_FAILED" in failure(run, receiver(trustme.CA(), "hooks.example"))


def test_an_idle_connection_is_closed(run, monkeypatch):
    monkeypatch.setattr(outbound, "_IDLE_SECONDS", 0.01)

    async def call():
        async with Scripted(FINE) as receiver:
            await receiver.post()
            return await asyncio.wait(receiver.tasks, timeout=10)

    closed, still_open = run(call())
    assert (len(closed), still_open) == (1, set())
