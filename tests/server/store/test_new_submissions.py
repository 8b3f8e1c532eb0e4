import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from gatepost.server.manage.delivery import deliveries
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import submissions
from gatepost.server.store import schema
from gatepost.server.store.forms import daily_counts
from tests.server.stored_form import StoredForm, everything

HELLO = {"message": "Hello"}


def test_fields_keep_their_order_types_and_odd_characters(stored_form):
    fields = {"z": "1", "a": ["x", "y"], "10": 1.5, "2": None, "nul": "a\0b", "é": "100% ? 🙂"}
    assert list(stored_form.get(stored_form.post(fields).id).fields.items()) == list(fields.items())


def test_a_real_message_is_queued_in_its_transaction_and_spam_is_not(stored_form, services):
    real, spam = stored_form.store(stored_form.new_submission(), stored_form.new_submission(spam="content"))
    assert [one.destination for one in deliveries.submission_deliveries(services, real.id)] == [
        "owner@example.com"
    ]
    assert deliveries.submission_deliveries(services, spam.id) == []


def test_a_batch_that_fails_leaves_nothing(stored_form, services):
    count_would_prune = StoredForm(services)
    batch = stored_form.new_submission(HELLO), count_would_prune.new_submission()
    forms.delete(services, count_would_prune.slug)
    with pytest.raises(sa.exc.IntegrityError):
        stored_form.store(*batch)
    assert everything(services, schema.submissions) == everything(services, schema.deliveries) == []
    assert stored_form.post(HELLO).how == "new"


def test_the_same_body_from_the_same_address_is_one_submission_for_ten_seconds(stored_form, clock):
    first, twin = stored_form.store(stored_form.new_submission(HELLO), stored_form.new_submission(HELLO))
    clock.advance(9)
    assert twin.id == stored_form.post(HELLO).id == first.id
    assert stored_form.post(HELLO, ip="192.0.2.2").id != first.id
    clock.advance(2)
    assert stored_form.post(HELLO).id != first.id


def test_an_idempotency_key_holds_for_a_day_and_for_one_message(stored_form, clock):
    first = stored_form.post(HELLO, key="k")
    clock.advance(86_000)
    assert stored_form.post(HELLO, key="k", ip="192.0.2.2").id == first.id
    assert stored_form.post(key="k").how == "conflict"
    clock.advance(500)
    assert stored_form.post(key="k").how == "new"


def test_a_passed_challenge_releases_the_held_submission_with_one_copy_of_its_file(
    stored_form, services, clock
):
    held = stored_form.post(HELLO, spam="challenge", file=b"cv")
    clock.advance(60)
    assert stored_form.post(HELLO, file=b"cv") == (held.id, None, "released", False)
    submissions.delete_orphan_files(services)
    assert (
        len(deliveries.submission_deliveries(services, held.id))
        == len(everything(services, schema.files))
        == 1
    )
    assert b"".join(services.file_storage.read(stored_form.get(held.id).files[0].id)) == b"cv"


def test_the_quota_counts_real_messages_by_the_month(stored_form, clock):
    stored_form.update(monthly_quota=2)
    stored = stored_form.store(
        stored_form.new_submission(spam="content"), *(stored_form.new_submission() for _ in range(3))
    )
    assert [one.spam_reason for one in stored] == ["content", None, None, "quota"]
    assert stored_form.post().spam_reason == "quota"
    clock.advance(31 * 86400)
    assert stored_form.post().spam_reason is None


def test_racing_writers_overrun_no_quota_and_store_no_twin(stored_form):
    stored_form.update(monthly_quota=5)
    with ThreadPoolExecutor(12) as pool:
        twins = set(pool.map(lambda _: stored_form.post(HELLO).id, range(24)))
        list(pool.map(lambda _: stored_form.post(), range(24)))
    assert (len(twins), len(stored_form.ids("inbox")), len(stored_form.ids("spam"))) == (1, 5, 20)


def test_labels_move_count_teach_and_deliver_once(stored_form, services):
    id = stored_form.post(spam="content").id
    for label, state, used in (("legit", "pending", 1), ("spam", "cancelled", 0), ("legit", "pending", 1)):
        submissions.label(services, [id], label)
        assert [one.state for one in deliveries.submission_deliveries(services, id)] == [state]
        assert [row.is_spam for row in everything(services, schema.training_examples)] == [label == "spam"]
        with services.db.read() as connection:
            assert daily_counts.inbox_this_month(connection, stored_form.form.id, services.now()) == used
    assert stored_form.form.compiled.learned is not None


def test_posts_labels_settings_and_the_log_do_not_deadlock(services):
    one, other = StoredForm(services, monthly_quota=10**6), StoredForm(services)
    ids = [stored_form.post().id for stored_form in (one, other)]
    start = threading.Barrier(7)

    def log(turn):
        for stored_form in (one, other):
            services.gate_log.record(stored_form.form.id, "shape", "refused", "too-large", None, {})
        services.gate_log.flush()

    def repeat(job):
        start.wait()
        for turn in range(15):
            job(turn)

    jobs = [
        lambda turn: one.store(
            one.new_submission(HELLO), other.new_submission(), one.new_submission(spam="content")
        ),
        lambda turn: one.store(
            other.new_submission(spam="content"), one.new_submission(), one.new_submission(HELLO)
        ),
        lambda turn: submissions.label(services, ids, ("spam", "legit")[turn % 2]),
        lambda turn: submissions.label(services, ids[::-1], ("legit", "spam")[turn % 2]),
        lambda turn: one.update(name=f"Turn {turn}"),
        lambda turn: submissions.delete(services, [other.post().id]),
        log,
    ]
    with ThreadPoolExecutor(len(jobs)) as pool:
        list(pool.map(repeat, jobs))
    with services.db.read() as connection:
        assert daily_counts.inbox_this_month(connection, one.form.id, services.now()) == len(one.ids("inbox"))
    assert (len(one.ids()), len(other.ids())) == (32, 31)
