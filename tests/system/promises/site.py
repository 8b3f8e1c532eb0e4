"""The whole application in this process, so that a test can post to it and move its clock."""

import asyncio
import itertools

import httpx

from gatepost.backends import proof_of_work
from gatepost.server.app import create_app
from gatepost.server.errors import NotFound
from gatepost.server.manage import warnings
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import submissions
from gatepost.server.store.outbox import outbox
from gatepost.server.worker import retention
from gatepost.server.worker.loop import Worker
from harness.server import fresh_address
from harness.site import PageForm

HOUR, DAY = 3600, 86400
PAGE = {"sec-fetch-mode": "navigate", "origin": "https://site.example"}
SCRIPT = {"x-abuse-signals": '{"pointer": 9, "key": 30}', "origin": "https://site.example"}
DOUBTED = {"_gatepost_token": "forged"}
"""Enough for a challenge."""
HELLO = {"email": "ada@example.org", "message": "Do you open on Sundays?"}
PITCH = {"email": "ada@example.org", "message": "Visit our casino"}
AUTOFILL = {"_gotcha": "ada@example.org"}

_numbers = itertools.count()


class Site:
    def __init__(self, services, clock, **settings):
        self.services, self.clock = services, clock
        self.configure(**settings)
        self._app = create_app(services, deliver=False)
        self._loop = asyncio.new_event_loop()

    def close(self):
        self._loop.run_until_complete(self._loop.shutdown_default_executor())
        self._loop.close()

    def configure(self, **settings):
        self.services.settings = self.services.settings.model_copy(update=settings)

    def form(self, *, notify=(), webhooks=(), preset="balanced", **policy):
        """Spam is whatever mentions a casino, so that no test depends on the content filter's model."""
        policy = {"content": False, "keywords": ["casino"], "rate_limit": "off"} | policy
        spec = {"notify": list(notify), "webhooks": list(webhooks), "preset": preset, "policy": policy}
        return forms.create(self.services, {"slug": f"site{next(_numbers)}", **spec}).form

    def update(self, form, **changes):
        return forms.update(self.services, form.spec.slug, changes).form

    def request(self, method, path, *, ip=None, **options):
        async def app(scope, receive, send):
            await self._app(scope | {"state": {}}, receive, send)

        async def call():
            transport = httpx.ASGITransport(app, client=(ip or fresh_address(), 1))
            async with httpx.AsyncClient(transport=transport, base_url="http://forms.example") as client:
                return await client.request(method, path, **options)

        return self._loop.run_until_complete(call())

    def post(self, form, fields, *, file=None, **options):
        files = {"cv": ("cv.txt", file)} if file else None
        return self.request("POST", f"/f/{form.spec.slug}", data=fields, files=files, **options)

    def send(self, form, fields, **options):
        """Post, and return the id that came with the success or the challenge page."""
        self.clock.advance(0.001)
        reply = self.post(form, fields, **options)
        return held_id(reply) if reply.status_code == 428 else reply.json()["id"]

    def answer(self, page, *, right=True, **options):
        data = PageForm(page.text).answered(None if right else "0")
        return self.request("POST", "/challenge", data=data, **options)

    def proof(self, form):
        # ALTCHA checks the expiry against the real time, so this one is far ahead of it.
        return {"altcha": proof_of_work.solved(form.compiled.keys, form.compiled.scope, 2**33)}

    def get(self, id):
        try:
            return submissions.get(self.services, id)
        except NotFound:
            return None

    def file_of(self, submission):
        file = submission.files[0]
        return b"".join(submissions.open_file(self.services, file.id)[1]) if file.stored else None

    def label(self, id, label):
        submissions.label(self.services, [id], label)

    def prune(self, after=0):
        self.clock.advance(after)
        retention.prune(self.services)

    def warnings(self, form):
        form = forms.get(self.services, form.spec.slug)
        return {warning.kind: warning.detail for warning in warnings.form_warnings(self.services, form)}

    def deliver(self):
        """Run a worker until nothing is due."""

        async def work():
            worker = Worker(self.services)
            for _ in range(100):
                with self.services.db.read() as connection:
                    if not outbox.due_queues(connection, self.services.now()):
                        break
                await worker.step()
                await worker.drain()
            worker.stop()
            await worker.run()

        self._loop.run_until_complete(work())


def held_id(page):
    return PageForm(page.text).hidden["_gatepost_held"].split()[1]
