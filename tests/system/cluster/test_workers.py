"""`--workers 2` on SQLite."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import psutil
import pytest

from harness.server import Server, fresh_address
from harness.waiting import until
from tests.system.cluster.patient_node import COMMAND


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data = tmp_path_factory.mktemp("workers") / "data"
    with Server(data, args=["--workers", "2"], command=COMMAND, outbound_allow="127.0.0.1") as running:
        yield running


def workers(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


@contextmanager
def a_client_for_each(server):
    """Kept-alive connections, one to each worker."""
    clients = {}

    def connect():
        client = httpx.Client(base_url=server.url, timeout=60, trust_env=False, verify=False)
        port = client.get("/healthz").extensions["network_stream"].get_extra_info("client_addr")[1]
        (pid,) = [
            worker.pid
            for worker in workers(server)
            if any(one.raddr and one.raddr.port == port for one in worker.net_connections())
        ]
        if clients.setdefault(pid, client) is not client:
            client.close()
        return len(clients) == 2

    try:
        until(connect, 90)
        yield list(clients.values())
    finally:
        for client in clients.values():
            client.close()


def test_two_workers_share_limits_and_quota_and_deliver_once(server, receiver):
    hook = receiver.hook()
    form = server.form(monthly_quota=8, webhooks=[{"url": hook.url}], policy={"rate_limit": "12/hour"})
    headers = {"x-forwarded-for": fresh_address()}

    def post(client):
        client.get(f"/api/v1/forms/{form.slug}", headers=server.api.headers).raise_for_status()
        notes = ({"message": f"Is order {id(client) % 9973}-{number} on its way?"} for number in range(10))
        return [client.post(form.path, data=note, headers=headers).status_code for note in notes]

    with a_client_for_each(server) as clients, ThreadPoolExecutor(2) as pool:
        assert sorted(code for codes in pool.map(post, clients) for code in codes) == [200] * 12 + [429] * 8
    for submission in form.submissions("inbox"):
        form.settled(submission["id"])
    assert (len(hook.calls), len(form.submissions("inbox")), len(form.submissions("spam"))) == (8, 8, 4)


def test_workers_stop_when_their_supervisor_is_killed(server):
    orphans = workers(server)
    assert len(orphans) == 2
    server.process.kill()

    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: all(map(gone, orphans)), 60)
