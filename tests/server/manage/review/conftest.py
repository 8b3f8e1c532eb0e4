"""A form with the second opinion on, and a worker with a model, which a test steps by hand."""

import asyncio
import dataclasses
import itertools

import pytest

from gatepost.engine.addresses import parse_address
from gatepost.engine.scoring import is_doubtful, rule
from gatepost.engine.submission import Client
from gatepost.engine.verdict import Verdict
from gatepost.server.intake.post import Post
from gatepost.server.manage.delivery import deliveries
from gatepost.server.manage.warnings import form_warnings
from gatepost.server.models.ids import new_id
from gatepost.server.settings import Settings
from gatepost.server.store.outbox import reviews
from gatepost.server.worker.reviewing import Reviewer
from harness.chat_model import ChatModel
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


class ReviewNode:
    def __init__(self, services, **settings):
        settings = Settings(data_dir=services.settings.data_dir, **settings)
        self.services = dataclasses.replace(services, settings=settings)
        self.reviewer = Reviewer(self.services)
        self.runner = asyncio.Runner()

    def work(self):
        """Until nothing more can be started."""

        async def steps():
            await self.reviewer.drain()
            while await self.reviewer.step():
                await self.reviewer.drain()

        self.runner.run(steps())

    def start_asking(self, model, count=1):
        """Leave questions open at the model, until `model.open` is set."""

        async def start():
            expected = len(model.requests) + count
            await self.reviewer.step()
            async with asyncio.timeout(30):
                while len(model.requests) < expected:
                    await asyncio.sleep(0.01)

        model.open.clear()
        self.runner.run(start())

    def close(self):
        self.runner.run(self.reviewer.close())


@pytest.fixture
def model():
    with ChatModel() as running:
        yield running


@pytest.fixture
def configured(services, model):
    """`services`, with the operator's settings for the model."""
    services.settings = Settings(data_dir=services.settings.data_dir, **model.settings)
    return services


@pytest.fixture
def reviewer(services, model, caplog):
    """`reviewer(**settings)` gives a node that asks the model."""
    started = []

    def start(**settings):
        started.append(ReviewNode(services, **model.settings | settings))
        return started[-1]

    yield start
    for one in started:
        one.close()
        one.runner.close()
    # A reviewer outlives its own errors, so they show only in the log.
    assert [record.message for record in caplog.get_records("call") if record.exc_info] == []


@pytest.fixture
def form(configured):
    return ReviewedForm(configured, about="A guest house in Whitby.")
