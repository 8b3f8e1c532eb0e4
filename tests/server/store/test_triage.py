"""Unread, done, notes and undo, on each database."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from gatepost.server.errors import Conflict, Invalid
from gatepost.server.manage.accounts import users
from gatepost.server.manage.exports import export
from gatepost.server.manage.inbox import erasure, submissions, triage, undo
from gatepost.server.models.records import Filter
from gatepost.server.models.states import Triage
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store import schema
from gatepost.server.store.schema import inbox_tables
from gatepost.server.store.submissions import triage as stored
from harness.owner import PASSWORD
from tests.server.stored_form import everything


def posts(stored_form, count, **options):
    """Oldest first."""
    ids = []
    for _ in range(count):
        stored_form.services.clock.advance(1)
        ids.append(stored_form.post(**options).id)
    return ids


def unread(stored_form):
    """As the list, the count and the export's condition all have it."""
    services, form, only = stored_form.services, stored_form.form, Filter(state=Triage.UNREAD)
    ids, cursor = [], None
    while True:
        items, cursor = triage.page(services, form, "inbox", only, cursor, 2)
        ids += [item.id for item in items]
        if not cursor:
            break
    assert ids == [item.id for item in submissions.page(services, form, "inbox", None, 99, only=only)[0]]
    assert triage.count_unread(services, form, 99) == len(ids)
    return ids[::-1]


def test_only_what_nobody_has_dealt_with_is_unread(services, stored_form, clock):
    form, (held,) = stored_form.form, posts(stored_form, 1, spam="content")
    a, b, c, d, e = posts(stored_form, 5)
    assert everything(services, inbox_tables.triage) == everything(services, inbox_tables.read_marks) == []
    assert (unread(stored_form), triage.count_unread(services, form, 3)) == ([a, b, c, d, e], 3)
    clock.advance(7200)
    triage.mark(services, form, {a: Triage.READ, c: Triage.DONE})
    assert unread(stored_form) == [b, d, e]
    assert everything(services, inbox_tables.read_marks) == [(form.id, a)]
    triage.mark_all_read(services, form, d)
    triage.mark(services, form, {a: Triage.UNREAD})
    submissions.label(services, [held], "legit")
    assert unread(stored_form) == [held, a, e]
    assert triage.neighbours(services, form, d, "inbox", Filter(hide_done=True)) == (e, b)
    assert [
        one.id for one in triage.page(services, form, "inbox", Filter(state=Triage.DONE), None, 9)[0]
    ] == [c]


def test_imported_rows_are_read_and_leave_the_unread_among_them(services, stored_form):
    before, imported, between, later, ahead = posts(stored_form, 5)
    with services.db.write() as connection:
        now = stored_form.get(later).created_at + 1
        stored.add_as_read(connection, stored_form.form.id, [imported, later, ahead], now)
    assert unread(stored_form) == [before, between]


def test_what_an_older_release_stored_is_read(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "released/schema-0002/data", tmp_path / "data")
    with closing(open_services(Settings(data_dir=tmp_path / "data"))) as services:
        assert submissions.page(services, services.forms.named("quotes"), "inbox", None, 1)[0]
        assert {triage.count_unread(services, form, 99) for form in services.forms.all()} == {0}


def test_a_note_is_in_no_export_and_goes_with_its_sender(services, stored_form):
    form, id = stored_form.form, stored_form.post({"email": "ada@example.org"}).id
    triage.set_note(services, form, id, "Owes us\0money")
    assert triage.progress_by_id(services, [id])[id].note == "Owes us\ufffdmoney"
    assert b"Owes" not in b"".join(export.export(services, form, "json", "all", ""))
    with pytest.raises(Invalid, match="at most 5,000"):
        triage.set_note(services, form, id, "x" * 5001)
    erasure.erase(services, "ada@example.org")
    assert everything(services, inbox_tables.triage) == []


def test_each_action_is_undone_once_by_its_own_user_and_in_time(services, stored_form, clock):
    form, user = stored_form.form, users.create(services, "jo@example.com", PASSWORD).id
    ids = [*posts(stored_form, 2), *posts(stored_form, 1, spam="content", doubtful=True)]
    submissions.label(services, ids[:1], "legit")

    def standing():
        taught = [(row.submission_id, row.is_spam) for row in everything(services, schema.training_examples)]
        waiting = [row.id for row in everything(services, schema.deliveries) if row.state == "pending"]
        return list(map(stored_form.get, ids)), unread(stored_form), taught, waiting

    before = standing()
    for action in undo.ACTIONS:
        clock.advance(1)
        step = undo.remember(services, user, action, [undo.act(services, form, action, ids)])
        assert action in ("delete", "unread") or standing() != before
        assert undo.last(services, user) == step
        with pytest.raises(Conflict):
            undo.undo(services, "another", step.id)
        undo.undo(services, user, step.id)
        assert standing() == before, action
        assert undo.last(services, user) is None
    step = undo.remember(services, user, "done", [undo.act(services, form, "done", ids)])
    clock.advance(601)
    with pytest.raises(Conflict, match="10 minutes"):
        undo.undo(services, user, step.id)


def test_undo_mails_nothing_new_and_spares_a_later_label(services, stored_form):
    stored_form.update(notify=[])
    first, second = posts(stored_form, 2)
    stored_form.update(notify=["new@example.com"])
    user = users.create(services, "jo@example.com", PASSWORD).id
    step = undo.remember(services, user, "", [undo.act(services, stored_form.form, "spam", [first, second])])
    submissions.label(services, [second], "legit")
    undo.undo(services, user, step.id)
    assert [(one.status, one.label) for one in map(stored_form.get, (first, second))] == [
        ("inbox", None),
        ("inbox", "legit"),
    ]
    assert [row.submission_id for row in everything(services, schema.deliveries)] == [second]
