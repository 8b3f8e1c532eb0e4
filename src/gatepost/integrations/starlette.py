"""A dependency for FastAPI, which a Starlette endpoint can await as well."""

import contextlib
import inspect
import time
from collections.abc import Awaitable, Callable
from typing import Any, Unpack

import anyio
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..backends.pacing import Pacer
from ..engine import names
from ..engine.verdict import Verdict
from ..guard import DEFAULT_NAME, pairs_of
from ..replies.reply import Reply
from .protected_form import RequestData
from .registry import FORM_TYPES, PREFIX, SAFE_METHODS, URLENCODED, FormRegistry, Options, with_nonce

__all__ = ["Gatepost"]

_POSTED_TOKEN = "gatepost.token"
_ON_REPLY = "gatepost.on_reply"


class _Html(str):
    """A string that Jinja does not escape."""

    def __html__(self) -> str:
        return self


class _EarlyResponse(Exception):
    """Carries a response. Only by raising can a dependency answer in place of its endpoint."""

    def __init__(self, response: Response) -> None:
        self.response = response


class _ReplyTimingMiddleware:
    """Middleware that tells the dependency when the endpoint replies, which it could not see itself."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        callbacks: list[Callable[[], None]] = []
        scope[_ON_REPLY] = callbacks

        async def sending(message: Message) -> None:
            while callbacks:
                callbacks.pop()()
            await send(message)

        await self._app(scope, receive, sending)


class Gatepost:
    """Adds the script's routes to `app`. Create it before any mount that matches every path."""

    def __init__(self, app: Starlette, *, secret: str | bytes, **options: Unpack[Options]) -> None:
        self._registry = FormRegistry(secret, options)
        app.add_route(f"{PREFIX}/{{name}}", self._resource, include_in_schema=False)
        app.add_exception_handler(_EarlyResponse, _answer)
        if app.middleware_stack is None:
            app.add_middleware(_ReplyTimingMiddleware)

    def fields(self, request: Request, name: str = DEFAULT_NAME, *, nonce: str = "") -> str:
        """The trap, the token and the script, to go inside the form."""
        html = self._registry.protected_form(name).fields(
            _base(request), request.scope.get(_POSTED_TOKEN, "")
        )
        return _Html(with_nonce(html, nonce))

    def protect(
        self, *, success: str | Callable[[Request], Response | Awaitable[Response]], name: str = DEFAULT_NAME
    ) -> Callable[[Request], Awaitable[Verdict | None]]:
        """A dependency that lets only posts that pass reach the endpoint, and gives their verdict.

        `success` is what a bot gets: the URL that the endpoint redirects to, or a function for the reply.
        """
        protected_form, pacer = self._registry.protected_form(name), Pacer()

        async def dependency(request: Request) -> Verdict | None:
            if request.method in SAFE_METHODS:
                return None
            result = await protected_form.arun(
                protected_form.check_request(self._request_data(request, await _posted(request)))
            )
            request.scope[_POSTED_TOKEN] = result.submission.control(names.TIME_TOKEN)
            started = time.perf_counter()
            if result.passes:
                request.scope.get(_ON_REPLY, []).append(lambda: pacer.note(time.perf_counter() - started))
                return result.verdict
            if result.newly_held:
                await _call(self._registry.on_held, request, result.verdict)
            if reply := protected_form.reply(result):
                raise _EarlyResponse(_response(reply))
            response = await _call(success, request) if callable(success) else RedirectResponse(success, 303)
            await anyio.sleep(pacer.delay(time.perf_counter() - started))
            raise _EarlyResponse(response)

        return dependency

    def _request_data(self, request: Request, posted: list[tuple[str, Any]] | bytes = b"") -> RequestData:
        # A proxy may add a line of its own to a forwarding header, rather than extend the client's.
        headers = {name: ",".join(request.headers.getlist(name)) for name in set(request.headers)}
        return self._registry.request_data(
            request.client.host if request.client else None, headers, _base(request), posted
        )

    async def _resource(self, request: Request) -> Response:
        coroutine = self._registry.resource(
            request.path_params["name"], request.query_params, self._request_data(request)
        )
        return _response(await self._registry.protected_form(DEFAULT_NAME).arun(coroutine))


async def _posted(request: Request) -> list[tuple[str, Any]] | bytes:
    """Read the posted form or body. Starlette caches it, so the endpoint can still read it."""
    media = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    # FastAPI has consumed the stream already if the endpoint has form parameters.
    with contextlib.suppress(RuntimeError):
        if media not in FORM_TYPES:
            return await request.body()
        if media == URLENCODED:
            await request.body()
    return pairs_of(await request.form())


async def _call(function: Callable[..., Any], *args: Any) -> Any:
    result = await run_in_threadpool(function, *args)
    return await result if inspect.isawaitable(result) else result


async def _answer(request: Request, stop: Exception) -> Response:
    assert isinstance(stop, _EarlyResponse)
    # FastAPI closes the uploads of a form that it parsed, but not of one that we did.
    await request.close()
    return stop.response


def _base(request: Request) -> str:
    return f"{request.scope.get('root_path', '')}{PREFIX}"


def _response(reply: Reply) -> Response:
    return Response(reply.body, reply.status, reply.headers)
