"""Rate limits, Discord, batches, and the guard against private addresses. Every socket is on loopback."""

import asyncio
import json
from contextlib import ExitStack

import pytest

from gatepost.backends.http.client import HttpClient
from gatepost.backends.http.replies import NotSent
from gatepost.engine.addresses import Networks
from gatepost.server.delivery.outbound import GuardedNetwork
from gatepost.server.manage.forms import form_changes
from gatepost.server.store.outbox import outbox
from harness.http import Loopback
from tests.server.stored_form import StoredForm


class Recorder(Loopback):
    def __init__(self, host="127.0.0.1", port=0):
        self.host, self.port, self.calls = host, port, []

    def answer(self, method, path, headers, body):
        self.calls.append((path, headers))
        return 200, {}, b""


class Discord(Recorder):
    """Without a version it answers as API v6 did, and without `wait` it reports no fault of the message."""

    state = "well"

    def answer(self, method, path, headers, body):
        super().answer(method, path, headers, body)
        if self.state == "limited":
            wait = 43 if path.startswith("/api/v10/") else 43_000
            return 429, {"retry-after": wait}, json.dumps({"retry_after": wait}).encode()
        if self.state == "deleted":
            return 404, {}, b'{"message": "Unknown Webhook", "code": 10015}'
        if "wait=true" not in path:
            return 204, {}, b""
        if self.state == "forum":
            return 400, {}, b'{"message": "Webhooks posted to forum channels must have a thread_name"}'
        return 200, {}, b"{}"


def form_with(services, count, **hook):
    form = StoredForm(services, notify=[], webhooks=[hook])
    form.store(*(form.new_submission() for _ in range(count)))
    return form


def test_a_429_holds_every_call_to_that_address_on_every_node(services, node, receiver, clock):
    hook, other = receiver.hook(), receiver.hook()
    hook.replies.append((429, {"retry-after": "30"}, b"rate_limited"))
    form_with(services, 12, url=hook.url, format="slack")
    one, second = node(services), node(services)
    one.work()
    clock.advance(29)
    form_with(services, 1, url=hook.url, format="slack")
    form_with(services, 1, url=other.url)
    second.work(), one.work()
    assert (len(hook.calls), len(other.calls)) == (1, 1)
    clock.advance(1)
    assert second.work() == ["sent"] * 14
    assert len(hook.calls) == 14


@pytest.fixture
def discord():
    with Discord() as running:
        running.hook = {"url": f"{running.url}/api/webhooks/1/token?thread_id=7", "format": "discord"}
        yield running


def test_discords_wait_is_in_seconds(sqlite, node, discord, clock):
    form_with(sqlite, 1, **discord.hook)
    worker, discord.state = node(sqlite), "limited"
    assert worker.work() == ["pending"]
    discord.state = "well"
    clock.advance(43)
    assert worker.work() == ["sent"]
    assert [path for path, _ in discord.calls] == ["/api/v10/webhooks/1/token?thread_id=7&wait=true"] * 2


def test_a_deleted_discord_webhook_is_called_once(sqlite, node, discord):
    form = form_with(sqlite, 3, **discord.hook)
    worker, discord.state = node(sqlite), "deleted"
    assert (worker.work(), len(discord.calls)) == (["dead"] * 3, 1)
    assert form.form.spec.webhooks[0].disabled
    assert any("Unknown Webhook" in delivery.error for delivery in worker.deliveries())


def test_discords_reason_is_shown(sqlite, node, discord):
    form_with(sqlite, 1, **discord.hook)
    worker, discord.state = node(sqlite), "forum"
    assert worker.work() == ["dead"]
    assert "must have a thread_name" in worker.deliveries()[0].error


def test_a_backlog_is_leased_in_batches_and_each_is_sent_once(sqlite, node, receiver, monkeypatch):
    hook, claims, claim = receiver.hook(), [], outbox.claim
    monkeypatch.setattr(outbox, "claim", lambda *args: claims.append(args) or claim(*args))
    form_with(sqlite, 200, url=hook.url)
    assert node(sqlite).work() == ["sent"] * 200
    assert len({headers["webhook-id"] for headers, _ in hook.calls}) == len(hook.calls) == 200
    assert len(claims) <= 6


def test_only_an_administrators_webhook_reaches_an_allowed_private_network(
    sqlite, node, receiver, monkeypatch
):
    hook, worker = receiver.hook(), node(sqlite)
    form_with(sqlite, 1, url=hook.url)
    assert worker.work() == ["sent"]
    # As if a manager's host name had come to resolve to that address.
    monkeypatch.setattr(form_changes, "_with_public_only", lambda hook, known: hook)
    form_with(sqlite, 1, url=hook.url, public_only=True)
    assert (worker.work(), len(hook.calls)) == (["dead", "sent"], 1)


def test_a_private_address_is_dead_at_once(sqlite, node, receiver):
    form_with(sqlite, 1, url=(hook := receiver.hook()).url)
    worker = node(sqlite, outbound_allow="")
    assert (worker.work(), hook.calls) == (["dead"], [])
    assert "GATEPOST_OUTBOUND_ALLOW" in worker.deliveries()[0].error


def test_a_reply_that_cannot_be_read_earns_one_more_try(sqlite, node, receiver):
    hook = receiver.hook()
    hook.replies += [(500, {}), (500, {})] + [(200, {"Content-Length": "7"})] * 9
    form_with(sqlite, 1, url=hook.url)
    worker = node(sqlite)
    assert (worker.work_for(60), len(hook.calls)) == (["dead"], 4)
    assert "not valid HTTP" in (error := worker.deliveries()[0].error) and "may have arrived" in error


def post(url, allowed, addresses=()):
    async def resolve(host, port):
        return addresses

    async def call():
        client = HttpClient(GuardedNetwork(Networks(allowed), resolve=resolve))
        try:
            return await client.post(url, {}, b"{}")
        finally:
            await client.close()

    return asyncio.run(call())


def test_a_private_address_is_refused_unless_allowed():
    with Recorder() as target:
        url = f"http://me:p%40ss@hooks.example:{target.port}/a%2Fb?c=%20"
        for refused in (url, target.url, f"http://[::ffff:127.0.0.1]:{target.port}/"):
            with pytest.raises(NotSent, match="GATEPOST_OUTBOUND_ALLOW"):
                post(refused, [], ["127.0.0.1"])
        for spelling in ("127.1", "2130706433", "0x7f.1"):
            with pytest.raises(NotSent):
                post(f"http://{spelling}:{target.port}/", [], ["127.0.0.1"])
        assert target.calls == []
        assert post(url, ["127.0.0.0/8"], ["127.0.0.1"]).status == 200
    ((path, headers),) = target.calls
    assert (path, headers["host"]) == ("/a%2Fb?c=%20", f"hooks.example:{target.port}")
    assert headers["authorization"] == "Basic bWU6cEBzcw=="


def test_only_checked_addresses_are_connected_to():
    with ExitStack() as stack:
        private = stack.enter_context(Recorder())
        allowed = stack.enter_context(Recorder("127.0.0.2", private.port))
        post(f"http://hooks.example:{private.port}/", ["127.0.0.2"], ["127.0.0.1", "127.0.0.2"])
    assert (len(private.calls), len(allowed.calls)) == (0, 1)
