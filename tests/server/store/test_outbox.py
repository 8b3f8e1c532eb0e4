from concurrent.futures import ThreadPoolExecutor

from gatepost.server.store import checkpoints
from gatepost.server.store.outbox import outbox
from gatepost.server.worker import concurrency

LANE = "mail:owner@example.com"


def claim(services, limit=10):
    with services.db.write() as connection:
        return outbox.claim(connection, LANE, limit, services.now())


def due(services):
    with services.db.read() as connection:
        return outbox.due_queues(connection, services.now())


def test_racing_workers_claim_each_delivery_once(stored_form, services):
    stored_form.store(*(stored_form.new_submission() for _ in range(60)))
    with ThreadPoolExecutor(10) as pool:
        ids = [one.id for some in pool.map(lambda _: claim(services, 3), range(30)) for one in some]
    assert len(ids) == len(set(ids)) == 60


def test_a_lease_lasts_while_renewed_and_then_passes_to_another_under_the_same_id(
    stored_form, services, clock
):
    stored_form.post()
    (first,) = claim(services)
    clock.advance(14)
    with services.db.write() as connection:
        outbox.renew(connection, [first], services.now())
    clock.advance(14)
    assert due(services) == claim(services) == []
    clock.advance(2)
    assert due(services) == [LANE]
    (second,) = claim(services)
    assert (second.id, second.attempts) == (first.id, 2)
    with services.db.write() as connection:
        outbox.record_failure(connection, first, "dead", "too late to say", services.now())
        assert outbox.get(connection, first.id).state == "pending"
        outbox.mark_sent(connection, [first.id], services.now())
        outbox.record_failure(connection, second, "pending", "it has arrived by now", services.now())
        assert outbox.get(connection, first.id).state == "sent"


def test_a_lane_is_due_only_when_something_in_it_is(stored_form, services, clock):
    stored_form.update(notify=["a@example.com", "owner@example.com", "z@example.com"])
    stored_form.post()
    (mail,) = claim(services)
    with services.db.write() as connection:
        outbox.record_failure(connection, mail, "pending", "busy", services.now() + 60_000)
    clock.advance(59)
    assert due(services) == ["mail:a@example.com", "mail:z@example.com"]
    clock.advance(1)
    assert LANE in due(services)


def test_a_hundred_hanging_webhooks_and_a_hanging_mail_server_leave_room():
    hanging = [f"webhook:{n}" for n in range(100)] + [f"mail:{n}" for n in range(500)]
    sending = []
    for _ in range(5):
        sending += [
            lane for lane, room in concurrency.share(hanging, sending, ()).items() for _ in range(room)
        ]
    assert concurrency.share([*hanging, "webhook:well"], sending, ()) == {"webhook:well": 1}
    assert sum(lane.startswith("mail:") for lane in sending) == 16


def test_a_webhook_that_answers_gets_more_sends_at_once():
    shares = concurrency.share(["webhook:new", "webhook:good", LANE], [], {"webhook:good", LANE})
    assert shares == {"webhook:new": 4, "webhook:good": 16, LANE: 4}


def test_one_of_many_raises_a_mark(services):
    def advance(_):
        with services.db.write() as connection:
            return checkpoints.advance(connection, "job", 7)

    with ThreadPoolExecutor(10) as pool:
        assert sum(pool.map(advance, range(20))) == 1
