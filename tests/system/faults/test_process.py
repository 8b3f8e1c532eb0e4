"""A server that is killed, stopped or out of disk, or whose receivers are away."""

import contextlib
import itertools
import resource
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from harness.http import Receiver
from harness.server import Server
from harness.smtp import Smtp, new_mailbox
from harness.waiting import until

_numbers = itertools.count()


def note():
    return {"message": f"When will order {next(_numbers)} be shipped?"}


@pytest.fixture(scope="module")
def smtp():
    with Smtp() as running:
        yield running


@pytest.fixture(scope="module")
def server(tmp_path_factory, smtp):
    data = tmp_path_factory.mktemp("process") / "data"
    with Server(data, smtp_url=smtp.url, outbound_allow="127.0.0.1") as running:
        yield running


def test_a_full_disk_gives_503_and_no_false_success_until_there_is_room(server, form):
    process, stored = psutil.Process(server.process.pid), [form.post(note()).json()["id"]]
    usual = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (1, usual[1]))
    try:
        for size in (0, 100, 2_000_000):
            assert (
                form.post(note(), files={"cv": ("cv.txt", b"x" * size)} if size else None).status_code == 503
            )
        assert server.http.get("/healthz").status_code == 503
        assert len(form.submissions()) == 1
    finally:
        process.rlimit(resource.RLIMIT_FSIZE, usual)
    stored.insert(0, form.post(note()).json()["id"])
    assert [one["id"] for one in form.submissions()] == stored
    assert not list(server.data_dir.glob("uploads/*/*"))


def test_what_came_while_smtp_and_a_webhook_were_down_arrives_when_they_are_back(server, smtp):
    with Receiver() as receiver:
        hook, owner = receiver.hook(), new_mailbox()
    form = server.form(notify=[owner], webhooks=[{"url": hook.url}])
    smtp.stop()
    ids = [form.post(note()).json()["id"] for _ in range(10)]
    until(lambda: all(delivery["error"] for delivery in form.deliveries(ids[-1])))
    smtp.start()
    with receiver:
        until(lambda: len(hook.calls) == len(smtp.to(owner)) == 10, 60)


def test_sigterm_finishes_the_post_and_the_delivery_under_way(server, receiver):
    hook = receiver.hook()
    hook.open.clear()
    form = server.form(webhooks=[{"url": hook.url}])
    sending = form.post(note()).json()["id"]
    hook.wait()

    def closed():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", server.port))

    with socket.create_connection(("127.0.0.1", server.port), 60) as slow:
        head = f"POST {form.path} HTTP/1.1\r\nhost: x\r\ncontent-length: 15\r\nexpect: 100-continue\r\n\r\n"
        slow.sendall(head.encode())
        assert b"100 Continue" in slow.recv(1000)
        server.process.terminate()
        until(closed)
        slow.sendall(b'{"m":"Hello!!"}')
        assert b"200 OK" in slow.recv(1000)
    hook.open.set()
    assert server.process.wait(60) == 0
    assert not (server.data_dir / "gatepost.db-wal").exists()
    server.stop()
    server.start()
    assert len(form.submissions()) == 2
    assert [(one["state"], one["attempts"]) for one in form.deliveries(sending)] == [("sent", 1)]


def test_every_acknowledged_post_outlives_kill_9(server):
    """`python -m bench.faults kill` does this 200 times, and waits out the leases of deliveries too."""
    form, acknowledged = server.form(), []

    def post_until_it_dies():
        with contextlib.suppress(httpx.TransportError):
            for _ in range(5000):
                acknowledged.append(form.post(note()).json()["id"])

    with ThreadPoolExecutor(8) as pool:
        posting = [pool.submit(post_until_it_dies) for _ in range(8)]
        until(lambda: len(acknowledged) > 100)
        server.process.send_signal(signal.SIGKILL)
    assert not any(one.exception() for one in posting)
    server.stop()
    server.start()
    assert set(acknowledged) <= {one["id"] for one in form.submissions()}
