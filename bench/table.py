"""How fast the table and the triage lists answer with a million RSVPs in one form.

python -m bench.table [--rows 1000000] [--postgres] [--data DIR]
"""

import argparse
import contextlib
import re
import statistics
import tempfile
import time
from itertools import islice
from pathlib import Path

import psutil

from gatepost.server.manage import accounts, forms, search, triage
from gatepost.server.models.ids import time_prefix
from gatepost.server.models.records import to_json
from gatepost.server.models.states import Triage
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store import schema
from harness.engines import Postgres
from harness.owner import PASSWORD, Owner, listed_ids, text_in
from harness.server import Server
from harness.wedding import replies

EMAIL = "owner@example.com"
FORM, TABLE = "/forms/large", "/forms/large/table"
REPEATS = 15
_BATCH = 10_000


def fill(services, form, rows, start):
    """One a second from `start`. Returns a thousand of their ids, evenly spread."""
    answers, ids = enumerate(replies(rows)), []
    while batch := [_row(form, start + number, fields) for number, fields in islice(answers, _BATCH)]:
        with services.db.write(durable=False) as connection:
            connection.execute(schema.submissions.insert(), batch)
        ids += [row["id"] for row in batch[:: max(1, rows // 1000)]]
    return ids


def _row(form, when, fields):
    text = to_json(fields)
    return {
        "id": time_prefix(when * 10**6) + f"{form.id:013x}",
        "form_id": form.id,
        "created_at": when * 1000,
        "status": "inbox",
        "doubtful": False,
        "score": 0,
        "size": len(text),
        "findings": "[]",
        "meta": '{"origin":"www.example.com","network":"203.0.113.0/24"}',
        "fields": text,
    }


def prepare(data_dir, database_url, rows):
    """The large form is read but for a few old rows, which is the hardest case for counting the unread."""
    services = open_services(Settings(data_dir=data_dir, database_url=database_url))
    if not accounts.listed(services):
        small, large = (forms.create(services, {"slug": slug}).form for slug in ("small", "large"))
        start = int(services.clock()) - rows - 200
        fill(services, small, 200, start)
        ids = fill(services, large, rows, start + 200)
        triage.mark_all_read(services, large, "f" * 26)
        triage.mark(services, large, dict.fromkeys(ids, Triage.DONE) | dict.fromkeys(ids[:5], Triage.UNREAD))
        accounts.create(services, EMAIL, PASSWORD)
    while search.index_batch(services, rows + 200):
        pass
    if database_url:
        with services.db.write(long=True) as connection:
            connection.exec_driver_sql("ANALYZE")
    services.close()


def cases(owner):
    old = listed_ids(owner.get(FORM, status="unread"))[0]
    return {
        "table": (TABLE, {}),
        "table: deep page": (TABLE, {"cursor": old}),
        "table: one choice": (TABLE, {"is.attending": "No"}),
        "table: three choices": (TABLE, {"is.meal": "Fish", "is.allergies": "Nuts", "is.guests": "4"}),
        "table: blank": (TABLE, {"is.meal": ""}),
        "table: common word": (TABLE, {"has.name": "okafor"}),
        "table: one old row": (TABLE, {"has.email": "guest7@example.org"}),
        "table: absent answer": (TABLE, {"is.meal": "Venison"}),
        "table: another field's answer": (TABLE, {"is.meal": "Yes"}),
        "table: search": (TABLE, {"q": "dancing queen"}),
        "table: 200 rows beside it": ("/forms/small/table", {"is.attending": "Yes"}),
        **{f"list: {view}": (FORM, {"status": view}) for view in ("inbox", "unread", "done")},
        "an old submission": (f"/submissions/{old}", {}),
    }


def measure(owner):
    print(f"{'':32}{'median':>8}{'worst':>8}  ms, of {REPEATS}")
    for name, (path, params) in cases(owner).items():
        times = []
        for _ in range(REPEATS):
            started = time.perf_counter()
            reply = owner.get(path, **params).raise_for_status()
            times.append(1000 * (time.perf_counter() - started))
        counted = re.search(r"(At least )?[\d,]+ (answer|match)\w*", text_in(reply))
        found = f"{len(listed_ids(reply))} rows" + (f"; {counted[0]}" if counted else "")
        print(f"{name:32}{statistics.median(times):8.0f}{max(times):8.0f}  {found}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--postgres", action="store_true")
    parser.add_argument("--data", type=Path, help="A data folder to keep, and to use again on the next run.")
    options = parser.parse_args()
    with contextlib.ExitStack() as stack:
        data_dir = options.data or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
        url = stack.enter_context(Postgres()).database() if options.postgres else None
        prepare(data_dir, url, options.rows)
        server = stack.enter_context(Server(data_dir, database_url=url))
        owner = stack.enter_context(Owner(server))
        owner.sign_in(EMAIL)
        measure(owner)
        print(f"The server's memory: {psutil.Process(server.process.pid).memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
