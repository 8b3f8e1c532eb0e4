"""What each released format stored opens whole. Never edit or remake a kept folder."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from gatepost.server.store.database import REVISIONS
from harness.owner import Owner, listed_ids
from harness.server import Form, Server
from tests.released.contents import contents

KEPT = sorted(path.parent for path in Path(__file__).parent.glob("*/facts.json"))


def cut_to(actual, expected):
    """A later version may show more than was recorded, except among a visitor's fields."""
    if isinstance(actual, dict) and isinstance(expected, dict):
        shared = [name for name in actual if name in expected]
        return {n: actual[n] if n == "fields" else cut_to(actual[n], expected[n]) for n in shared}
    if isinstance(actual, list) and isinstance(expected, list) and len(actual) == len(expected):
        return list(map(cut_to, actual, expected))
    return actual


def test_the_current_schema_is_kept():
    assert f"schema-{REVISIONS[-1]}" in [path.name for path in KEPT]


@pytest.mark.parametrize("way", ["folder", "backup", "backup into PostgreSQL"])
@pytest.mark.parametrize("kept", KEPT, ids=lambda path: path.name)
def test_it_opens_whole(kept, way, tmp_path, request):
    facts = json.loads((kept / "facts.json").read_text())
    url = request.getfixturevalue("postgres").database() if "PostgreSQL" in way else None
    # Without the worker, nothing is pruned for its age.
    server = Server(tmp_path / "data", args=["--no-deliver"], database_url=url)
    if way == "folder":
        shutil.copytree(kept / "data", server.data_dir)
    else:
        server.cli("restore", str(kept / "backup.zip"))
    with server, Owner(server) as owner:
        assert cut_to(contents(server, facts["key"]), facts["contents"]) == facts["contents"]

        owner.sign_in(facts["user"], facts["password"])
        assert len(listed_ids(owner.get("/forms/quotes", q="attached"))) == 1

        if "viewer" in facts:
            with Owner(server) as viewer:
                viewer.sign_in(facts["viewer"], facts["password"])
                paths = ("/forms/orders", "/forms/orders/settings", "/forms/quotes")
                assert [viewer.get(path).status_code for path in paths] == [200, 403, 404]

        comments = Form(server, {"slug": "comments"})
        id = comments.post({"message": facts["taught"]}).json()["id"]
        (again,) = (submission for submission in comments.submissions() if submission["id"] == id)
        assert "campaign" in [finding["id"] for finding in again["findings"]]


@pytest.mark.parametrize("kept", KEPT, ids=lambda path: path.name)
def test_waiting_mail_is_sent_and_webhooks_keep_their_secret(kept, tmp_path, smtp, receiver):
    facts = json.loads((kept / "facts.json").read_text())
    shutil.copytree(kept / "data", tmp_path / "data")
    with closing(sqlite3.connect(tmp_path / "data/gatepost.db")) as database, database:
        # This machine's clock may be behind the one that made the folder.
        database.execute("UPDATE deliveries SET due_at = 0 WHERE state = 'pending'")
    before, hook = len(smtp.notifications(facts["user"])), receiver.hook()
    with Server(tmp_path / "data", smtp_url=smtp.url, outbound_allow="127.0.0.1") as server:
        form = Form(server, {"slug": "quotes"})
        for submission in form.submissions("inbox"):
            assert {delivery["state"] for delivery in form.settled(submission["id"])} == {"sent"}
        assert len(smtp.notifications(facts["user"])) == before + 3

        form.update(notify=[], webhooks=[{"id": form.read()["webhooks"][0]["id"], "url": hook.url}])
        form.post({"message": "A new one"}, path="/submit/old-key")
        hook.wait()
    headers, body = hook.calls[0]
    assert Webhook(facts["webhook_secret"]).verify(body, headers)["data"]["fields"] == {
        "message": "A new one"
    }
