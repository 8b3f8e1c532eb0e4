"""A form with the second opinion on, and posts to it with findings that the test chooses."""

import itertools

from gatepost.engine.addresses import parse_address
from gatepost.engine.scoring import is_doubtful, rule
from gatepost.engine.submission import Client
from gatepost.engine.verdict import Verdict
from gatepost.server.intake.post import Post
from gatepost.server.manage.delivery import deliveries
from gatepost.server.manage.warnings import form_warnings
from gatepost.server.models.ids import new_id
from gatepost.server.store.outbox import reviews
from tests.server.stored_form import StoredForm

_numbers = itertools.count()


class ReviewedForm(StoredForm):
    def __init__(self, services, policy=None, **spec):
        super().__init__(services, policy={"review": True, **(policy or {})}, **spec)

    def send(self, *findings, fields=None, content_score=0.1, check=None, key=None):
        """Store a post with the verdict that these findings give. Returns its id."""
        services, form = self.services, self.form
        fields = fields or {"email": "ada@example.org", "message": f"Is room {next(_numbers)} free?"}
        headers = {"idempotency-key": key} if key else {}
        client = Client(form.compiled, parse_address("192.0.2.1"), headers, services.clock())
        ruling = rule(findings, form.compiled.policy)
        verdict = Verdict(*ruling, content_score=content_score, doubtful=is_doubtful(ruling, content_score))
        post = Post(form, client, fields, [], True, check)
        return self.store(post.new_submission(new_id(services.clock()), verdict, (), services.now()))[0].id

    def place(self, id):
        """`inbox`, or the reason for being in spam."""
        return self.get(id).spam_reason or "inbox"

    def opinion(self, id):
        """The details of its findings about the second opinion."""
        return [one["detail"] for one in self.get(id).findings if one["id"].startswith("review")]

    def deliveries(self, id):
        """The state of each, with `due` and `waiting` for a pending one."""
        now = self.services.now()
        return [
            one.state if one.state != "pending" else "due" if one.due_at <= now else "waiting"
            for one in deliveries.submission_deliveries(self.services, id)
        ]

    def queued(self):
        with self.services.db.read() as connection:
            return [one.submission_id for one in reviews.waiting(connection) if one.form_id == self.form.id]

    def warnings(self):
        return {one.kind: one for one in form_warnings(self.services, self.form) if "review" in one.kind}
