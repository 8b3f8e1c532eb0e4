"""A form in a test's own `services`, and posts to it with a verdict that the test chooses."""

import io
import itertools

import sqlalchemy as sa

from gatepost.engine.addresses import client_address
from gatepost.engine.submission import Client
from gatepost.engine.verdict import Action, Verdict
from gatepost.server.intake.post import Post
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import submissions
from gatepost.server.models.ids import new_id
from gatepost.server.models.records import StoredFile
from gatepost.server.settings import networks
from gatepost.server.store.submissions import new_submissions

_numbers = itertools.count()


def everything(services, table):
    with services.db.read() as connection:
        return connection.execute(sa.select(table).order_by(*table.primary_key)).all()


class StoredForm:
    def __init__(self, services, **spec):
        self.services = services
        self.slug = f"form{next(_numbers)}"
        forms.create(services, {"slug": self.slug, "notify": ["owner@example.com"], **spec})

    @property
    def form(self):
        return self.services.forms.named(self.slug)

    def update(self, **changes):
        forms.update(self.services, self.slug, changes)

    def new_submission(self, fields=None, *, spam=None, doubtful=False, ip="192.0.2.1", key=None, file=None):
        services, form = self.services, self.form
        headers = {"idempotency-key": key} if key else {}
        client = Client(form.compiled, client_address(ip, None, networks("")), headers, services.clock())
        post = Post(form, client, fields or {"message": f"Number {next(_numbers)}"}, [], True)
        action = Action.CHALLENGE if spam == "challenge" else Action.SPAM if spam else Action.ACCEPT
        kept = []
        if file is not None:
            kept.append(StoredFile(new_id(services.clock()), "cv", "cv.txt", "text/plain", len(file), True))
            services.file_storage.put(kept[0].id, io.BytesIO(file))
        verdict = Verdict(action, reason=spam, doubtful=doubtful)
        return post.new_submission(new_id(services.clock()), verdict, kept, services.now())

    def store(self, *batch):
        with self.services.db.write() as connection:
            return new_submissions.store(connection, batch, self.services.now())

    def post(self, fields=None, **options):
        return self.store(self.new_submission(fields, **options))[0]

    def get(self, id):
        return submissions.get(self.services, id)

    def ids(self, status="all"):
        return {one.id for one in submissions.page(self.services, self.form, status, None, 5000)[0]}
