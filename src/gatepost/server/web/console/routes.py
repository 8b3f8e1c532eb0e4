"""Every page of the console, and the checks in front of them: a session, and on a POST the CSRF token."""

import asyncio
from collections.abc import Callable
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import BaseRoute, Route

from ....browser import problems
from ...services import Services
from ...settings import MB
from .. import failures
from ..visitors import Visitors
from . import account, home, inbox, overview, pages, policy, settings, sign_in, submission, tester
from .request import HOME, ConsoleRequest

Handler = Callable[[ConsoleRequest], Response]
_BODY_SECONDS = 30


class Page(NamedTuple):
    path: str
    get: Handler | None = None
    post: Handler | None = None
    open: bool = False
    """To someone who is not signed in."""


PAGES = (
    Page("/login", sign_in.login_page, sign_in.login, open=True),
    Page("/setup", sign_in.setup_page, sign_in.setup, open=True),
    Page("/logout", post=sign_in.logout),
    Page("", home.home),
    Page("/start", home.start_page, home.start),
    Page("/new", home.new_page, home.create),
    Page("/forms/{slug}", inbox.listing, inbox.act),
    Page("/forms/{slug}/log", inbox.gate_log),
    Page("/forms/{slug}/export", inbox.export),
    Page("/forms/{slug}/overview", overview.overview),
    Page("/forms/{slug}/resend", post=overview.resend_failed),
    Page("/forms/{slug}/install", overview.install),
    Page("/forms/{slug}/tester", tester.show, tester.run),
    Page("/forms/{slug}/settings", settings.general, settings.save_general),
    Page("/forms/{slug}/delete", post=settings.delete),
    Page("/forms/{slug}/delivery", settings.delivery, settings.save_delivery),
    Page("/forms/{slug}/webhooks", post=settings.change_webhooks),
    Page("/forms/{slug}/test", post=settings.send_test),
    Page("/forms/{slug}/policy", policy.show, policy.submit),
    Page("/log", inbox.unmatched_log),
    Page("/submissions/{id}", submission.show),
    Page("/deliveries/{id}/resend", post=submission.resend),
    Page("/files/{id}", submission.download),
    Page("/account", account.show, account.change),
    Page("/users", account.users, account.change_users),
    Page("/keys", account.api_keys, account.change_keys),
    Page("/privacy", account.privacy, account.erase),
    Page("/{rest:path}", home.elsewhere),
)


def routes(services: Services) -> list[BaseRoute]:
    visitors = Visitors(services)

    def route(page: Page) -> Route:
        async def endpoint(http: Request) -> Response:
            request = ConsoleRequest(services, visitors, http)
            try:
                response = await _answer(request, page)
            except tuple(failures.HANDLERS) as error:
                problem = failures.as_problem(error)
                title = HTTPStatus(problem.status).phrase.capitalize()
                response = request.page("error", problem.status, title=title, detail=problem.detail)
            return request.finish(response)

        methods = [name for name, handler in (("GET", page.get), ("POST", page.post)) if handler]
        return Route(HOME + page.path, endpoint, methods=methods)

    async def root(request: Request) -> Response:
        return RedirectResponse(HOME, 303)

    return [Route("/", root), Route(HOME + "/static/{name}", pages.static), *map(route, PAGES)]


async def _answer(request: ConsoleRequest, page: Page) -> Response:
    http, posting = request.http, request.http.method == "POST"
    await run_in_threadpool(request.identify)
    if not (page.open or request.signed_in):
        wanted = f"{http.url.path}?{http.url.query}".rstrip("?")
        return request.redirect(
            f"{HOME}/login" + ("" if posting or wanted == HOME else f"?{urlencode({'next': wanted})}")
        )
    if posting:
        request.data = await _posted(http, 16_384 if page.open else MB)
        if request.is_forged():
            detail = "That page is out of date, or cookies are blocked. Go back, reload it and try again."
            raise problems.Problem(403, "csrf", detail)
    handler = page.post if posting else page.get
    assert handler is not None
    return await run_in_threadpool(handler, request)


async def _posted(request: Request, limit: int) -> QueryParams:
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise problems.too_large("That is more than this page takes.")
    except TimeoutError:
        raise problems.Problem(408, "timeout", "The request took too long to arrive.") from None
    return QueryParams(bytes(body))
