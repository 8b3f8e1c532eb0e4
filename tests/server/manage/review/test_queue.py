"""No fault holds a delivery for over a minute or loses one, and the daily cap is exact and shared."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from gatepost.engine.scoring import found
from gatepost.server.manage.accounts import workspaces
from gatepost.server.manage.warnings import form_warnings
from gatepost.server.store.outbox import outbox, reviews
from gatepost.server.worker.reviewing import AT_ONCE
from harness.smtp import new_mailbox
from tests.server.manage.review.reviewed_form import ReviewedForm
from tests.server.stored_form import StoredForm


def test_with_no_reviewer_at_all_the_mail_goes_within_a_minute(form, model, reviewer, node, smtp):
    form.update(notify=[owner := new_mailbox()])
    id, worker = form.send(), node(form.services, smtp_url=smtp.url)
    with form.services.db.read() as connection:
        assert outbox.backlog(connection) == {"pending": 1, "dead": 0}
    form.services.clock.advance(59)
    worker.work()
    assert len(smtp.to(owner)) == 1
    reviewer().work()
    assert (model.requests, form.deliveries(id), list(form.warnings())) == ([], ["sent"], ["review-late"])


@pytest.mark.parametrize("other_node_first", [False, True])
def test_an_answer_that_comes_too_late_changes_nothing(form, model, reviewer, other_node_first):
    model.verdict, slow, id = "spam", reviewer(), form.send()
    slow.start_asking(model)
    reviewer().work()
    assert (form.queued(), len(model.requests)) == ([id], 1)
    form.services.clock.advance(54)
    if other_node_first:
        reviewer().work()
        assert form.deliveries(id) == ["due"]
    model.open.set()
    slow.work()
    assert (form.place(id), form.deliveries(id)) == ("inbox", ["due"])
    assert form.opinion(id) == ["There was no second opinion. No answer came within 50 seconds."]


def test_a_node_that_stops_hands_its_questions_back(form, model, reviewer):
    model.verdict, stopping, id = "spam", reviewer(), form.send()
    stopping.start_asking(model)
    stopping.close()
    model.open.set()
    reviewer().work()
    assert form.place(id) == "review"


def test_a_node_without_a_model_leaves_it_to_others_for_a_moment(form, model, reviewer):
    bare, first = reviewer(review_url=None), form.send()
    bare.work()
    reviewer().work()
    assert "takes it for a real message" in form.opinion(first)[0]
    second = form.send()
    form.services.clock.advance(3)
    bare.work()
    assert (form.deliveries(second), list(form.warnings())) == (["due"], ["review-not-set-up"])


def test_a_fault_keeps_the_first_verdict_and_warns_until_the_model_answers(form, model, reviewer):
    model.error, node = (503, "Loading model, and what a visitor wrote"), reviewer()
    real, held = form.send(), form.send(found("content"), content_score=0.8)
    node.work()
    assert (form.place(real), form.deliveries(real), form.place(held)) == ("inbox", ["due"], "content")
    (warning,) = form.warnings().values()
    assert (warning.kind, warning.detail[:32]) == ("review-fault", "The model's server answered 503.")
    assert "loading the model" in warning.remedy
    assert "visitor" not in str((warning, form.opinion(real)))
    form.update(policy={"review": False})
    assert form.warnings() == {}
    form.update(policy={"review": True})
    model.error = None
    form.services.clock.advance(1)
    form.send()
    node.work()
    assert form.warnings() == {}


def test_a_form_that_wants_it_on_a_server_without_a_model_is_warned(services):
    warnings = form_warnings(services, ReviewedForm(services).form)
    assert ["GATEPOST_REVIEW_URL" in one.remedy for one in warnings if "review" in one.kind] == [True]


def test_a_flood_cannot_grow_the_queue_without_end(form, monkeypatch):
    monkeypatch.setattr(reviews, "MAX_WAITING", 2)
    ids = [form.send() for _ in range(3)]
    assert [form.deliveries(id) for id in ids] == [["waiting"], ["waiting"], ["due"]]
    assert "already waiting" in form.warnings()["review-late"].detail


def test_a_form_with_a_backlog_does_not_keep_another_from_the_model(form, model, reviewer):
    for _ in range(2 * AT_ONCE):
        form.send()
    form.services.clock.advance(1)
    ReviewedForm(form.services).send(fields={"message": "The quiet form"})
    reviewer().start_asking(model, AT_ONCE)
    assert sum("The quiet form" in message for message in model.messages) == 1


def test_the_cap_is_exact_across_nodes_and_starts_again_the_next_day(form, model, reviewer):
    ids, nodes = [form.send() for _ in range(12)], [reviewer(review_daily_cap=7) for _ in range(3)]
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda node: node.work(), nodes))
    assert (len(model.requests), len(set(model.messages))) == (7, 7)
    assert [form.deliveries(id) for id in ids] == [["due"]] * 12
    assert "GATEPOST_REVIEW_DAILY_CAP" in form.warnings()["review-cap"].remedy
    form.services.clock.advance(86_400)
    form.send()
    nodes[0].work()
    assert (len(model.requests), form.warnings()) == (8, {})


def test_no_form_or_workspace_can_use_up_the_others_share(form, model, reviewer):
    services, node = form.services, reviewer(review_daily_cap=16)
    workspaces.create(services, "client", "")
    sibling, many = ReviewedForm(services), [ReviewedForm(services, workspace="client") for _ in range(3)]

    def answered(*forms):
        before = len(model.requests)
        for one in forms:
            for _ in range(14):
                one.send()
            node.work()
        return len(model.requests) - before

    assert [answered(*many), answered(form), answered(sibling)] == [12, 3, 1]


def test_a_form_without_it_costs_a_post_no_query(configured):
    form, statements = StoredForm(configured, notify=[]), []
    for engine in {configured.db.engine, configured.db._durable}:
        sa.event.listen(engine, "before_cursor_execute", lambda *given: statements.append(given[2]))
    form.post()
    assert statements
    assert [one for one in statements if "deliveries" in one] == []
