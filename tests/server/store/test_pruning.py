import io

import pytest
import sqlalchemy as sa

from gatepost.server.manage.delivery import deliveries
from gatepost.server.manage.inbox import submissions
from gatepost.server.models.ids import new_id
from gatepost.server.models.records import Target
from gatepost.server.runtime.gate_log import NO_FORM
from gatepost.server.store import schema
from gatepost.server.store.counters import DatabaseCounters
from gatepost.server.store.forms import training_examples
from gatepost.server.store.outbox import outbox
from gatepost.server.store.retention import pruning
from gatepost.server.store.submissions import files
from gatepost.server.worker import retention
from tests.server.stored_form import StoredForm, everything

DAY = 86400


def test_old_spam_goes_with_its_files_and_the_rest_stays(stored_form, services, clock):
    stored_form.update(monthly_quota=1)
    elsewhere = StoredForm(services, policy={"keep_spam_days": 90})
    spared = elsewhere.post(spam="content").id
    kept = {stored_form.post().id, stored_form.post().id}
    file = stored_form.get(stored_form.post(spam="content", file=b"x").id).files[0]
    stored_form.store(*(stored_form.new_submission(spam="honeypot") for _ in range(150)))
    clock.advance(29 * DAY)
    kept.add(stored_form.post(spam="content").id)
    clock.advance(2 * DAY)
    retention.prune(services)
    assert (stored_form.ids(), elsewhere.ids()) == (kept, {spared})
    with pytest.raises(FileNotFoundError):
        services.file_storage.read(file.id)


def test_the_inbox_is_pruned_only_when_asked_and_only_once_delivered(stored_form, services, clock):
    sent, waiting = stored_form.post().id, stored_form.post().id
    with services.db.write() as connection:
        outbox.mark_sent(
            connection, [one.id for one in outbox.submission_deliveries(connection, sent)], services.now()
        )
    clock.advance(1000 * DAY)
    retention.prune(services)
    assert stored_form.ids() == {sent, waiting}
    stored_form.update(policy={"keep_inbox_days": 7})
    retention.prune(services)
    assert stored_form.ids() == {waiting}


def test_what_is_rescued_while_pruning_is_spared(stored_form, services, clock):
    id = stored_form.post(spam="content").id
    clock.advance(31 * DAY)
    expired = pruning.old_spam(stored_form.form.id, 30, services.now())
    with services.db.read() as connection:
        assert expired.find(connection, None, 10) == [id]
    submissions.label(services, [id], "legit")
    with services.db.write() as connection:
        expired.delete(connection, [id])
    assert stored_form.ids() == {id}


def test_past_the_disk_cap_the_oldest_certain_spam_goes_first_and_the_doubtful_last(
    stored_form, services, clock
):
    def post(**options):
        clock.advance(11)
        return stored_form.post({"message": "x" * 10_000}, **options).id

    real = post()
    doubtful = [post(spam="content", doubtful=True) for _ in range(3)]
    certain = [post(spam="content") for _ in range(3)]
    for room, left in ((6, doubtful + certain), (4, doubtful + certain[2:]), (2, doubtful[1:])):
        services.settings = services.settings.model_copy(update={"max_spam_bytes": room * 10_500})
        retention.prune(services)
        assert stored_form.ids() == {real, *left}


def test_the_cap_notices_a_large_message_that_takes_a_small_ones_place(stored_form, services, clock):
    services.settings = services.settings.model_copy(update={"max_spam_bytes": 5000})
    large = stored_form.post({"message": "x" * 10_000}).id
    small = stored_form.post(spam="content").id
    clock.advance(11)
    stored_form.post(spam="content")
    retention.prune(services)
    submissions.label(services, [small], "legit")
    submissions.label(services, [large], "spam")
    retention.prune(services)
    assert small in stored_form.ids()
    assert large not in stored_form.ids()


def test_a_round_with_nothing_due_takes_no_more_queries_for_more_forms(services):
    def queries_with_more_forms(count):
        for _ in range(count):
            form = StoredForm(services, policy={"keep_inbox_days": 7})
            form.store(form.new_submission(), form.new_submission(spam="content"))
        retention.prune(services)
        queries.clear()
        retention.prune(services)
        return list(queries)

    queries = []
    sa.event.listen(services.db.engine, "before_cursor_execute", lambda *call: queries.append(call[2]))
    few, many = queries_with_more_forms(1), queries_with_more_forms(4)
    assert len(few) == len(many) > 0
    assert not any("submissions.size" in query for query in many), "unchanged spam was added up again"


def test_bookkeeping_expires(stored_form, services, clock):
    stored_form.post(key="k")
    DatabaseCounters(services.db, clock).add("key", 60)
    deliveries.send_test(services, stored_form.form, Target("mail", "owner@example.com"))
    services.gate_log.record(stored_form.form.id, "shape", "refused", "too-large", None, {})
    services.gate_log.record(NO_FORM, "shape", "refused", "not-found", None, {})
    services.gate_log.notice(stored_form.form.id, "ignored-fields", "")
    services.gate_log.flush()
    tables = (schema.receipts, schema.counters, schema.events, schema.notices)
    retention.prune(services)
    assert all(everything(services, table) for table in tables)
    clock.advance(31 * DAY)
    retention.prune(services)
    assert not any(everything(services, table) for table in tables)
    assert [bool(row.submission_id) for row in everything(services, schema.deliveries)] == [True]


def test_counters_the_log_and_lessons_are_capped(stored_form, services, clock, monkeypatch):
    for module, name in ((pruning, "MAX_COUNTERS"), (pruning, "MAX_EVENTS"), (training_examples, "KEPT")):
        monkeypatch.setattr(module, name, 3)
    for number in range(12):
        clock.advance(60)
        DatabaseCounters(services.db, clock).add(f"key{number:02}", DAY)
        services.gate_log.record(stored_form.form.id, "shape", "refused", "too-large", None, {})
        services.gate_log.flush()
        submissions.label(services, [stored_form.post().id], "legit")
    retention.prune(services)
    assert [row.key for row in everything(services, schema.counters)] == ["key09", "key10", "key11"]
    assert (
        len(everything(services, schema.events)) == len(everything(services, schema.training_examples)) == 3
    )


def test_the_bytes_of_a_post_that_was_never_stored_go_after_an_hour(stored_form, services, clock):
    lost, arrival = new_id(clock()), stored_form.new_submission(file=b"kept")
    with services.db.write() as connection:
        files.expect(connection, lost)
        files.expect(connection, arrival.files[0].id)
    services.file_storage.put(lost, io.BytesIO(b"lost"))
    retention.prune(services)
    assert b"".join(services.file_storage.read(lost)) == b"lost"
    (stored,) = stored_form.store(arrival)
    clock.advance(3601)
    retention.prune(services)
    with pytest.raises(FileNotFoundError):
        services.file_storage.read(lost)
    assert b"".join(submissions.open_file(services, stored_form.get(stored.id).files[0].id)[1]) == b"kept"


def test_one_process_prunes_in_each_half_minute(services, clock):
    retention.prune_if_due(services)
    DatabaseCounters(services.db, clock).add("key", 1)
    for seconds, left in ((2, 1), (30, 0)):
        clock.advance(seconds)
        retention.prune_if_due(services)
        assert len(everything(services, schema.counters)) == left
