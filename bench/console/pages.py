"""What the benchmarks of the console share: their options, a filled server, and the timing of its pages."""

import argparse
import contextlib
import re
import statistics
import tempfile
import time
from pathlib import Path

import psutil

from bench.console.fill import index
from gatepost.server.manage.accounts import users
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from harness.engines import Postgres
from harness.owner import PASSWORD, Owner, listed_ids, text_in
from harness.server import Server

ADMIN = "agency@example.com"
REPEATS = 15
_LONGEST_START = 180


def arguments(doc):
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--postgres", action="store_true")
    parser.add_argument("--data", type=Path, help="A data folder for SQLite, to keep and to use again.")
    return parser


def run(options, fill, pages):
    """`fill(services, options)` stores the rows. `pages(server, sign_in, options)` gives requests by name."""
    with contextlib.ExitStack() as stack:
        data_dir = options.data or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
        # Only reads are timed, so PostgreSQL need not wait for the disk.
        url = stack.enter_context(Postgres(fsync=False)).database() if options.postgres else None
        # While it merges its index, PostgreSQL stops reading a COPY for longer than a server would wait.
        patient = url and f"{url}?tcp_user_timeout=0"
        _prepare(Settings(data_dir=data_dir, database_url=patient), fill, options)
        server = stack.enter_context(Server(data_dir, database_url=url, max_spam_bytes=10**12))
        process = psutil.Process(server.process.pid)

        def sign_in(email):
            owner = stack.enter_context(Owner(server))
            owner.sign_in(email)
            return owner

        requests = pages(server, sign_in, options)
        # A server that has just started prunes every form, and compacts a new index.
        deadline = time.monotonic() + _LONGEST_START
        while process.cpu_percent(1) > 10 and time.monotonic() < deadline:
            pass
        _measure(requests)
        print(f"The server's memory: {process.memory_info().rss / 1e6:.0f} MB")


def _prepare(settings, fill, options):
    services, started = open_services(settings), time.perf_counter()
    if not users.listed(services):
        fill(services, options)
        filled = time.perf_counter()
        index(services)
        if not services.db.is_sqlite:
            with services.db.write(long=True) as connection:
                connection.exec_driver_sql("ANALYZE")
        users.create(services, ADMIN, PASSWORD)
        print(f"Filled in {filled - started:.0f} s, and indexed in {time.perf_counter() - filled:.0f} s")
    services.close()


def _measure(requests):
    """The pages take turns, so that a round of pruning falls on all of them alike."""
    times, found = {name: [] for name in requests}, {}
    for _ in range(REPEATS):
        for name, request in requests.items():
            started = time.perf_counter()
            reply = request().raise_for_status()
            times[name].append(1000 * (time.perf_counter() - started))
            found[name] = reply
    print(f"{'':48}{'median':>8}{'worst':>8}  ms, of {REPEATS}")
    for name, taken in times.items():
        print(f"{name:48}{statistics.median(taken):8.0f}{max(taken):8.0f}  {_contents(found[name])}")


def _contents(reply):
    """What the page held, to show that a quick one was not quick for being empty."""
    rows, text = len(listed_ids(reply)), text_in(reply)
    counted = 'id="total"' in reply.text and re.search(r"(At least )?[\d,]+ (answer|match)\w*", text)
    parts = (rows and f"{rows} rows", counted and counted[0], "Keep searching" in text and "cut short")
    return ", ".join(filter(None, parts))
