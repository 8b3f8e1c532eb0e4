"""The HTTP clients against receivers that answer in every way. Every socket is on loopback."""

import asyncio
import contextlib
import re
import socket
import ssl
import time
from datetime import UTC, datetime
from types import SimpleNamespace

import certifi
import pytest
import trustme
import uvloop

from gatepost.backends.http import blocking, client
from gatepost.backends.http.blocking import BlockingClient
from gatepost.backends.http.certificates import tls_context
from gatepost.backends.http.replies import HttpError, HttpTimeout, InvalidReply, NotSent
from gatepost.engine.addresses import Networks
from gatepost.server.delivery.outbound import GuardedNetwork
from harness.mail_providers import without_key_usage

OK = b"HTTP/1.1 200 OK\r\n"
FINE = OK + b"Content-Length: 4\r\n\r\nfine"
CLOSE = None
LOOPBACK = Networks(["127.0.0.0/8"])


@pytest.fixture(params=[asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def run(request):
    return request.param


class Scripted:
    """Answers each request with these pieces, one packet at a time. `post` calls it as hooks.example."""

    def __init__(self, *pieces, reads="first", tls=None, addresses=("127.0.0.1",)):
        self.pieces, self.reads, self.tls, self.addresses = pieces, reads, tls, addresses
        self.connections, self.bodies, self.tasks = 0, [], []
        self.answered = asyncio.Event()

    async def __aenter__(self):
        self.server = await asyncio.start_server(self.serve, "127.0.0.1", 0, ssl=self.tls)
        self.client = client.HttpClient(GuardedNetwork(LOOPBACK, resolve=self.resolve))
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
                await self.answer(writer)
                self.answered.set()
                if self.reads == "never":
                    await asyncio.Future()
                if self.reads == "last":
                    self.bodies.append(await reader.readexactly(length))
        except (OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            pass
        finally:
            writer.transport.abort()
            self.answered.set()

    async def answer(self, writer):
        for piece in self.pieces:
            if piece is CLOSE or writer.is_closing():
                raise ConnectionError
            writer.write(piece)
            await asyncio.sleep(0.002)

    async def post(self, body=b"{}", headers=None, **options):
        port = self.server.sockets[0].getsockname()[1]
        url = f"{'https' if self.tls else 'http'}://hooks.example:{port}/secret"
        return await self.client.post(url, headers or {}, body, **options)


def twice(run, receiver, **options):
    async def call():
        async with receiver:
            first = await receiver.post(**options)
            await receiver.answered.wait()
            assert await receiver.post(**options) == first
            return first

    return run(call())


def failure(run, receiver, kind=HttpError, **options):
    async def call():
        async with receiver:
            with pytest.raises(kind) as caught:
                await receiver.post(**options)
            assert caught.type is kind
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
        ([OK + b"Content-Length: 4\r\nContent-Length: 4\r\n\r\nfine"], b"fine", 1),
        ([OK + b"Content-Length: 9\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nfine\r\n0\r\n\r\n"], b"fine", 1),
        ([OK + b"Content-Length: 2\r\n\r\nfine"], b"fi", 2),
        ([b"HTTP/1.0 200 OK\r\n\r\nfi", b"ne", CLOSE], b"fine", 2),
        ([OK + b"Connection: close\r\nContent-Length: 4\r\n\r\nfine"], b"fine", 2),
        ([FINE, CLOSE], b"fine", 2),
        ([FINE + b"HTTP/1.1 500 Extra\r\nContent-Length: 0\r\n\r\n"], b"fine", 2),
        ([FINE, b"HTTP/1.1 408 Idle\r\nContent-Length: 0\r\n\r\n"], b"fine", 2),
        ([FINE[:-2], CLOSE], b"fi", 2),
        ([b"\r\n" + FINE], b"fine", 2),
        ([OK + b"A: b\0\r\nContent-Length: 4\r\n\r\nfine"], b"fine", 2),
        ([OK + b"Transfer-Encoding: identity\r\n\r\nfine", CLOSE], b"fine", 2),
        ([OK + b"Transfer-Encoding: chunked\r\n" * 2 + b"\r\n4\r\nfine\r\n0\r\n\r\n"], b"fine", 2),
        ([OK + b"\r\n", *[b"x" * 50_000] * 9], b"x" * 65_536, 2),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_a_reply_is_read_and_only_a_clean_connection_is_used_again(run, pieces, body, connections):
    receiver = Scripted(*pieces)
    reply = twice(run, receiver)
    assert (reply.status, reply.body, receiver.connections) == (200, body, connections)
    assert "link" not in reply.headers
    assert len(receiver.bodies) == 2


def test_a_body_that_stalls_is_cut_short(run):
    receiver = Scripted(FINE[:-2])
    reply = twice(run, receiver, body_timeout=0.05)
    assert (reply.status, reply.body, receiver.connections) == (200, b"fi", 2)


@pytest.mark.parametrize("last_words", [b"", b"HTTP/1.1 408 Idle\r\nContent-Length: 0\r\n\r\n"])
def test_a_request_goes_again_if_a_kept_connection_is_closed_as_it_is_used(run, last_words):
    class HangsUp(Scripted):
        async def answer(self, writer):
            self.pieces = [last_words, CLOSE] if len(self.bodies) == 2 else [FINE]
            await super().answer(writer)

    receiver = HangsUp()
    reply = twice(run, receiver, body=lambda: iter([b"{", b"}"]), headers={"content-length": "2"})
    assert (reply.body, receiver.connections, receiver.bodies) == (b"fine", 2, [b"{}"] * 3)


def test_an_untidy_reply_keeps_its_headers(run):
    reply = twice(
        run, Scripted(b"HTTP/1.1 429 Wait\r\nRetry-After: 9\r\nTransfer-Encoding: identity\r\n\r\n")
    )
    assert (reply.status, reply.retry_after(0)) == (429, 9)


def test_an_errors_status_is_enough(run):
    assert twice(run, Scripted(b"HTTP/1.1 503 Busy\r\nno colon\r\n\r\n")).status == 503


@pytest.mark.parametrize(
    ("pieces", "kind", "cause"),
    [
        ([CLOSE], HttpError, "closed before the reply"),
        ([b"HTTP/1.1 100 Continue\r\n\r\n", CLOSE], HttpError, "closed before the reply"),
        ([b"220 mail.example ESMTP\r\n", CLOSE], InvalidReply, "not valid HTTP"),
        ([OK + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\n/secret"], InvalidReply, "not valid HTTP"),
        ([b"HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n"], InvalidReply, "not valid"),
        ([OK, b"A: " + b"x" * 110_000], InvalidReply, "headers are too large"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_a_failure_names_its_cause_and_not_the_path(run, pieces, kind, cause):
    error = failure(run, Scripted(*pieces), kind)
    assert cause in error
    assert "secret" not in error


def test_silence_times_out(run):
    assert failure(run, Scripted(OK), HttpTimeout, timeout=0.05) == "hooks.example did not answer in time."


def test_a_header_cannot_start_another(run):
    receiver = Scripted(FINE)
    assert "line break" in failure(run, receiver, NotSent, headers={"key": "a\r\nHost: elsewhere"})
    assert receiver.connections == 0


def test_the_next_address_is_tried(run):
    assert twice(run, Scripted(FINE, addresses=["127.0.0.2", "127.0.0.1"])).status == 200
    assert "hooks.example failed" in failure(run, Scripted(FINE, addresses=["127.0.0.2"]))


PIECE = b"x" * 100_000


def post_in_pieces(run, receiver):
    """The reply to 40 MB, and how many of its 400 pieces were taken."""
    taken = []

    def pieces():
        return (taken.append(number) or PIECE for number in range(400))

    async def send():
        async with receiver:
            return await receiver.post(pieces, {"content-length": str(400 * len(PIECE))})

    return run(send()), len(taken)


def test_a_large_body_goes_whole(run):
    assert post_in_pieces(run, whole := Scripted(FINE))[0].status == 200
    assert whole.bodies == [PIECE * 400]


def test_a_large_body_goes_on_after_100_continue(run):
    class Continues(Scripted):
        async def serve(self, reader, writer):
            writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            await super().serve(reader, writer)

    assert post_in_pieces(run, whole := Continues(FINE))[0].status == 200
    assert whole.bodies == [PIECE * 400]


@pytest.mark.parametrize(
    ("status", "then", "secure"),
    [(413, [], False), (413, [CLOSE], False), (401, [], True), (401, [CLOSE], True), (200, [], False)],
)
def test_a_receiver_that_never_reads_a_large_body_is_heard(run, trust, status, then, secure):
    tls = over_tls(trust(trustme.CA())).tls if secure else None

    def receiver():
        return Scripted(
            b"HTTP/1.1 %d X\r\nContent-Length: 2\r\n\r\nno" % status, *then, reads="never", tls=tls
        )

    async def send_at_once():
        async with receiver() as one:
            return await one.post(PIECE * 200)

    reply, taken = post_in_pieces(run, receiver())
    assert (reply.status, reply.body) == (status, b"no")
    assert taken < 400 or status == 200
    assert run(send_at_once()) == reply


@pytest.mark.parametrize("secure", [False, True])
def test_a_receiver_that_answers_before_it_reads_gets_the_whole_body(run, trust, secure):
    body, tls = PIECE * 200, over_tls(trust(trustme.CA())).tls if secure else None

    async def send():
        answer = OK + b"Connection: close\r\nContent-Length: 0\r\n\r\n"
        async with Scripted(answer, reads="last", tls=tls) as receiver:
            await receiver.post(body)
            await asyncio.wait(receiver.tasks, timeout=10)
            return receiver.bodies == [body]

    assert run(send())


@pytest.mark.parametrize("waits_for", ["handshake", "proxy", "proxy's handshake", "reply", "body"])
def test_a_cancelled_request_leaves_no_socket_or_task(run, waits_for):
    async def call():
        heard, closed = asyncio.Event(), asyncio.Event()

        async def stall(reader, writer):
            with contextlib.closing(writer), contextlib.suppress(OSError):
                await reader.read(1)
                writer.write(FINE[:-2] if waits_for == "body" else b"")
                await asyncio.sleep(0.01)
                heard.set()
                await reader.read()
            closed.set()

        async with await asyncio.start_server(stall, "127.0.0.1", 0) as server:
            scheme = "https" if "handshake" in waits_for else "http"
            url = f"{scheme}://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            http = client.HttpClient(GuardedNetwork(LOOPBACK, proxy=url if "proxy" in waits_for else ""))
            posting = asyncio.create_task(http.post(url, {}, b"{}"))
            await heard.wait()
            posting.cancel()
            await asyncio.wait([posting])
            await asyncio.wait_for(closed.wait(), 10)
            return posting.cancelled(), asyncio.all_tasks() - {asyncio.current_task()}

    assert run(call()) == (True, set())


def over_tls(authority, host="hooks.example", **options):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(host, **options).configure_cert(context)
    return Scripted(FINE, tls=context)


@pytest.fixture
def trust(tmp_path, monkeypatch):
    def trust(authority):
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        return authority

    return trust


def test_a_certificate_must_be_trusted_and_for_the_host(run, trust):
    good = over_tls(trusted := trust(trustme.CA()))
    assert (twice(run, good).body, good.connections) == (b"fine", 1)
    assert re.search("mismatch.*Use the host name", failure(run, over_tls(trusted, "127.0.0.1")))
    assert re.search("CERTIFICATE_VERIFY_FAILED.*SSL_CERT_FILE", failure(run, over_tls(trustme.CA())))
    assert "renewed" in failure(run, over_tls(trusted, not_after=datetime(2001, 1, 1, tzinfo=UTC)))


def test_ssl_cert_file_adds_to_certifis_roots_and_the_systems(trust, tmp_path, monkeypatch):
    system, own = trustme.CA(), trust(trustme.CA())
    system.cert_pem.write_to_path(tmp_path / "system.pem")
    paths = ssl.get_default_verify_paths()._replace(openssl_cafile=str(tmp_path / "system.pem"))
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: paths)
    assert [twice(asyncio.run, over_tls(one)).status for one in (system, own)] == [200, 200]
    certifis = ssl.create_default_context(cafile=certifi.where()).get_ca_certs(binary_form=True)
    assert set(certifis) < set(tls_context().get_ca_certs(binary_form=True))


def test_the_systems_roots_are_used_without_the_variable(monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    systems = ssl.create_default_context().get_ca_certs(binary_form=True)
    assert set(systems) <= set(tls_context().get_ca_certs(binary_form=True))


def test_a_missing_ssl_cert_file_is_logged_and_the_other_roots_stay(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
    assert tls_context().get_ca_certs()
    assert "SSL_CERT_FILE is ignored" in caplog.text


def test_an_authority_with_no_key_usage_is_named_as_the_fault(trust):
    authority = trust(without_key_usage(trustme.CA()))
    tls_context().verify_flags |= ssl.VERIFY_X509_STRICT  # The default from Python 3.13 on.
    error = failure(asyncio.run, over_tls(authority))
    assert "keyUsage=keyCertSign" in error and "host name" not in error


def blocking_post(receiver, timeout=30):
    async def call():
        async with receiver:
            url = f"http://127.0.0.1:{receiver.server.sockets[0].getsockname()[1]}/"
            with contextlib.closing(BlockingClient()) as http:
                return await asyncio.to_thread(http.request, "POST", url, {}, b"{}", timeout=timeout)

    return asyncio.run(call())


def test_the_blocking_client_limits_size_and_total_time_and_follows_no_redirect():
    assert blocking_post(Scripted(OK + b"\r\n", *[b"x" * 50_000] * 9)).body == b"x" * 65_536
    assert blocking_post(Scripted(b"HTTP/1.1 307 Go\r\nLocation: /b\r\n\r\n", CLOSE)).status == 307
    with pytest.raises(HttpTimeout):
        blocking_post(Scripted(OK, b"A: ", *[b"x"] * 1000, b"\r\n\r\n", CLOSE), timeout=0.1)


def test_the_blocking_client_still_asks_after_it_was_slow_to_connect(monkeypatch):
    lost, connect = [], socket.create_connection

    def slowly(*args, **options):
        lost.append(31)
        return connect(*args, **options)

    monkeypatch.setattr(socket, "create_connection", slowly)
    monkeypatch.setattr(blocking, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + sum(lost)))
    assert (blocking_post(Scripted(FINE), timeout=30).body, lost) == (b"fine", [31])


def test_an_idle_connection_is_closed(run, monkeypatch):
    monkeypatch.setattr(client, "_IDLE_SECONDS", 0.01)

    async def call():
        async with Scripted(FINE) as receiver:
            await receiver.post()
            return await asyncio.wait(receiver.tasks, timeout=10)

    closed, still_open = run(call())
    assert (len(closed), still_open) == (1, set())
