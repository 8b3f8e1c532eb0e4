"""Random histories of a form, checked against a simple model of docs/retention.md."""

import json
from dataclasses import dataclass, field

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from gatepost.server.manage.delivery import deliveries
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import deleting, submissions
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store.submissions import across_forms
from harness.server import fresh_address
from harness.smtp import new_mailbox
from tests.system.promises.site import AUTOFILL, DAY, DOUBTED, HELLO, HOUR, PAGE, PITCH, Site, held_id

EXAMPLES = {"sqlite": 12, "postgres": 5}
UNDO = 600
CAPS = {"max_spam_bytes": 100_000, "max_spam_file_bytes": 10_000}
KINDS = {"real": HELLO, "spam": PITCH, "autofill": HELLO | AUTOFILL, "trap": HELLO | {"_gotcha": "x"}}
HOOK = "the webhook"
picks = st.integers(0, 99)


@dataclass
class Message:
    folder: str
    since: float
    file: bytes | None
    challenged: bool = False
    deleted: tuple[float, int] | None = None
    """When, and the stamp that undoes it."""
    owed: set[str] | None = None
    """The destinations that have yet to get it. None until it first reaches the inbox."""
    reached: set[str] = field(default_factory=set)


class Form(RuleBasedStateMachine):
    def __init__(self, site, smtp, receiver):
        super().__init__()
        self.site, self.smtp, self.hook = site, smtp, receiver.hook()
        self.mailboxes = [new_mailbox(), new_mailbox()]
        self.destinations = {*self.mailboxes, HOOK}
        self.form = site.form(notify=self.mailboxes, webhooks=[self.hook.url])
        self.other = site.form()
        self.messages, self.pages, self.floods = {}, [], set()
        self.flooded = False

    @property
    def now(self):
        return self.site.clock()

    def pick(self, number, *, deleted=False):
        ids = [id for id, message in self.messages.items() if bool(message.deleted) == deleted]
        return ids[number % len(ids)] if ids else None

    def kept(self, id, kind, file):
        """The file that a post has to keep. A keyword match may have arrived when the cap was full."""
        past_cap = kind == "spam" and file and self.flooded and not self.site.get(id).files[0].stored
        return None if kind == "trap" or past_cap else file

    def move(self, message, folder):
        if message.folder != folder or message.challenged:
            message.folder, message.since, message.challenged = folder, self.now, False
        if folder == "inbox" and message.owed is None:
            message.owed = set(self.destinations)

    @initialize(spam=st.sampled_from([30, 1]), inbox=st.sampled_from([7, None]))
    def start(self, spam, inbox):
        self.change_retention(spam, inbox)
        for kind in ("real", "autofill"):
            self.post(kind, b"A file")

    @rule(kind=st.sampled_from(list(KINDS)), file=st.sampled_from([b"A file", None]))
    def post(self, kind, file):
        id = self.site.send(self.form, KINDS[kind], file=file)
        if kind == "real" or self.keep["spam"]:
            self.messages[id] = Message("spam", self.now, self.kept(id, kind, file))
            self.move(self.messages[id], "inbox" if kind == "real" else "spam")

    @rule(real=st.booleans())
    def meet_a_challenge(self, real):
        self.site.clock.advance(0.001)
        page = self.site.post(self.form, (HELLO if real else PITCH) | DOUBTED, file=b"A file", headers=PAGE)
        if page.status_code == 428:
            self.pages.append((page, self.now))
            if real or self.keep["spam"]:
                file = self.kept(held_id(page), "real" if real else "spam", b"A file")
                self.messages[held_id(page)] = Message("spam", self.now, file, challenged=real)

    @precondition(lambda self: self.pages)
    @rule()
    def answer_a_challenge(self):
        page, asked_at = self.pages.pop()
        reply = self.site.answer(page)
        assert (reply.status_code == 303) == (self.now - asked_at < HOUR)
        message = self.messages.get(held_id(page))
        if reply.status_code == 303 and message and message.challenged and not message.deleted:
            self.move(message, "inbox")

    @rule(number=picks, label=st.sampled_from(["legit", "spam"]))
    def label(self, number, label):
        if id := self.pick(number):
            self.site.label(id, label)
            self.move(self.messages[id], "inbox" if label == "legit" else "spam")

    @rule(number=picks)
    def delete(self, number):
        if id := self.pick(number):
            self.messages[id].deleted = (self.now, deleting.delete(self.site.services, self.form, [id]).stamp)

    @rule(number=picks)
    def undo(self, number):
        if (id := self.pick(number, deleted=True)) and self.now - self.messages[id].deleted[0] < UNDO:
            message = self.messages[id]
            assert deleting.undo(self.site.services, self.form, message.deleted[1]) == 1
            message.deleted, message.since = None, self.now

    @rule(here=st.booleans(), extra=st.sampled_from([PITCH, HELLO | AUTOFILL]))
    def flood(self, here, extra):
        ip, form = fresh_address(), self.form if here else self.other
        for number in range(4):
            fields = extra | {"padding": str(number) * 30_000}
            id = self.site.send(form, fields, ip=ip, file=b"x" * 4000)
            if here and self.keep["spam"]:
                self.floods.add(id)
        self.flooded = True
        self.pass_time(0)

    @rule(spam=st.sampled_from([0, 1, 30]), inbox=st.sampled_from([7, None]))
    def change_retention(self, spam, inbox):
        self.keep = {"spam": spam, "inbox": inbox}
        self.form = self.site.update(self.form, policy={"keep_spam_days": spam, "keep_inbox_days": inbox})

    @rule(number=st.integers(0, 1))
    def add_or_remove_a_recipient(self, number):
        self.destinations ^= {self.mailboxes[number]}
        self.form = self.site.update(self.form, notify=sorted(self.destinations - {HOOK}))
        for message in self.messages.values():
            if message.owed:
                message.owed &= self.destinations

    @rule(disabled=st.booleans())
    def switch_the_webhook(self, disabled):
        hook = {"id": self.form.spec.webhooks[0].id, "disabled": disabled}
        self.form = self.site.update(self.form, webhooks=[hook])

    @rule(refused=st.booleans())
    def deliver(self, refused):
        self.smtp.refuse.pop(self.mailboxes[0], None)
        if refused:
            self.smtp.refuse[self.mailboxes[0]] = "550 5.1.1 No such user"
        mails, calls = len(self.smtp.received), len(self.hook.calls)
        self.site.deliver()
        arrived = [
            (mail["X-Gatepost-Submission"], to)
            for (to, *_), mail in self.smtp.received[mails:]
            if to in self.mailboxes and "X-Gatepost-Submission" in mail
        ]
        arrived += [(json.loads(body)["data"]["id"], HOOK) for _, body in self.hook.calls[calls:]]
        for id, destination in arrived:
            message = self.messages[id]
            assert destination in self.destinations, "sent to a removed recipient"
            assert (message.folder, message.deleted) == ("inbox", None), "sent from outside the inbox"
            assert destination not in message.reached, "sent twice"
            message.reached.add(destination)
            message.owed.discard(destination)

    @rule(seconds=st.sampled_from([60, 2 * HOUR, 10 * DAY, 40 * DAY]))
    def pass_time(self, seconds):
        floods, counted = self.floods, self.counted()
        self.site.prune(after=seconds)
        self.floods = {id for id in floods if self.site.get(id)}
        expired = {id for id in floods if self.now - int(id[:13], 16) / 1e6 > self.spam_seconds}
        assert self.counted() - counted == len(floods - expired - self.floods), "deleted early, uncounted"
        for id, message in list(self.messages.items()):
            age = self.now - message.since
            if message.deleted:
                gone = self.now - message.deleted[0] >= UNDO
            elif message.folder == "spam":
                gone = age > self.spam_seconds
            else:
                due = self.keep["inbox"] and age > self.keep["inbox"] * DAY and not message.owed
                gone = due and not self.site.get(id)
            if gone:
                assert self.site.get(id) is None, "kept past its retention"
                del self.messages[id]

    @property
    def spam_seconds(self):
        return max(self.keep["spam"] * DAY, HOUR)

    def counted(self):
        with self.site.services.db.read() as connection:
            rows = across_forms.counts_by_day(connection, [self.form.id], 0, 2**31 - 1)
        return sum(n for *_, outcome, loss, n in rows if outcome == "deleted-early" and "file" not in loss)

    @invariant()
    def everything_is_where_the_model_has_it(self):
        listed = submissions.page(self.site.services, self.form, "all", None, 500)[0]
        stored = {one.id: one for one in listed if one.id not in self.floods}
        expected = {id: message for id, message in self.messages.items() if not message.deleted}
        assert {id: one.status for id, one in stored.items()} == {
            id: message.folder for id, message in expected.items()
        }, "a submission is lost or misplaced"
        for id, message in expected.items():
            assert not message.file or self.site.file_of(stored[id]) == message.file, "a file is lost"

    def check_that_all_is_delivered(self):
        self.switch_the_webhook(False)
        deliveries.resend_dead(self.site.services, self.form)
        self.deliver(False)
        waiting = [m.owed for m in self.messages.values() if m.folder == "inbox" and not m.deleted]
        assert not any(waiting), "a destination never got a message"

    def teardown(self):
        try:
            self.check_that_all_is_delivered()
        finally:
            for form in (self.form, self.other):
                forms.delete(self.site.services, form.spec.slug)


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_nothing_is_lost_except_by_a_documented_rule(database, request, tmp_path, clock, smtp, receiver):
    url = request.getfixturevalue("postgres").database() if database == "postgres" else None
    mail = {"smtp_url": smtp.url, "mail_from": "forms@gatepost.example", "outbound_allow": "127.0.0.1"}
    services = open_services(Settings(data_dir=tmp_path, database_url=url, **mail, **CAPS), clock=clock)
    site = Site(services, clock)
    runs = settings(
        max_examples=EXAMPLES[database], stateful_step_count=25, suppress_health_check=list(HealthCheck)
    )
    try:
        run_state_machine_as_test(lambda: Form(site, smtp, receiver), settings=runs)
    finally:
        site.close()
        services.close()
