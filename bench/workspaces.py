"""How fast lists answer with a million submissions across a thousand forms.

python -m bench.workspaces [--rows 1000000] [--forms 1000] [--postgres] [--corpus DIR] [--data DIR]

Each workspace has five forms and a manager. A form's share of the rows falls with its rank, as 1/rank.
CPU is the server process's own time for one request, which leaves out PostgreSQL's.
"""

import argparse
import contextlib
import statistics
import tempfile
import time
from pathlib import Path

import psutil

from bench.fill import CORPUS, fill
from gatepost.server.manage import accounts, forms, search, workspaces
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from harness.engines import Postgres
from harness.owner import PASSWORD, Owner
from harness.server import Server

ADMIN, CLIENT = "agency@example.com", "client-1@example.com"
REPEATS = 15


def prepare(data_dir, database_url, options):
    services = open_services(Settings(data_dir=data_dir, database_url=database_url))
    if not accounts.listed(services):
        made = []
        for number in range(options.forms):
            if number % 5 == 0:
                workspace = workspaces.create(services, f"client-{number // 5}")["slug"]
            values = {
                "slug": f"form-{number}",
                "workspace": workspace,
                "notify": [f"{workspace}@example.com"],
            }
            made.append(forms.create(services, values).form)
        weights = [1 / rank for rank in range(1, options.forms + 1)]
        fill(services, made, options.rows, options.corpus, weights=weights)
        accounts.create(services, ADMIN, PASSWORD)
        for number in range(options.forms // 5):
            grant = accounts.Grant.checked("manager", f"client-{number}")
            accounts.create(services, f"client-{number}@example.com", PASSWORD, grant=grant)
    while search.index_batch(services, options.rows):
        pass
    if database_url:
        with services.db.write(long=True) as connection:
            connection.exec_driver_sql("ANALYZE")
    services.close()


def cases(server, admin, client):
    deep = None
    for _ in range(3):
        params = {"status": "all", "limit": 1000, "cursor": deep}
        deep = server.api.get("/submissions", params=params).json()["next_cursor"]
    shared = {
        "all forms": ("", {}),
        **{
            f"all messages: {view}": ("/inbox", {"status": view})
            for view in ("inbox", "doubtful", "spam", "all")
        },
        "all messages: deep page": ("/inbox", {"status": "all", "cursor": deep}),
        "all messages: common word": ("/inbox", {"status": "all", "q": "the"}),
        "all messages: rare word": ("/inbox", {"status": "all", "q": "R0000100"}),
        "one form": ("/forms/form-5", {}),
        **{name: (f"/{name}", {}) for name in ("users", "keys", "audit")},
    }
    for who, owner in (("administrator", admin), ("client", client)):
        for name, (path, params) in shared.items():
            yield f"{who}: {name}", lambda owner=owner, path=path, params=params: owner.get(path, **params)
    yield "administrator: workspaces", lambda: admin.get("/workspaces")
    yield "administrator: the largest form", lambda: admin.get("/forms/form-0")
    for path in (
        "/forms",
        "/forms?workspace=client-1",
        "/submissions",
        "/forms/form-0/submissions",
        "/workspaces",
    ):
        yield f"API: {path}", lambda path=path: server.api.get(path)


def measure(name, request, process):
    times, before = [], sum(process.cpu_times()[:2])
    for _ in range(REPEATS):
        started = time.perf_counter()
        reply = request().raise_for_status()
        times.append(1000 * (time.perf_counter() - started))
    cpu = 1000 * (sum(process.cpu_times()[:2]) - before) / REPEATS
    cut = "  cut short" * ("Keep searching" in reply.text)
    print(f"{name:44}{statistics.median(times):8.0f}{max(times):8.0f}{cpu:8.0f}{cut}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--forms", type=int, default=1000, help="At least 10.")
    parser.add_argument("--postgres", action="store_true")
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    parser.add_argument("--data", type=Path, help="A data folder to keep, and to use again on the next run.")
    options = parser.parse_args()
    with contextlib.ExitStack() as stack:
        data_dir = options.data or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
        url = stack.enter_context(Postgres()).database() if options.postgres else None
        prepare(data_dir, url, options)
        server = stack.enter_context(Server(data_dir, database_url=url, max_spam_bytes=10**12))
        admin, client = (stack.enter_context(Owner(server)) for _ in range(2))
        admin.sign_in(ADMIN)
        client.sign_in(CLIENT)
        print(f"{'':44}{'median':>8}{'worst':>8}{'CPU':>8}  ms, of {REPEATS}")
        process = psutil.Process(server.process.pid)
        for name, request in cases(server, admin, client):
            measure(name, request, process)
        print(f"The server's memory: {process.memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
