"""Takes a parsed post through the gates and into the database."""

import asyncio
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...backends.pacing import Pacer
from ...engine import pipeline
from ...engine.gates import captcha
from ...engine.gates.rate_limit import Exceeded
from ...engine.verdict import Action, Finding, Verdict
from ..errors import DatabaseError
from ..models.ids import new_id
from ..models.records import StoredSubmission
from ..models.states import Outcome, SpamReason
from ..services import Services
from ..store.submissions import new_submissions, submissions
from ..store.submissions.new_submissions import Stored
from . import reporting, uploads
from .group_commit import GroupCommit, NotStored
from .post import Post

_IN_THREAD = 20_000
"""Text longer than this is judged in a thread, so that the event loop is not blocked."""
_AT_ONCE = 64
"""How many of one form's posts are judged and stored at a time. The rest queue, and other forms pass them."""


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
        self._pacers: defaultdict[int, Pacer] = defaultdict(Pacer)
        self._turns: defaultdict[int, asyncio.Semaphore] = defaultdict(partial(asyncio.Semaphore, _AT_ONCE))

    def is_flooded(self, form_id: int) -> bool:
        """Whether this form's next post would have to queue."""
        return self._turns[form_id].locked()

    async def close(self) -> None:
        await self._group_commit.close()
        self._file_threads.shutdown(wait=False)

    async def receive(self, post: Post, exceeded: Exceeded | None) -> Received:
        """Judge and store a post. Raises NotStored if it had to be stored and could not be."""
        form, submission = post.form, post.submission
        if not captcha.token_of(submission, captcha.provider_of(form.compiled)):
            # A post with a CAPTCHA token or files skips the form's queue, since its wait would block others.
            if post.uploads:
                return await self._process(post, exceeded)
            async with self._turns[form.id]:
                return await self._process(post, exceeded)
        # A CAPTCHA token works once, so the second click of a double click waits for the first.
        while twin := self._under_way.get(post.body_key):
            await twin.wait()
        self._under_way[post.body_key] = done = asyncio.Event()
        try:
            earlier = await asyncio.to_thread(self._already_stored, post)
            return earlier or await self._process(post, exceeded)
        finally:
            del self._under_way[post.body_key]
            done.set()

    async def record(self, post: Post, verdict: Verdict) -> Received:
        """Store a post whose verdict is settled without the gates."""
        return await self._store(new_id(post.submission.client.now), post, verdict)

    def _already_stored(self, post: Post) -> Received | None:
        try:
            with self._services.db.read() as connection:
                known = [key for key in (post.idempotency_key, post.body_key) if key]
                silent = post.form.compiled.policy.refusals == "silent"
                now = self._services.now()
                id = new_submissions.settled(connection, known, post.digest, now, silent=silent)
                if id and post.check:
                    return Received(id, _verdict_of(submissions.get(connection, id)))
                return Received(id, Verdict(Action.ACCEPT, fields=post.submission.fields)) if id else None
        except DatabaseError:
            raise NotStored from None

    async def _process(self, post: Post, exceeded: Exceeded | None) -> Received:
        log, started = self._services.gate_log, time.perf_counter()
        verdict = await self._judge(post, exceeded)
        reporting.note_setup_faults(log, post, verdict)
        id = new_id(post.submission.client.now)
        if verdict.action is not Action.REJECT:
            id, verdict = await self._store(id, post, verdict)
        if verdict.action is Action.REJECT:
            reporting.log_outcome(log, post, verdict, Outcome.REFUSED)
        elif post.check:
            pass  # Its caller is told the verdict, so the time that it takes has nothing to hide.
        elif verdict.action is Action.ACCEPT:
            self._pacers[post.form.id].note(time.perf_counter() - started)
        elif _skipped_work(post, verdict):
            await asyncio.sleep(self._pacers[post.form.id].delay(time.perf_counter() - started))
        return Received(id, verdict)

    async def _judge(self, post: Post, exceeded: Exceeded | None) -> Verdict:
        gates = pipeline.judge(post.form.compiled, post.submission, exceeded, conceal=not post.check)
        if len(post.fields_json) > _IN_THREAD:
            return await asyncio.to_thread(self._services.gate_runner.run, gates)
        return await self._services.gate_runner.arun(gates)

    async def _store(self, id: str, post: Post, verdict: Verdict) -> Received:
        """Store the post. For a repeat, the earlier row decides the id and may change the verdict."""
        stored = await self._commit(id, post, verdict)
        if stored.how == "conflict":
            refusal = Verdict(Action.REJECT, 0, (), "idempotency-key-reused", "shape", fields=verdict.fields)
            return Received(stored.id, refusal)
        reporting.log_stored(self._services.gate_log, post, verdict, stored)
        spec = post.form.spec
        delivers = spec.notify or spec.notify_rules or spec.webhooks or spec.auto_reply
        if delivers and not post.check and not stored.spam_reason and stored.how != "repeat":
            self._services.wake()
        if verdict.challenge and not stored.challenged and not post.check:
            verdict = replace(verdict, challenge=None)
        return Received(stored.id, verdict)

    async def _commit(self, id: str, post: Post, verdict: Verdict) -> Stored:
        """Commit the post. One that is not to be stored is committed too, but writes only its receipts."""
        try:
            if post.uploads and verdict.keep:
                return await self._commit_with_files(id, post, verdict)
            return await self._group_commit.submit(post.new_submission(id, verdict, (), self._services.now()))
        except (NotStored, OSError, DatabaseError) as error:
            self._services.gate_log.outage("files" if isinstance(error, OSError) else "database")
            raise NotStored from error

    async def _commit_with_files(self, id: str, post: Post, verdict: Verdict) -> Stored:
        services = self._services
        in_thread = partial(asyncio.get_running_loop().run_in_executor, self._file_threads)
        listed, unwanted = await in_thread(uploads.keep, services, post, verdict)
        discarding = in_thread(uploads.discard, services, unwanted)
        stored = await self._group_commit.submit(post.new_submission(id, verdict, listed, services.now()))
        await discarding
        if stored.how == "new":
            reporting.count_unkept_files(services.gate_log, post, verdict, listed)
        return stored


def _verdict_of(row: StoredSubmission | None) -> Verdict:
    """The verdict of an earlier call to `/check`. With no row, it was spam that the form does not keep."""
    if row is None:
        return Verdict(Action.SPAM, reason=SpamReason.SCORE, keep=False)
    action = Action.SPAM if row.spam_reason else Action.ACCEPT
    findings = tuple(Finding(**finding) for finding in row.findings)
    return Verdict(action, row.score, findings, row.spam_reason, content_score=row.content_score)


def _skipped_work(post: Post, verdict: Verdict) -> bool:
    """Whether this spam took less time than a real post, so that its reply must be delayed to match.

    A silent refusal or a trap hit skips the CAPTCHA provider, and spam that is not kept writes no row.
    """
    policy = post.form.compiled.policy
    skips_provider = policy.refusals == "silent" or verdict.reason == SpamReason.HONEYPOT
    return not post.is_stored(verdict) or (skips_provider and policy.captcha.mode == "always")
