"""How fast the console and the API answer with a million submissions across a thousand forms.

python -m bench.console.workspaces [--rows 1000000] [--forms 1000] [--postgres] [--corpus DIR] [--data DIR]

Each workspace has five forms and a manager. A form's share of the rows falls with its rank, as 1/rank,
so the largest of a thousand has 13%. With `--forms 1` it has them all.
"""

from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from bench.console import pages
from bench.console.fill import CORPUS, fill
from gatepost.server.manage.accounts import users, workspaces
from gatepost.server.manage.forms import forms
from harness.owner import PASSWORD, listed_ids

CLIENT = "client-1@example.com"
LARGEST = "/forms/form-0"
VIEWS = ("inbox", "doubtful", "spam", "all")


def fill_forms(services, options):
    made = []
    for number in range(options.forms):
        if number % 5 == 0:
            workspace = workspaces.create(services, f"client-{number // 5}")["slug"]
            _add_manager(services, workspace)
        values = {"slug": f"form-{number}", "workspace": workspace, "notify": [f"{workspace}@example.com"]}
        made.append(forms.create(services, values).form)
    weights = [1 / rank for rank in range(1, options.forms + 1)]
    fill(services, made, options.rows, options.corpus, weights=weights)


def _add_manager(services, workspace):
    grant = users.Grant.checked("manager", workspace)
    users.create(services, f"{workspace}@example.com", PASSWORD, grant=grant)


def requests(server, sign_in, options):
    admin, found = sign_in(pages.ADMIN), {}
    groups = [("largest form", admin, _one_form(server, admin))]
    if options.forms >= 10:
        across = _across_forms(server)
        groups.append(("administrator", admin, across | {"workspaces": ("/workspaces", {})}))
        groups.append(("client", sign_in(CLIENT), across))
        lists = (
            "/forms",
            "/forms?workspace=client-1",
            "/submissions",
            f"{LARGEST}/submissions",
            "/workspaces",
        )
        found = {f"API: {path}": partial(server.api.get, path) for path in lists}
    return {
        f"{group}: {name}": partial(owner.get, path, **params)
        for group, owner, cases in groups
        for name, (path, params) in cases.items()
    } | found


def _one_form(server, admin):
    early = (datetime.now(UTC) - timedelta(days=23)).date()
    old = listed_ids(admin.get(LARGEST, status="all", to=early))[0]
    fields = server.api.get(f"/submissions/{old}").json()["fields"]
    searches = {
        "common word": "the",
        "two words": "refund card",
        "phrase": '"thank you very much"',
        "one old row": fields["order"],
        "mailbox": fields["email"],
        "absent word": "xylophonist",
        "Chinese": "性价比很高",
        "one character": "好",
        "absent Chinese": "麒麟饕餮",
    }
    lists = {
        **{view: {"status": view} for view in VIEWS},
        "deep page": {"status": "all", "cursor": old},
        "by date": {"status": "all", "to": early},
        "by reason": {"status": "spam", "reason": "challenge"},
        "by absent reason": {"status": "spam", "reason": "origin"},
        "doubtful, absent reason": {"status": "doubtful", "reason": "honeypot"},
        **{f"search, {name}": {"status": "all", "q": typed} for name, typed in searches.items()},
        "search, common word, doubtful": {"status": "doubtful", "q": "the"},
        "search, common word, old dates": {"status": "all", "q": "the", "to": early},
    }
    others = {"overview": (f"{LARGEST}/overview", {}), "submission": (f"/submissions/{old}", {})}
    return others | {name: (LARGEST, params) for name, params in lists.items()}


def _across_forms(server):
    deep = None
    for _ in range(3):
        params = {"status": "all", "limit": 1000, "cursor": deep}
        deep = server.api.get("/submissions", params=params).json()["next_cursor"]
    return {
        "all forms": ("", {}),
        **{f"all messages, {view}": ("/inbox", {"status": view}) for view in VIEWS},
        "all messages, deep page": ("/inbox", {"status": "all", "cursor": deep}),
        "all messages, common word": ("/inbox", {"status": "all", "q": "the"}),
        "all messages, rare word": ("/inbox", {"status": "all", "q": "R0000100"}),
        "one form": ("/forms/form-5", {}),
        **{name: (f"/{name}", {}) for name in ("users", "keys", "audit")},
    }


if __name__ == "__main__":
    parser = pages.arguments(__doc__)
    parser.add_argument("--forms", type=int, default=1000, help="Under 10, only the largest form is timed.")
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    pages.run(parser.parse_args(), fill_forms, requests)
