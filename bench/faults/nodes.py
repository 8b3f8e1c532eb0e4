"""What sharing state costs. The load and the engines run on the same cores as the server."""

import time

import psutil

from harness.engines import Postgres, Redis
from harness.server import Server
from harness.waiting import until

from .traffic import Load, Sink


def compare(folder):
    with Postgres() as postgres, Redis() as redis:
        for name, options in {
            "SQLite": {},
            "SQLite, 2 workers": {"args": ["--workers", "2"]},
            "PostgreSQL": {"database_url": postgres.database()},
            "PostgreSQL and Redis": {"database_url": postgres.database(), "redis_url": redis.url},
        }.items():
            with Sink() as sink, Server(folder / name, outbound_allow="127.0.0.1", **options) as server:
                plain, hooked = server.form(), server.form(webhooks=[{"url": sink.url}])
                time.sleep(5)  # For a second worker to load.
                before = _cpu(server)
                with Load(plain, 64) as load:
                    time.sleep(10)
                cost = (_cpu(server) - before) / len(load.ids) * 1000
                with Load(hooked, 64, most=2000) as sent:
                    until(lambda: len(sink.seen) == 2000, 90)
            print(f"{name}: {load}, {cost:.2f} ms of the server's CPU a post")
            print(f"  2,000 posts to one webhook: {2000 / sent.seconds:.0f} delivered a second", flush=True)


def _cpu(server):
    leader = psutil.Process(server.process.pid)
    return sum(sum(process.cpu_times()[:2]) for process in (leader, *leader.children()))
