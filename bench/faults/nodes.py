"""What sharing state costs. The load and the engines run on the same cores as the server."""

import time

from harness.engines import Postgres, Redis
from harness.waiting import until

from .servers import Measured
from .traffic import Load, Sink


def compare(folder, options):
    with Postgres() as postgres, Redis() as redis:
        for name, settings in {
            "SQLite": {},
            "SQLite, 2 workers": {"args": ["--workers", "2"]},
            "PostgreSQL": {"database_url": postgres.database()},
            "PostgreSQL and Redis": {"database_url": postgres.database(), "redis_url": redis.url},
        }.items():
            with Sink() as sink, Measured(folder / name, outbound_allow="127.0.0.1", **settings) as server:
                plain, hooked = server.form(), server.form(webhooks=[{"url": sink.url}])
                time.sleep(5)  # For a second worker to load.
                before = server.cpu_seconds()
                with Load(plain, 64) as load:
                    time.sleep(options.seconds)
                cost = (server.cpu_seconds() - before) / len(load.ids) * 1000
                with Load(hooked, 64, most=2000) as sent:
                    until(lambda: len(sink.seen) == 2000, 90)
            print(f"{name}: {load}, {cost:.2f} ms of the server's CPU a post")
            print(f"  2,000 posts to one webhook: {2000 / sent.seconds:.0f} delivered a second", flush=True)
