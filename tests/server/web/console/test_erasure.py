import io

import pytest
import sqlalchemy as sa

from gatepost.server.errors import Invalid
from gatepost.server.intake.post import Upload
from gatepost.server.manage.inbox import erasure, search, submissions
from gatepost.server.store import schema
from harness.stored import make_form, post


def everything(services):
    tables = [*schema.metadata.tables, "search_index"]
    with services.db.read() as connection:
        return repr([connection.execute(sa.text(f"SELECT * FROM {table}")).all() for table in tables])


def test_nothing_is_left_of_a_mailbox_and_others_are_untouched(services):
    form, other = make_form(services, notify=["owner@example.com"]), make_form(services, "other")
    upload = Upload("cv", "zanzibar.txt", "text/plain", 8, "digest", io.BytesIO(b"zanzibar"))
    theirs = [
        post(services, form, {"email": "Ada.Love+x@GMail.com", "message": "zanzibar"}, [upload]),
        post(services, other, {"contact": ["adalove@googlemail.com"], "message": "zanzibar casino"}),
    ]
    pruned = post(services, form, {"email": "a.dalove@gmail.com", "message": "zanzibar is where to win big"})
    kept = post(services, form, {"email": "notadalove@gmail.com", "message": "a question about delivery"})
    submissions.label(services, [theirs[0], kept], "legit")
    submissions.label(services, [pruned], "spam")
    search.index_batch(services, 99)
    submissions.delete(services, [pruned])
    services.gate_log.flush()

    found = erasure.erase(services, "adalove@gmail.com")

    assert (found.submissions, sorted(found.training_examples)) == (theirs[::-1], [theirs[0], pruned])
    left = everything(services)
    assert not [trace for trace in (*theirs, pruned, "zanzibar") if trace in left]
    assert erasure.find(services, "adalove@gmail.com") == ([], [])
    assert erasure.find(services, "notadalove@gmail.com") == ([kept], [kept])
    on_disk = [path for path in services.settings.data_dir.rglob("*") if path.is_file()]
    assert not [path for path in on_disk if b"anzibar" in path.read_bytes()]


def test_addresses_outside_ascii_and_with_wildcards_are_found_exactly(services):
    form = make_form(services)
    ids = [post(services, form, {"email": box}) for box in ("JÖRG@MÜLLER.example", "a_b%@x.io", "aXbY@x.io")]
    assert erasure.find(services, "jörg@müller.example").submissions == [ids[0]]
    assert erasure.find(services, "a_b%@x.io").submissions == [ids[1]]
    with pytest.raises(Invalid, match="not an e-mail address"):
        erasure.erase(services, "@x.io")


def test_the_console_and_the_command_erase(server, owner, form):
    for box in ("first-to-go@example.org", "second-to-go@example.org"):
        form.post({"email": box, "message": "Please forget me."})
    assert (
        "1 submission and 0 training examples"
        in owner.post("/privacy", mailbox="first-to-go@example.org").text
    )
    assert len(form.submissions()) == 2
    owner.post("/privacy", mailbox="first-to-go@example.org", action="erase")
    assert form.only()["fields"]["email"] == "second-to-go@example.org"
    assert "Erased 1 submission" in server.cli("erase", "second-to-go@example.org", input="y\n").stdout
    assert form.submissions() == []
