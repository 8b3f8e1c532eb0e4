"""How fast the table and the triage lists answer with a million RSVPs in one form.

python -m bench.console.table [--rows 1000000] [--postgres] [--data DIR]
"""

from functools import partial
from itertools import islice

from bench.console import pages
from bench.console.fill import BATCH, insert
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import triage
from gatepost.server.models.ids import time_prefix
from gatepost.server.models.records import to_json
from gatepost.server.models.states import Triage
from harness.owner import listed_ids
from harness.wedding import replies

FORM, TABLE = "/forms/large", "/forms/large/table"


def fill(services, options):
    """The large form is read but for a few old rows, which is the hardest case for counting the unread."""
    small, large = (forms.create(services, {"slug": slug}).form for slug in ("small", "large"))
    start = int(services.clock()) - options.rows - 200
    _add_replies(services, small, 200, start)
    ids = _add_replies(services, large, options.rows, start + 200)
    triage.mark_all_read(services, large, "f" * 26)
    triage.mark(services, large, dict.fromkeys(ids, Triage.DONE) | dict.fromkeys(ids[:5], Triage.UNREAD))


def _add_replies(services, form, rows, start):
    """One a second from `start`. Returns a thousand of their ids, evenly spread."""
    answers, ids = enumerate(replies(rows)), []
    while batch := [_row(form, start + number, fields) for number, fields in islice(answers, BATCH)]:
        with services.db.write(durable=False) as connection:
            insert(connection, batch)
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


def requests(server, sign_in, options):
    owner = sign_in(pages.ADMIN)
    old = listed_ids(owner.get(FORM, status="unread"))[0]
    cases = {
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
    return {name: partial(owner.get, path, **params) for name, (path, params) in cases.items()}


if __name__ == "__main__":
    pages.run(pages.arguments(__doc__).parse_args(), fill, requests)
