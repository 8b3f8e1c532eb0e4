"""Senders that are slow, endless or too many, on a server whose limits are small."""

import select
import socket
from contextlib import ExitStack, suppress

import pytest

from harness.server import Server, fresh_address
from harness.waiting import until

NOTE = {"message": "Are you open on Sunday?"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    limits = {
        "body_timeout": 600,
        "max_in_flight": 5,
        "max_buffered_bytes": 300_000,
        "max_file_bytes": 500_000,
    }
    with Server(tmp_path_factory.mktemp("senders") / "data", **limits) as running:
        yield running
    assert "Traceback" not in running.output, running.output


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), 30)


def begin(form, framing, kind="application/x-www-form-urlencoded"):
    connection = connect(form.server)
    lines = (f"POST {form.path} HTTP/1.1", "host: x", f"content-type: {kind}", framing)
    connection.sendall("\r\n".join((*lines, f"x-forwarded-for: {fresh_address()}", "", "")).encode())
    return connection


def chunk(data):
    return b"%x\r\n%s\r\n" % (len(data), data)


def status(connection):
    return int(connection.recv(4096).split()[1])


def send_until_answered(connection, data, pause=0):
    """Whether the server answered or hung up before it had been sent 50 MB, or 1,000 pieces."""
    for _ in range(min(1000, 50_000_000 // len(data))):
        try:
            connection.sendall(data)
            if select.select([connection], [], [], pause)[0]:
                return True
        except ConnectionError:
            return True
    return False


def test_a_body_that_drips_or_stalls_gets_408(tmp_path):
    with Server(tmp_path / "data", body_timeout=1) as impatient:
        form = impatient.form()
        with begin(form, "content-length: 9000") as dripping, begin(form, "content-length: 9000") as stalled:
            assert send_until_answered(dripping, b"x", pause=0.1)
            assert status(dripping) == status(stalled) == 408
    assert "Traceback" not in impatient.output, impatient.output


def test_an_endless_file_gets_413(form):
    with begin(form, "transfer-encoding: chunked", "multipart/form-data; boundary=b") as endless:
        endless.sendall(chunk(b'--b\r\ncontent-disposition: form-data; name="f"; filename="f"\r\n\r\n'))
        assert send_until_answered(endless, chunk(b"x" * 65536))
        assert status(endless) == 413


def test_text_past_the_shared_buffer_is_shed_and_the_buffer_is_given_back(form):
    with begin(form, "transfer-encoding: chunked") as endless:
        assert send_until_answered(endless, chunk(b"x" * 65536))
        assert status(endless) == 503
    assert form.post({"message": "word " * 50_000}).status_code == 200


def test_an_endless_head_or_trailer_is_cut_off(server, form):
    with connect(server) as head:
        head.sendall(b"GET /healthz HTTP/1.1\r\nx: ")
        assert send_until_answered(head, b"x" * 65536)
    with begin(form, "transfer-encoding: chunked") as trailer:
        trailer.sendall(chunk(b"m=Hello") + b"0\r\nx: ")
        assert send_until_answered(trailer, b"x" * 65536)


def test_a_few_pipelined_requests_are_served_and_a_heap_is_not_queued(server):
    request = b"GET /thanks HTTP/1.1\r\nhost: x\r\n\r\n"

    def answered(count):
        replies = b""
        with connect(server) as connection, suppress(ConnectionError):
            connection.sendall(request * count)
            while replies.count(b" 200 OK") < count and (more := connection.recv(65536)):
                replies += more
        return replies.count(b" 200 OK")

    assert answered(10) == 10
    assert answered(1000) < 1000


def test_overload_is_shed_with_503_and_passes(server, form):
    with ExitStack() as stack:
        for _ in range(5):
            waiting = stack.enter_context(begin(form, "content-length: 900000\r\nexpect: 100-continue"))
            assert status(waiting) == 100
            waiting.sendall(b"x" * 16_000)
        reply = form.post(NOTE)
        assert (reply.status_code, reply.headers["retry-after"]) == (503, "2")
        assert server.http.get("/healthz").status_code == 200
    until(lambda: form.post(NOTE).status_code == 200)
