"""The routes that forms post to."""

import asyncio
import contextlib
import logging
import random
import re
from typing import Any

from starlette.types import Message, Receive, Scope, Send

from ....engine import names, pipeline
from ....engine.addresses import Address
from ....engine.gates.rate_limit import Exceeded
from ....engine.hosts import host_of
from ....engine.submission import Client
from ....engine.verdict import Action
from ....i18n import languages, texts
from ....replies import problems
from ....replies.problems import Problem
from ...errors import DatabaseError
from ...intake.group_commit import NotStored
from ...intake.post import Post, Upload
from ...intake.receive import Intake
from ...models.form import Form
from ...models.states import Outcome
from ...runtime.gate_log import NO_FORM
from ...services import Services
from ..uvicorn_protocol import discard_body_and_close
from ..visitors import Visitors, headers_of
from . import challenge, redirects, replies
from .access_key_limit import AccessKeyRouteLimit
from .body import Body, declared_length, is_small
from .flood import RateLimitCache
from .replies import AsgiReply, ReplyFormat
from .stream import Budget, Disconnected, Stream

log = logging.getLogger("gatepost")

ROUTE = re.compile(r"/(?:(?:f|v1/f|p/[^/]+/f|ajax|submit)/([^/]+)|submit|api/submit)/?")
"""The group is the form's name. Without it, the name is the body's `access_key`."""

_LOOK_AGAIN_SECONDS = 0.2
_LANGUAGE_SECONDS = 0.2
_SHED_SECONDS = 1
_SHED_BYTES = 8192
"""A longer post gets its 503 with no delay, since its body would wait in memory."""


def _head(reply: AsgiReply) -> Message:
    length = [] if reply.status == 204 else [(b"content-length", b"%d" % len(reply.body))]
    return {"type": "http.response.start", "status": reply.status, "headers": reply.headers + length}


class _Request:
    __slots__ = (
        "address",
        "asked_language",
        "form",
        "headers",
        "posted",
        "reply_format",
        "scope",
        "stream",
        "uploads",
    )

    def __init__(
        self, scope: Scope, headers: dict[str, str], address: Address, stream: Stream, root: str
    ) -> None:
        self.scope = scope
        self.headers = headers
        self.address = address
        self.stream = stream
        self.reply_format = ReplyFormat.for_request(scope["path"], headers, root)
        self.form: Form | None = None
        self.posted: dict[str, Any] = {}
        self.uploads: list[Upload] = []
        self.asked_language = ""
        """The `_language` field of a refused post, whose body was read only to find it."""

    @property
    def named_language(self) -> str:
        """The language that the post or its form names, or ""."""
        if self.posted:
            asked = self.posted.get(languages.FIELD)
        else:
            asked = self.asked_language or self.headers.get(languages.HEADER)
        return languages.named(asked, self.form.spec.language if self.form else languages.AUTO)

    @property
    def language(self) -> str:
        return languages.for_reply(self.named_language, self.headers, page=self.reply_format.navigation)

    @property
    def typed(self) -> dict[str, Any]:
        """The fields that an error page shows, so that the visitor can copy them."""
        hidden = self.form.compiled.not_data if self.form else names.NOT_DATA
        return {name: value for name, value in self.posted.items() if name not in hidden}


class Submit:
    """The ASGI handler of a post: finds the form, applies the rate limit, reads the body, calls `Intake`."""

    def __init__(self, services: Services, intake: Intake, rate_limit_cache: RateLimitCache) -> None:
        self._services = services
        self._settings = services.settings
        self._root = services.root_path
        self._intake = intake
        self._visitors = Visitors(services)
        self._rate_limit_cache = rate_limit_cache
        self._access_key_limit = AccessKeyRouteLimit(services)
        self._budget = Budget(services.settings.max_buffered_bytes)
        self._in_flight = 0
        self._shedding = 0
        self._looking: asyncio.Task[None] | None = None
        self._looked_at = 0.0

    def is_busy(self) -> bool:
        return self._in_flight > 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send, name: str | None) -> None:
        headers = headers_of(scope)
        stream = Stream(receive, self._settings.body_timeout, self._budget)
        request = _Request(scope, headers, self._visitors.address(scope, headers), stream, self._root)
        self._in_flight += 1
        try:
            reply = await self._answer(request, name)
        except Disconnected:
            return
        except Problem as problem:
            reply = self._refuse(request, problem)
        except (NotStored, OSError) as error:
            if isinstance(error, OSError):
                log.error("An upload could not be written: %s", error)
            reply = self._refuse(request, problems.unavailable())
        finally:
            self._in_flight -= 1
            stream.release()
            for upload in request.uploads:
                with contextlib.suppress(OSError):
                    upload.data.close()

        head = _head(reply)
        if unread := not stream.finished and (reply.status == 408 or not is_small(headers)):
            head["headers"].append((b"connection", b"close"))
        await send(head)
        await send({"type": "http.response.body", "body": reply.body, "more_body": unread})
        if unread:
            discard_body_and_close(scope)
            await stream.linger()
            await send({"type": "http.response.body"})

    async def _answer(self, request: _Request, name: str | None) -> AsgiReply:
        method = request.scope["method"]
        if method == "OPTIONS":
            return replies.preflight(request.headers)
        if name is not None:
            request.form = self._services.forms.named(name)
        if method != "POST":
            raise Problem(405, "method-not-allowed", texts.NEEDS_POST)
        await self._shed_if_full(request)
        body = Body(request.headers, self._settings)

        if name is None:
            await self._access_key_limit.admit(request.address, small=is_small(request.headers))
            request.posted = await body.read(request.stream, request.uploads)
            key = names.last_text(request.posted.get(names.ACCESS_KEY)).strip()
            if not key:
                raise Problem(
                    400, "missing-access-key", "The form has no access_key field.", code="FORM_NOT_FOUND"
                )
        form = request.form = request.form or await self._find(key if name is None else name)
        if form is None or form.spec.paused:
            await self._keep_typed(request, body)
            if form is None:
                raise problems.form_not_found()
            raise Problem(403, "form-not-live", texts.PAUSED, code="INACTIVE")

        if seconds := self._rate_limit_cache.seconds_left(request.scope, request.headers):
            await self._read_language(request, body)
            raise problems.rate_limited(seconds)
        client = Client(form.compiled, request.address, request.headers, self._services.clock())
        exceeded = await self._services.gate_runner.arun(pipeline.admit(form.compiled, client))
        if exceeded and pipeline.refuses_openly(form.compiled):
            if name is None:
                await self._access_key_limit.refused(request.address, exceeded.retry_after)
            else:
                await self._read_language(request, body)
                self._rate_limit_cache.begin(
                    request.scope,
                    request.headers,
                    form,
                    request.address,
                    exceeded.retry_after,
                    names_language=bool(request.asked_language),
                )
            raise problems.rate_limited(exceeded.retry_after)
        if name is not None:
            request.posted = await body.read(request.stream, request.uploads)
        return await self._judge(request, form, client, exceeded)

    async def _shed_if_full(self, request: _Request) -> None:
        """Raise a 503 past `max_in_flight`. A flooded form gets it at 90%, to reserve 10% for other forms.

        A flooded form's 503 is delayed, or its senders would retry at once and use all of the processor.
        The delay is random, so that they do not all come back at the same moment.
        """
        most, form = self._settings.max_in_flight, request.form
        taken = self._in_flight - self._shedding
        flooded = form and taken > most * 0.9 and self._intake.is_flooded(form.id)
        length = declared_length(request.headers) if flooded else None
        if length is not None and length <= _SHED_BYTES and self._shedding < 2 * most:
            self._shedding += 1
            try:
                await asyncio.sleep(_SHED_SECONDS * random.uniform(0.5, 1.5))
            finally:
                self._shedding -= 1
        if flooded or taken > most:
            raise problems.overloaded()

    async def _judge(
        self, request: _Request, form: Form, client: Client, exceeded: Exceeded | None
    ) -> AsgiReply:
        reply_format, headers, posted = request.reply_format, request.headers, request.posted
        post = Post(
            form, client, posted, request.uploads, challenge.can_answer(reply_format, headers, posted)
        )
        id, verdict = await self._intake.receive(post, exceeded)
        if verdict.action is Action.REJECT:
            return replies.failure(
                reply_format, problems.for_verdict(verdict), verdict.fields, request.language
            )
        asked = redirects.requested(posted)
        next = redirects.granted(form, asked, headers) if asked else None
        if asked and not next and verdict.action is Action.ACCEPT and (host := host_of(asked)):
            self._services.gate_log.notice(
                form.id, "ignored-redirect", f"A post asked for a redirect to {host}."
            )
        next = next or redirects.configured(form, headers)
        named = request.named_language
        if not next:
            base = (
                reply_format.root
                if reply_format.navigation
                else self._visitors.base_url(request.scope, headers)
            )
            next = base + replies.thanks_path(named, headers)
        if verdict.challenge and post.can_answer:
            return challenge.ask(
                self._services, reply_format, post, id, verdict.challenge, next, request.language
            )
        return replies.success(reply_format, id, next, named or languages.ENGLISH)

    async def _find(self, name: str) -> Form | None:
        """Find a form. On a miss, refresh the cache, since another process may have just created it."""
        forms, now = self._services.forms, self._services.clock()
        if forms.named(name) is None:
            if self._looking is None or (
                self._looking.done() and now - self._looked_at > _LOOK_AGAIN_SECONDS
            ):
                self._looking, self._looked_at = asyncio.create_task(asyncio.to_thread(forms.refresh)), now
            try:
                await asyncio.shield(self._looking)
            except DatabaseError:
                raise problems.unavailable() from None
        return forms.named(name)

    async def _keep_typed(self, request: _Request, body: Body) -> None:
        """Read a refused post from a browser, so that the error page can show what was typed."""
        if request.reply_format.navigation and is_small(request.headers) and not request.stream.finished:
            with contextlib.suppress(Problem):
                request.posted = await body.read(request.stream, request.uploads)
        else:
            await self._read_language(request, body)

    async def _read_language(self, request: _Request, body: Body) -> None:
        """Look for `_language` in a refused post, if its body is small and has come with its head."""
        headers = request.headers
        if (
            request.stream.finished
            or not is_small(headers)
            or languages.HEADER in headers
            or "expect" in headers
        ):
            return
        with contextlib.suppress(Problem, TimeoutError, Disconnected):
            async with asyncio.timeout(_LANGUAGE_SECONDS):
                posted = await body.read(request.stream, request.uploads)
            request.asked_language = languages.named(posted.get(languages.FIELD))

    def _refuse(self, request: _Request, problem: Problem) -> AsgiReply:
        gate = {429: "rate-limit", 503: "server"}.get(problem.status, "shape")
        form_id = request.form.id if request.form else NO_FORM
        self._services.gate_log.record(
            form_id, gate, Outcome.REFUSED, problem.slug, request.address, request.headers
        )
        return replies.failure(request.reply_format, problem, request.typed, request.language)
