"""Nothing is lost after a success: retention, the disk caps, and deletions that can be undone."""

import pytest

from gatepost.server.errors import Conflict, NotFound
from gatepost.server.manage.delivery import deliveries
from gatepost.server.manage.exports import export
from gatepost.server.manage.inbox import deleting, erasure, search, submissions
from gatepost.server.store import schema
from gatepost.server.store.outbox import outbox
from harness.server import fresh_address
from tests.server.stored_form import everything
from tests.system.promises.site import AUTOFILL, DAY, DOUBTED, HELLO, HOUR, PAGE, PITCH, held_id

OWNER = ["owner@example.com"]


def bytes_on_disk(site):
    return [path.read_bytes() for path in site.services.settings.data_dir.glob("uploads/*/*")]


def test_autofill_keeps_its_file_and_a_plain_trap_hit_does_not(site):
    form = site.form()
    rescued = site.send(form, HELLO | AUTOFILL, file=b"cv")
    trapped = site.send(form, HELLO | {"_gotcha": "x"}, file=b"junk")
    site.label(rescued, "legit")
    assert [site.file_of(site.get(id)) for id in (rescued, trapped)] == [b"cv", None]
    assert bytes_on_disk(site) == [b"cv"]


def test_another_forms_spam_takes_no_file_from_a_person(site):
    site.configure(max_spam_file_bytes=1000)
    form, other = site.form(), site.form()
    spam = site.send(other, PITCH, file=b"x" * 1000)
    page = site.post(form, HELLO | DOUBTED, file=b"cv", headers=PAGE)
    doubtful = site.send(form, HELLO | AUTOFILL, file=b"letter")
    site.prune()
    assert site.answer(page).status_code == 303
    assert [site.file_of(site.get(id)) for id in (held_id(page), doubtful, spam)] == [b"cv", b"letter", None]
    assert sorted(bytes_on_disk(site)) == [b"cv", b"letter"]
    assert (site.warnings(form), list(site.warnings(other))) == ({}, ["files-deleted-early"])


@pytest.mark.parametrize(("fields", "label", "days"), [(HELLO, "spam", 30), (PITCH, "legit", 7)])
def test_retention_counts_from_the_move(site, fields, label, days):
    form = site.form()
    id = site.send(form, fields)
    site.clock.advance(40 * DAY)
    site.label(id, label)
    site.update(form, policy={"keep_inbox_days": 7})
    site.prune(after=days * DAY - 1)
    assert site.get(id)
    site.prune(after=2)
    assert site.get(id) is None


def test_a_message_whose_delivery_is_dead_outlives_its_retention(site):
    form = site.form(notify=OWNER, keep_inbox_days=7)
    id = site.send(form, HELLO)
    with site.services.db.write() as connection:
        (claimed,) = outbox.claim(connection, f"mail:{OWNER[0]}", 1, site.services.now())
        outbox.record_failure(connection, claimed, "dead", "No such user.", site.services.now())
    site.prune(after=8 * DAY)
    assert site.get(id)
    assert "1 message" in site.warnings(form)["kept-undelivered"]


@pytest.mark.parametrize("flood", [PITCH, HELLO | {"_gotcha": "x"}])
def test_a_flood_evicts_only_its_own_rows_and_the_owner_is_told(site, flood):
    site.configure(max_spam_bytes=100_000)
    form = site.form()
    doubtful = site.send(form, HELLO | AUTOFILL, ip="192.0.2.1")
    certain = site.send(form, HELLO | {"_gotcha": "x"}, ip="192.0.2.2")
    page = site.post(form, HELLO | DOUBTED, headers=PAGE, ip="192.0.2.3")
    padded = [site.send(form, flood | {"pad": str(n) * 30_000}, ip="192.0.2.3") for n in range(8)]
    site.prune()
    assert site.answer(page).status_code == 303
    assert [site.get(id).status for id in (doubtful, certain, held_id(page))] == ["spam", "spam", "inbox"]
    assert sum(site.get(id) is None for id in padded) == 5
    assert "5 held messages" in site.warnings(form)["spam-deleted-early"]


def test_what_is_not_kept_shows_in_the_metrics(form):
    form.post(HELLO | {"_gotcha": "x"}, files={"cv": ("cv.txt", b"junk")})
    metrics = form.server.api.get(f"{form.server.url}/metrics").text
    assert f'gatepost_deleted_early_total{{form="{form.slug}",kind="trap-file"}} 1.0' in metrics


def test_a_late_answer_is_never_told_of_success_if_its_message_is_gone(site):
    for days, status in ((0, 403), (30, 303)):
        page = site.post(site.form(keep_spam_days=days), HELLO | DOUBTED, headers=PAGE)
        site.prune(after=2 * HOUR)
        assert site.answer(site.answer(page)).status_code == status


def test_a_deleted_submission_shows_nowhere_and_comes_back_whole(site):
    services, form = site.services, site.form(notify=OWNER)
    real, spam = site.send(form, HELLO, file=b"cv"), site.send(form, HELLO | AUTOFILL)
    before, earlier = [site.get(real), site.get(spam)], site.send(form, PITCH)

    def shown():
        found = search.find(services, form, "sundays", "all", submissions.EVERYTHING, None, 1)
        return [
            len(submissions.page(services, form, "all", None, 9)[0]),
            len(found.items) + bool(found.cursor),
            b"".join(export.export(services, form, "jsonl", "all", "")).count(b"Sundays"),
            submissions.count_doubtful(services, form, 9),
            len(submissions.existing(services, form, [real, spam])),
            [delivery.state for delivery in deliveries.submission_deliveries(services, real)],
        ]

    deleting.delete(services, form, [earlier])
    assert deleting.delete(services, site.form(), [real]).deleted == 0
    deletion = deleting.delete(services, form, [real, spam, "no id"])
    site.prune(after=599)
    assert (deletion.deleted, shown(), site.get(real)) == (2, [0, 0, 0, 0, 0, ["cancelled"]], None)
    with pytest.raises(NotFound):
        site.file_of(before[0])
    assert deleting.undo(services, form, deletion.stamp) == 2
    assert (shown(), [site.get(real), site.get(spam)]) == ([2, 2, 2, 1, 2, ["pending"]], before)
    assert site.file_of(before[0]) == b"cv"


@pytest.mark.parametrize("end", ["time", "erasure"])
def test_a_deletion_becomes_final(site, end):
    form = site.form()
    deletion = deleting.delete(site.services, form, [site.send(form, HELLO, file=b"cv")])
    if end == "erasure":
        erasure.erase(site.services, HELLO["email"])
        assert deleting.undo(site.services, form, deletion.stamp) == 0
    else:
        site.prune(after=601)
        with pytest.raises(Conflict):
            deleting.undo(site.services, form, deletion.stamp)
    assert (everything(site.services, schema.submissions), bytes_on_disk(site)) == ([], [])


def test_a_post_that_repeats_a_deleted_one_is_stored(site):
    form, ip = site.form(), fresh_address()
    id = site.send(form, HELLO, ip=ip)
    deleting.delete(site.services, form, [id])
    assert site.get(site.send(form, HELLO, ip=ip)).fields == HELLO


def test_emptying_spam_spares_quota_holds_open_challenges_and_later_arrivals(site, monkeypatch):
    monkeypatch.setattr(deleting, "_BATCH", 2)
    form = site.update(site.form(), monthly_quota=1)
    spared = [site.send(form, HELLO), site.send(form, HELLO), site.send(form, HELLO | DOUBTED, headers=PAGE)]
    spam = [site.send(form, PITCH) for _ in range(5)]
    spared.append(site.send(form, PITCH))
    deletion = deleting.empty_spam(site.services, form, spam[-1])
    assert [id for id in spared + spam if site.get(id)] == spared
    assert deletion.deleted == deleting.undo(site.services, form, deletion.stamp) == 5


def test_a_rescued_message_goes_to_the_address_that_replaced_its_recipient(site):
    form = site.form(notify=OWNER)
    id = site.send(form, HELLO)
    site.label(id, "spam")
    site.update(form, notify=["mended@example.com"])
    site.label(id, "legit")
    waiting = [
        one.destination
        for one in deliveries.submission_deliveries(site.services, id)
        if one.state == "pending"
    ]
    assert "mended@example.com" in waiting
