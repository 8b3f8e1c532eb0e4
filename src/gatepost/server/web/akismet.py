"""Akismet's four calls, under `/1.1/`. The key is a parameter, and names the form."""

import asyncio
from typing import Any
from urllib.parse import unquote_to_bytes

from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import BaseRoute, Route
from starlette.types import Message

from ...engine.names import last_text
from ...engine.scoring import is_plain_trap_hit
from ...engine.verdict import Action
from ...replies.problems import Problem, unavailable
from ..errors import DatabaseError
from ..intake.comments import check_comment
from ..intake.group_commit import NotStored
from ..intake.post import Upload
from ..intake.receive import Intake
from ..manage import access
from ..manage.accounts import keys
from ..manage.inbox import corrections
from ..models.access import Actor, Permission
from ..models.comment import Comment
from ..models.form import Form
from ..models.states import Label
from ..parsing.urlencoded import parse_urlencoded
from ..services import Services
from .public.body import Body
from .public.stream import Budget, Disconnected, Stream
from .visitors import headers_of

_THANKS = "Thanks for making the web a better place."
_LABELS = {"submit-spam": Label.SPAM, "submit-ham": Label.LEGIT}
_NO_KEY = "Send a checker's key as api_key. `gatepost keys create --role checker --form SLUG` makes one."


def routes(services: Services, intake: Intake) -> list[BaseRoute]:
    handler = _Akismet(services, intake)
    calls = ("verify-key", "comment-check", *_LABELS)
    return [Route(f"/1.1/{call}", handler.respond, methods=["POST"]) for call in calls]


def _fault(body: str, help: str = "", status: int = 200) -> Response:
    """Clients take any body but the call's own answers for an error, and show the header's text."""
    header = (help or body).encode("unicode_escape").decode()
    return PlainTextResponse(body, status, {"x-akismet-debug-help": header})


class _Akismet:
    def __init__(self, services: Services, intake: Intake) -> None:
        self._services = services
        self._intake = intake
        self._budget = Budget(services.settings.max_buffered_bytes)

    async def respond(self, request: Request) -> Response:
        call = request.scope["path"].rpartition("/")[2]
        try:
            sent = await self._parameters(request)
            holder = await asyncio.to_thread(self._holder, call, sent, request.headers.get("host", ""))
            if holder is None:
                return _fault("invalid", _NO_KEY)
            actor, form = holder
            with access.acting_as(actor):
                return await self._answer(call, form, sent)
        except Disconnected:
            raise ClientDisconnect from None
        except Problem as error:
            problem = error
        except (NotStored, DatabaseError):
            problem = unavailable()
        return _fault(problem.detail, status=problem.status)

    async def _answer(self, call: str, form: Form, sent: dict[str, Any]) -> Response:
        services, key_id = self._services, str(access.current().key_id)
        comment = Comment.from_parameters(sent)
        if call == "verify-key":
            return PlainTextResponse("valid") if comment.blog else _fault("invalid", 'Empty "blog" value')
        if not comment.blog:
            return _fault("Missing required field: blog.")
        if call in _LABELS:
            await asyncio.to_thread(corrections.correct, services, form, key_id, comment, _LABELS[call])
            return PlainTextResponse(_THANKS)
        if "user_ip" not in sent:
            return _fault("Missing required field: user_ip.")
        if form.spec.paused:
            return _fault("The key's form is paused.")
        id, verdict = await check_comment(services, self._intake, form, key_id, comment)
        headers = {"x-akismet-guid": id} if id else {}
        # A site deletes such a comment unseen, so nothing that a person could have sent gets this.
        if is_plain_trap_hit(verdict):
            headers["x-akismet-pro-tip"] = "discard"
        return PlainTextResponse("true" if verdict.action is Action.SPAM else "false", headers=headers)

    def _holder(self, call: str, sent: dict[str, Any], host: str) -> tuple[Actor, Form] | None:
        """The checker whose key was sent, and its form."""
        services = self._services
        # WordPress verifies a new key as `key`, and adds its current one to every call.
        names = ("key", "api_key") if call == "verify-key" else ("api_key", "key")
        given = next(
            filter(None, (last_text(sent.get(name)) for name in names)), host.partition(".")[0].lower()
        )
        actor = keys.actor_of(services, given.strip())
        services.forms.refresh()
        if actor is None or (form := services.forms.by_id(actor.checks_form or 0)) is None:
            return None
        with access.acting_as(actor):
            return actor, access.form_named(services, form.spec.slug, Permission.CHECK)

    async def _parameters(self, request: Request) -> dict[str, Any]:
        settings, headers = self._services.settings, headers_of(request.scope)
        urlencoded, raw = "urlencoded" in headers.get("content-type", ""), bytearray()

        async def receive() -> Message:
            message = await request.receive()
            if urlencoded:
                raw.extend(message.get("body", b""))
            return message

        stream = Stream(receive, settings.body_timeout, self._budget)
        uploads: list[Upload] = []
        try:
            sent = await Body(headers, settings).read(stream, uploads)
            if (charset := last_text(sent.get("blog_charset"))[:40]) and "utf" not in charset.lower():
                return await asyncio.to_thread(self._in_charset, bytes(raw), charset) or sent
            return sent
        finally:
            stream.release()
            for upload in uploads:
                upload.data.close()

    def _in_charset(self, body: bytes, charset: str) -> dict[str, Any] | None:
        """None for a body in UTF-8, which many clients send whatever the blog's charset is."""
        try:
            unquote_to_bytes(body).decode()
        except UnicodeDecodeError:
            return parse_urlencoded(body, charset, self._services.settings)
        return None
