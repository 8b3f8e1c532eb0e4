"""Takes a parsed post through the gates and into the database."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from ...engine import pipeline
from ...engine.gates import captcha
from ...engine.gates.rate_limit import Exceeded
from ...engine.verdict import Action, Verdict
from ..models.ids import new_id
from ..models.records import StoredFile
from ..models.states import Outcome, SpamReason
from ..services import Services
from ..store import new_submissions
from ..store.database import DatabaseError
from ..store.new_submissions import Stored
from . import reporting, uploads
from .group_commit import GroupCommit, NotStored
from .pacing import Pacer
from .post import Post

_IN_THREAD = 20_000
"""Text longer than this is judged off the event loop, so that it holds nobody else up."""


class Received(NamedTuple):
    """The id to give the sender, and the verdict that decides the reply."""

    id: str
    verdict: Verdict


class Intake:
    """The entry point for a parsed post. One process has one, on its event loop."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._group_commit = GroupCommit(services)
        # Threads of their own, so that a file store that hangs holds up only the posts with files.
        self._file_threads = ThreadPoolExecutor(8, "gatepost-files")
        self._under_way: dict[str, asyncio.Event] = {}
        self._pacer = Pacer()

    async def close(self) -> None:
        await self._group_commit.close()
        self._file_threads.shutdown(wait=False)

    async def receive(self, post: Post, exceeded: Exceeded | None) -> Received:
        """Judge and store a post. Raises NotStored if it had to be stored and could not be."""
        form, submission = post.form, post.submission
        if not captcha.token_of(submission, captcha.provider_of(form.setup)):
            return await self._process(post, exceeded)
        # A CAPTCHA token works once, so the second click of a double click waits for the first.
        while twin := self._under_way.get(post.body_key):
            await twin.wait()
        self._under_way[post.body_key] = done = asyncio.Event()
        try:
            if id := await asyncio.to_thread(self._already_stored, post):
                return Received(id, Verdict(Action.ACCEPT, fields=submission.fields))
            return await self._process(post, exceeded)
        finally:
            del self._under_way[post.body_key]
            done.set()

    def _already_stored(self, post: Post) -> str | None:
        try:
            with self._services.db.read() as connection:
                known = [key for key in (post.idempotency_key, post.body_key) if key]
                return new_submissions.settled(connection, known, post.digest, self._services.now())
        except DatabaseError:
            raise NotStored from None

    async def _process(self, post: Post, exceeded: Exceeded | None) -> Received:
        log, started = self._services.log, time.perf_counter()
        verdict = await self._judge(post, exceeded)
        reporting.note_setup_faults(log, post, verdict)
        id = new_id(post.submission.client.now)
        keep = _should_store(post, verdict)
        if keep:
            id, verdict = await self._store(id, post, verdict)
        if verdict.action is Action.REJECT:
            reporting.log_outcome(log, post, verdict, Outcome.REFUSED)
            return Received(id, verdict)
        if not keep:
            reporting.log_outcome(log, post, verdict, Outcome.DROPPED)
        await self._pacer.wait(post.form, verdict, time.perf_counter() - started, stored=keep)
        return Received(id, verdict)

    async def _judge(self, post: Post, exceeded: Exceeded | None) -> Verdict:
        gates = pipeline.judge(post.form.setup, post.submission, exceeded)
        if len(post.fields_json) > _IN_THREAD:
            return await asyncio.to_thread(self._services.gate_runner.run, gates)
        return await self._services.gate_runner.arun(gates)

    async def _store(self, id: str, post: Post, verdict: Verdict) -> Received:
        """Store the post. For a repeat, the earlier row decides the id and may change the verdict."""
        stored = await self._commit(id, post, verdict)
        if stored.how == "conflict":
            refusal = Verdict(Action.REJECT, 0, (), "idempotency-key-reused", "shape", fields=verdict.fields)
            return Received(stored.id, refusal)
        if verdict.action is Action.CHALLENGE and stored.spam_reason != SpamReason.CHALLENGE:
            verdict = replace(verdict, action=Action.ACCEPT, challenge=None)
        if stored.how != "repeat":
            reporting.log_stored(self._services.log, post, verdict, stored)
            spec = post.form.spec
            if not stored.spam_reason and (spec.notify or spec.webhooks or spec.auto_reply):
                self._services.wake()
        return Received(stored.id, verdict)

    async def _commit(self, id: str, post: Post, verdict: Verdict) -> Stored:
        services = self._services
        kept: list[StoredFile] = []
        try:
            if post.uploads:
                keeping = self._file_threads.submit(uploads.keep, services, post.uploads, verdict)
                kept = await asyncio.wrap_future(keeping)
            return await self._group_commit.submit(post.new_submission(id, verdict, kept, services.now()))
        except (NotStored, OSError, DatabaseError) as error:
            services.log.outage("files" if isinstance(error, OSError) else "database")
            raise NotStored from error


def _should_store(post: Post, verdict: Verdict) -> bool:
    """False for a refusal, a silent flood past its cap, and spam on a form that keeps none."""
    if verdict.action is Action.REJECT or not verdict.keep:
        return False
    answerable = verdict.action is Action.CHALLENGE and post.can_answer
    return verdict.action is Action.ACCEPT or answerable or post.form.setup.policy.keep_spam_days > 0
