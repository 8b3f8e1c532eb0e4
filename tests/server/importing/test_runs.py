"""What an import stores, on each database, and what a second run does."""

import json
import time

import pytest

from gatepost.server.errors import Invalid
from harness.smtp import new_mailbox
from tests.server.importing.imports import OURS, counts


def test_twins_both_count_and_a_second_run_adds_only_what_is_new(services, new_target):
    target = new_target(services)
    rows = "2024-03-14,Hi\n2024-03-14,Hi\n" + "".join(f"2024-03-15,{n}\n" for n in range(600))
    assert counts(target.load("date,m\n" + rows, dry_run=True)) == (602, 0, 0)
    assert counts(target.load("date,m\n" + rows)) == (602, 0, 0)
    assert counts(target.load("date,m\n" + rows)) == (0, 0, 602)
    assert counts(target.load("date,m\n2024-03-14,Hi\n2024-05-01,Hi\n" + rows)) == (2, 0, 602)
    assert len(target.stored()) == 604

    other = new_target(services)
    assert [counts(other.load("date,m\n" + rows)) for _ in range(2)] == [(602, 0, 0), (0, 0, 602)]


def test_a_file_with_no_dates_keeps_its_order_and_is_added_once(services, new_target, clock):
    for target in (new_target(services), new_target(services)):
        assert [fields["m"] for _, fields in target.read("m\nc\na\nb\na\n")] == ["c", "a", "b", "a"]
        clock.advance(86_400)
        assert counts(target.load("m\nc\na\nb\na\n")) == (0, 0, 4)
        assert counts(target.load("m\nnew\nc\na\nb\na\n")) == (1, 0, 4)


def test_ids_never_change_between_releases(target):
    target.load("date,name\n2001-03-14T09:26:53Z,José\n")
    assert target.stored()[0]["id"] == "37f74350b5140102ed602aa46a"


def test_our_json_lines_come_back_whole(services, new_target):
    target, other = new_target(services), new_target(services)
    assert counts(target.load(json.dumps(OURS))) == (0, 1, 0)
    exported = target.export("jsonl")
    assert json.dumps(json.loads(exported)) == json.dumps(OURS)
    assert counts(target.load(exported)) == (0, 0, 1)

    # The first form still holds the id.
    assert [counts(other.load(exported)) for _ in range(2)] == [(0, 1, 0), (0, 0, 1)]
    (copy,) = other.stored()
    assert (copy["id"] != OURS["id"], copy | {"id": OURS["id"]}) == (True, OURS)


def test_our_csv_comes_back_as_text(services, new_target):
    target, other = new_target(services), new_target(services)
    target.load(json.dumps(OURS))
    assert counts(target.load(target.export("csv"))) == (0, 0, 1)
    other.load(target.export("csv"))
    (copy,) = other.stored()
    kept = ("created_at", "status", "spam_reason", "score", "subject")
    assert [copy[name] for name in kept] == [OURS[name] for name in kept]
    texts = {"z": "1", "a": "true, , 1.5", "10": '{"k":"\\u0000\u2028"}', "id": "=1", "field.id": " '+1"}
    assert (copy["fields"], copy["files"][0]["name"]) == (texts, "é.pdf")


def test_a_damaged_row_of_ours_is_refused(target):
    with pytest.raises(Invalid, match="Line 2: score"):
        target.load(json.dumps(OURS) + "\n" + json.dumps(OURS | {"score": "high"}))


def test_spam_stays_spam_and_what_would_be_pruned_is_said(on_sqlite, new_target):
    target = new_target(on_sqlite, policy={"keep_spam_days": 30})
    report = target.load("date,m,is_spam\n2024-01-01,a,TRUE\n2027-01-10,b,true\n2024-01-01,c,false\n")
    assert counts(report) == (1, 2, 0)
    assert "keep_spam_days (30): 1." in report.notes[-1]
    assert counts(target.load("date,m\n2027-01-10,d\n", spam=True)) == (0, 1, 0)


def test_the_command_beside_a_running_server_delivers_nothing_and_uses_no_quota(
    server, smtp, receiver, tmp_path
):
    owner, visitor, hook = new_mailbox(), new_mailbox(), receiver.hook()
    form = server.form(
        notify=[owner], webhooks=[{"url": hook.url}], auto_reply={"text": "Hi"}, monthly_quota=1
    )
    path = tmp_path / "old.csv"
    path.write_text("email,message\n" + f"{visitor},Do you open on Sundays?\n" * 3)

    done = server.cli("import", form.slug, path)

    assert f"Imported 3 into {form.slug}" in done.stdout
    assert "Storing: 100%" in done.stderr
    assert [form.deliveries(one["id"]) for one in form.submissions("inbox")] == [[]] * 3
    form.settled(form.post({"message": "Is the shop open today?"}).json()["id"])
    assert (len(form.submissions("inbox")), len(smtp.to(owner)), len(hook.calls)) == (4, 1, 1)
    assert smtp.to(visitor) == []

    refused = server.cli("import", form.slug, "-", input="date,m\n01/02/2024,a\n", check=False)
    assert (refused.returncode, refused.stderr.splitlines()[-1][:27]) == (1, "Error: Line 2: '01/02/2024'")


def test_a_servers_own_export_moves_to_another_installation(form, target, monkeypatch):
    # The server dates its rows by the real clock, and an import refuses dates in its own future.
    monkeypatch.setattr(target.services, "clock", time.time)
    form.post(
        json={"z": 1, "a": ["Do you open on Sundays?"], "_subject": "Hours"},
        headers={"origin": "https://a.test"},
    )
    form.post({"m": "Hello", "_gotcha": "filled"}, files={"cv": ("cv.txt", b"text")})
    form.label(form.only("inbox")["id"], "legit")
    exported = form.export("jsonl", status="all").content

    target.load(exported)

    assert target.export("jsonl") == exported
