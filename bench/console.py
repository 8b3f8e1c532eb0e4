"""How fast the console's pages answer with a million submissions in one form.

python -m bench.console [--rows 1000000] [--postgres] [--corpus DIR] [--data DIR]
"""

import argparse
import contextlib
import statistics
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from bench.fill import CORPUS, fill
from gatepost.server.manage import accounts, forms, search
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store import search as index
from harness.engines import Postgres
from harness.owner import PASSWORD, Owner, listed_ids
from harness.server import Server

EMAIL = "owner@example.com"
FORM = "/forms/contact"
REPEATS = 15


def prepare(data_dir, database_url, rows, corpus):
    services = open_services(Settings(data_dir=data_dir, database_url=database_url))
    forms.create_first(services)
    if not accounts.listed(services):
        accounts.create(services, EMAIL, PASSWORD)
    with services.db.read() as connection:
        empty = not index.newest(connection)
    if empty:
        fill(services, services.forms.named("contact"), rows, corpus)
    started = time.perf_counter()
    while search.index_batch(services, rows):
        pass
    print(f"Indexed in {time.perf_counter() - started:.0f} s")
    if database_url:
        with services.db.write(long=True) as connection:
            connection.exec_driver_sql("ANALYZE")
    services.close()


def cases(owner):
    early = (datetime.now(UTC) - timedelta(days=23)).date()
    old = listed_ids(owner.get(FORM, to=early))[0]
    return {
        "all forms": ("", {}),
        "overview": (f"{FORM}/overview", {}),
        **{view: (FORM, {"status": view}) for view in ("inbox", "doubtful", "spam", "all")},
        "deep page": (FORM, {"status": "all", "cursor": old}),
        "by date": (FORM, {"status": "all", "to": early}),
        "by reason": (FORM, {"status": "spam", "reason": "challenge"}),
        "by absent reason": (FORM, {"status": "spam", "reason": "origin"}),
        "doubtful, absent reason": (FORM, {"status": "doubtful", "reason": "honeypot"}),
        "submission": (f"/submissions/{old}", {}),
        **{
            f"search: {name}": (FORM, {"status": "all", "q": typed})
            for name, typed in {
                "common word": "the",
                "two words": "refund card",
                "phrase": '"thank you very much"',
                "one old row": "R0000007",
                "mailbox": "sender7@example.com",
                "absent word": "xylophonist",
                "Chinese": "性价比很高",
                "one character": "好",
                "absent Chinese": "麒麟饕餮",
            }.items()
        },
        "search: common word, doubtful": (FORM, {"status": "doubtful", "q": "the"}),
        "search: common word, old dates": (FORM, {"status": "all", "q": "the", "to": early}),
    }


def measure(owner):
    print(f"{'':32}{'median':>8}{'worst':>8}  ms, of {REPEATS}")
    for name, (path, params) in cases(owner).items():
        times = []
        for _ in range(REPEATS):
            started = time.perf_counter()
            reply = owner.get(path, **params).raise_for_status()
            times.append(1000 * (time.perf_counter() - started))
        cut = ", cut short" * ("Keep searching" in reply.text)
        print(
            f"{name:32}{statistics.median(times):8.0f}{max(times):8.0f}  {len(listed_ids(reply))} rows{cut}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--postgres", action="store_true")
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    parser.add_argument("--data", type=Path, help="A data folder to keep, and to use again on the next run.")
    options = parser.parse_args()
    with contextlib.ExitStack() as stack:
        data_dir = options.data or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
        url = stack.enter_context(Postgres()).database() if options.postgres else None
        prepare(data_dir, url, options.rows, options.corpus)
        server = stack.enter_context(Server(data_dir, database_url=url, max_spam_bytes=10**12))
        owner = stack.enter_context(Owner(server))
        owner.sign_in(EMAIL)
        measure(owner)
        print(f"The server's memory: {psutil.Process(server.process.pid).memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
