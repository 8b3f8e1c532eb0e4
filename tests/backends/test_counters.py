"""What every counters back end must do."""

import asyncio
import secrets
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from gatepost.backends import gate_runner
from gatepost.backends.counters import MemoryCounters
from gatepost.backends.gate_runner import GateRunner
from gatepost.backends.redis import RedisCounters
from gatepost.engine.questions import Claim, Count, CountersDown, Peek
from gatepost.engine.tokens import Keys
from gatepost.server.store.counters import DatabaseCounters
from gatepost.server.store.database import Database
from harness.waiting import until


@pytest.fixture(scope="module", params=["memory", "sqlite", "postgres", "redis"])
def nodes(request, tmp_path_factory):
    """Two handles on the same counters, as two processes would have."""
    with ExitStack() as stack:
        if request.param == "memory":
            yield [MemoryCounters()] * 2
        elif request.param == "redis":
            url = request.getfixturevalue("redis").url
            yield [stack.enter_context(closing(RedisCounters(url, timeout=30))) for _ in range(2)]
        else:
            place = tmp_path_factory.mktemp("counters") / "counters.db"
            place = request.getfixturevalue("postgres").database() if request.param == "postgres" else place
            databases = [stack.enter_context(closing(Database(place))) for _ in range(2)]
            databases[0].migrate()
            yield [DatabaseCounters(db, time.time) for db in databases]


@pytest.fixture
def key():
    return f"{secrets.token_hex(6)}:é%?"


def race(attempt):
    start = threading.Barrier(100)

    def run(number):
        start.wait()
        return attempt(number)

    with ThreadPoolExecutor(100) as pool:
        return list(pool.map(run, range(100)))


def ask(*questions):
    replies = []
    for question in questions:
        replies.append((yield question))
    return replies


def test_counts_add_up_and_the_window_is_the_first_hits(nodes, key):
    one, other = nodes
    assert one.add(key, 600) == (1, pytest.approx(600, abs=1))
    count, left = other.add(key, 9000, 3)
    assert count == 4
    assert 500 < left <= 600
    assert one.add(key, 600, -1)[0] == 3
    assert other.read([f"{key}:none", key, key]) == [0, 3, 3]
    assert other.read([]) == []


@pytest.mark.parametrize("value", ["first", "", "1", 'é"?'])
def test_a_claim_stays_with_whoever_was_first(nodes, key, value):
    one, other = nodes
    assert one.claim(key, value, 60) is None
    assert other.claim(key, "second", 60) == other.claim(key, value, 60) == value


def test_counters_and_claims_expire(nodes, key):
    one, other = nodes
    one.claim(f"{key}:claim", "first", 1)
    one.add(key, 1, 5)
    until(lambda: other.read([key]) == [0])
    assert other.add(key, 60) == (1, pytest.approx(60, abs=1))
    assert other.claim(f"{key}:claim", "second", 60) is None
    assert one.claim(f"{key}:claim", "third", 60) == "second"


def test_five_of_a_hundred_threads_get_under_a_limit_of_five(nodes, key):
    counts = race(lambda number: nodes[number % 2].add(key, 600)[0])
    assert sorted(counts) == list(range(1, 101))


def test_one_of_a_hundred_threads_gets_a_claim(nodes, key):
    holders = race(lambda number: nodes[number % 2].claim(key, str(number), 600))
    assert holders.count(None) == 1
    assert set(holders) == {None, str(holders.index(None))}


def test_posts_that_share_a_round_trip_get_their_own_answers(nodes, key, monkeypatch):
    monkeypatch.setattr(gate_runner, "_TIMEOUT_SECONDS", 60)

    async def main(both):
        def post(n):
            own = f"{key}:{n}"
            claim = Claim(f"{key}:claim", str(n), 600)
            return both[n % 2].arun(ask(Count(key, 600), Count(own, 600, n), Peek([own, "none"]), claim))

        return await asyncio.gather(*map(post, range(500)))

    with closing(GateRunner(Keys("k"), nodes[0])) as one, closing(GateRunner(Keys("k"), nodes[1])) as other:
        shared, own, seen, holders = zip(*asyncio.run(main([one, other])), strict=True)
    assert sorted(count for count, _ in shared) == list(range(1, 501))
    assert [[count, 0] for count, _ in own] == list(seen) == [[n, 0] for n in range(500)]
    assert (holders.count(None), set(holders)) == (1, {None, str(holders.index(None))})


def test_counters_that_hang_give_way_to_local_ones_and_are_tried_again(clock, monkeypatch):
    monkeypatch.setattr(gate_runner, "_TIMEOUT_SECONDS", 0.05)
    awake, outages = threading.Event(), []

    class Hanging:
        def add(self, key, seconds, amount):
            awake.wait()
            return 99, 1

    with closing(GateRunner(Keys("k"), Hanging(), clock=clock, on_outage=outages.append)) as ours:
        replies = asyncio.run(ours.arun(ask(Count("k", 60), Count("k", 60), CountersDown())))
        awake.set()
        assert (replies, outages) == ([(1, 60), (2, 60), True], ["counters"])
        clock.advance(6)
        assert ours.run(ask(Count("k", 60), CountersDown())) == [(99, 1), False]


def test_a_flood_of_addresses_fills_no_more_memory_and_frees_no_token_or_busy_sender():
    counters = MemoryCounters(capacity=2000)
    counters.claim("token", "spent", 600)
    tracemalloc.start()
    for number in range(50_000):
        counters.add(f"address {number}", 600)
        if number % 500 == 0:
            counters.add("busy", 600)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1_000_000
    assert (counters.claim("token", "again", 600), counters.read(["busy"])) == ("spent", [100])
