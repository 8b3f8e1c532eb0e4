"""Which messages get a second opinion, and what it may and may not do to them."""

import pytest

from gatepost.engine.scoring import found
from gatepost.engine.verdict import Finding
from gatepost.server.intake.post import Check
from gatepost.server.manage.delivery import deliveries
from gatepost.server.manage.inbox import deleting, submissions, triage, undo
from gatepost.server.models.records import DAY
from gatepost.server.models.reviews import HOLD
from gatepost.server.store import schema
from gatepost.server.store.forms import daily_counts, training_examples
from gatepost.server.worker import digest, retention
from harness.smtp import new_mailbox
from tests.server.manage.review.reviewed_form import ReviewedForm
from tests.server.stored_form import everything

CONTENT = found("content")


def counts(form):
    with form.services.db.read() as connection:
        rows = connection.execute(schema.daily_counts.select()).all()
    return {row.reason or "inbox": total for row in rows if (total := row.arrived + row.moved)}


@pytest.mark.parametrize("verdict", ["real", "unsure"])
def test_delivery_waits_for_the_answer_and_then_goes_once(form, model, reviewer, node, smtp, verdict):
    form.update(notify=[owner := new_mailbox()])
    model.verdict, worker, id = verdict, node(form.services, smtp_url=smtp.url), form.send()
    worker.work()
    assert (form.deliveries(id), smtp.to(owner)) == (["waiting"], [])
    reviewer().work()
    worker.work()
    form.services.clock.advance(60)
    worker.work()
    assert (form.place(id), form.deliveries(id), len(smtp.to(owner))) == ("inbox", ["sent"], 1)
    (detail,) = form.opinion(id)
    assert f"“{model.reason}”" in detail
    assert (form.queued(), len(model.requests)) == ([], 1)


def test_spam_goes_to_doubtful_and_teaches_nothing(form, model, reviewer):
    model.verdict, id = "spam", form.send()
    reviewer().work()
    held = form.get(id)
    assert (held.spam_reason, held.doubtful, held.label, held.score) == ("review", True, None, 0)
    assert (form.deliveries(id), counts(form)) == (["cancelled"], {"review": 1})
    assert everything(form.services, schema.training_examples) == []
    assert all(row.key.startswith("review:") for row in everything(form.services, schema.counters))
    form.services.gate_log.flush()
    assert [(one.gate, one.submission_id) for one in everything(form.services, schema.events)] == [
        ("review", id)
    ]
    submissions.label(form.services, [id], "legit")
    assert (form.deliveries(id), counts(form), form.queued()) == (["due"], {"inbox": 1}, [])


@pytest.mark.parametrize("findings", [[CONTENT], [CONTENT, found("stale-page")]])
def test_what_only_its_content_held_is_released_once(form, model, reviewer, findings):
    id = form.send(*findings, content_score=0.8)
    assert form.deliveries(id) == []
    for one in (reviewer(), reviewer()):
        one.work()
    assert (form.place(id), form.get(id).doubtful, form.get(id).label) == ("inbox", False, None)
    assert (form.deliveries(id), counts(form), len(model.requests)) == (["due"], {"inbox": 1}, 1)
    with form.services.db.read() as connection:
        assert [post.delivered for post in training_examples.sample_past_posts(connection, form.form.id)] == [
            False
        ]


@pytest.mark.parametrize(
    "other",
    [found("keyword"), found("honeypot-doubtful"), found("too-fast"), found("signals-missing")],
    ids=lambda finding: finding.id,
)
def test_what_more_than_its_content_holds_stays(form, reviewer, other):
    id = form.send(CONTENT, other, content_score=0.8)
    reviewer().work()
    assert (form.get(id).status, form.get(id).doubtful, form.deliveries(id)) == ("spam", True, [])
    assert "but it is held for more than" in form.opinion(id)[0]


def test_a_doubtful_message_that_the_model_takes_for_spam_stays_doubtful(form, model, reviewer):
    model.verdict, id = "spam", form.send(CONTENT, content_score=0.8)
    reviewer().work()
    assert (form.place(id), form.get(id).doubtful, len(form.opinion(id))) == ("content", True, 1)


def test_some_posts_are_never_asked_about(form, model, reviewer):
    form.update(policy={"refusals": "silent"})
    form.send(CONTENT, content_score=0.95)
    for id in ("honeypot", "blocklist", "rate-limit", "too-fast"):
        form.send(found(id))
    form.send(check=Check("a-key"))
    form.send(CONTENT, content_score=0.8, check=Check("a-key"))
    delivered = [form.send(found("allowlist")), form.send(fields={"guests": 2})]
    form.update(policy={"review": False})
    delivered.append(form.send())
    form.update(policy={"review": True})
    assert form.queued() == [delivered[1]]
    reviewer().work()
    assert (model.requests, [form.deliveries(id) for id in delivered]) == ([], [["due"]] * 3)


@pytest.mark.parametrize(
    ("policy", "why"), [({"monitor": True}, "monitor mode"), ({"keep_spam_days": 0}, "keeps no spam")]
)
@pytest.mark.parametrize("set_later", [False, True])
def test_a_form_that_cannot_hold_it_only_notes_the_opinion(form, model, reviewer, policy, why, set_later):
    model.verdict = "spam"
    form.update(policy={} if set_later else policy)
    id = form.send()
    assert form.deliveries(id) == ["waiting" if set_later else "due"]
    form.update(policy=policy)
    reviewer().work()
    assert (form.place(id), form.deliveries(id)) == ("inbox", ["due"])
    assert why in form.opinion(id)[0]


def test_a_release_respects_the_quota_and_a_hold_gives_its_place_back(form, model, reviewer):
    form.update(monthly_quota=1)
    first, over, held = form.send(), form.send(), form.send(CONTENT, content_score=0.8)
    reviewer().work()
    assert [form.place(id) for id in (first, over, held)] == ["inbox", "quota", "quota"]
    assert form.deliveries(held) == []
    form.update(monthly_quota=2)
    model.verdict, pitch = "spam", form.send()
    reviewer().work()
    with form.services.db.read() as connection:
        left = daily_counts.quota_left(connection, form.form.id, 2, form.services.now())
    assert (form.place(pitch), left) == ("review", 1)


@pytest.mark.parametrize(("verdict", "label"), [("spam", "legit"), ("real", "spam")])
def test_a_label_given_while_the_model_thinks_wins(form, model, reviewer, verdict, label):
    model.verdict, node = verdict, reviewer()
    id = form.send() if verdict == "spam" else form.send(CONTENT, content_score=0.8)
    node.start_asking(model)
    submissions.label(form.services, [id], label)
    expected = ("inbox", ["due"]) if label == "legit" else ("content", [])
    assert (form.place(id), form.deliveries(id)) == expected
    model.open.set()
    node.work()
    assert (form.place(id), form.deliveries(id), form.opinion(id)) == (*expected, [])


@pytest.mark.parametrize(("verdict", "label"), [("spam", "legit"), ("real", "spam")])
def test_a_label_on_the_sender_or_on_a_near_copy_wins(form, model, reviewer, verdict, label):
    model.verdict, held = verdict, [CONTENT] if label == "spam" else []
    submissions.label(form.services, [form.send()], label)
    same_sender = form.send(*held)
    clue = Finding("campaign" if label == "spam" else "marked-legit")
    near_copy = form.send(*held, clue, fields={"message": "Much the same words"})
    reviewer().work()
    for id in (same_sender, near_copy):
        assert form.place(id) == ("content" if held else "inbox")
        assert f"a message like it as {label}" in form.opinion(id)[0]


def test_a_message_that_was_read_or_resent_meanwhile_stays(form, model, reviewer):
    model.verdict, read, resent = "spam", form.send(), form.send()
    triage.mark_opened(form.services, form.form, read)
    deliveries.resend(form.services, deliveries.submission_deliveries(form.services, resent)[0].id)
    reviewer().work()
    for id, why in ((read, "already read it"), (resent, "delivery had begun")):
        assert (form.place(id), form.deliveries(id)) == ("inbox", ["due"])
        assert why in form.opinion(id)[0]


def test_a_message_that_is_deleted_meanwhile_is_left_alone(form, model, reviewer):
    model.verdict, node, services = "spam", reviewer(), form.services
    for_good, undoable = form.send(), form.send()
    node.start_asking(model, 2)
    unasked = form.send(CONTENT, content_score=0.8)
    submissions.delete(services, [for_good])
    deletion = deleting.delete(services, form.form, [undoable, unasked])
    model.open.set()
    node.work()
    deleting.undo(services, form.form, deletion.stamp)
    assert (form.place(undoable), form.deliveries(undoable), form.place(unasked)) == (
        "inbox",
        ["due"],
        "content",
    )
    assert (form.queued(), len(model.requests)) == ([], 2)


def test_turning_it_off_sends_nothing_more_and_lets_deliveries_go(form, model, reviewer):
    model.verdict, node, asked = "spam", reviewer(), form.send()
    node.start_asking(model)
    unasked = form.send()
    form.update(policy={"review": False})
    model.open.set()
    node.work()
    for id in (asked, unasked):
        assert (form.place(id), form.deliveries(id), form.opinion(id)) == ("inbox", ["due"], [])
    assert len(model.requests) == 1


def test_sending_it_again_does_not_undo_the_hold(form, model, reviewer):
    model.verdict, fields = "spam", {"message": "We can redo your site."}
    id = form.send(fields=fields, key="one")
    reviewer().work()
    assert form.send(fields=fields, key="one") == id
    assert (form.place(id), form.deliveries(id), form.queued()) == ("review", ["cancelled"], [])


@pytest.mark.parametrize("answer", ["on the page", "by posting again"])
def test_a_challenged_post_is_asked_about_once_it_passes(form, model, reviewer, answer):
    model.verdict, fields, passed = "spam", {"message": "We can redo your site."}, found("captcha-passed")
    id = form.send(found("too-fast"), fields=fields)
    assert (form.place(id), form.queued()) == ("challenge", [])
    form.services.clock.advance(600)
    if answer == "on the page":
        submissions.pass_challenge(form.services, form.form, id, passed)
    else:
        assert form.send(found("too-fast"), passed, fields=fields) == id
    assert (form.place(id), form.deliveries(id)) == ("inbox", ["waiting"])
    reviewer().work()
    assert (form.place(id), form.deliveries(id)) == ("review", ["cancelled"])


def test_what_it_holds_is_never_pruned_until_an_owner_has_marked_it(form, model, reviewer):
    services, model.verdict = form.services, "spam"
    services.settings = services.settings.model_copy(update={"max_spam_bytes": 1})
    unseen, marked, undone = form.send(), form.send(), form.send()
    reviewer().work()
    submissions.label(services, [marked], "spam")
    undo._revert(services, form.form, undo.act(services, form.form, "spam", [undone]))
    services.clock.advance(40 * DAY / 1000)
    retention.prune(services)
    assert form.ids() == {unseen, undone}
    assert deleting.empty_spam(services, form.form, max(unseen, undone)).deleted == 2


def test_the_digest_waits_for_an_opinion_on_a_message_from_just_before_its_hour(
    services, model, reviewer, node, smtp
):
    owner, worker, model.verdict = new_mailbox(), node(services, smtp_url=smtp.url), "spam"
    form = ReviewedForm(services, notify=[owner])
    services.clock.now = (services.now() // DAY + 1) * 86_400 + 7 * 3600 - 10
    form.send(fields={"message": "We can redo your site"})
    services.clock.advance(HOLD / 2000)
    digest.send_if_due(worker.services)
    reviewer().work()
    digest.send_if_due(worker.services)
    worker.work()
    (mail,) = smtp.to(owner)
    assert mail["subject"] == "1 held message may be real"
    assert "We can redo your site" in mail.get_body(("plain",)).get_content()
