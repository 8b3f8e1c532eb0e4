"""Every page of the console, and the checks in front of them: session, CSRF token and permission."""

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

from ....replies import problems
from ...manage import access
from ...manage.accounts import two_factor
from ...models.access import Permission
from ...services import Services
from ...settings import MB
from .. import failures
from ..visitors import Visitors
from . import administration, manual, pages
from .accounts import account, api_keys, sign_in, users, workspaces
from .forms import fields, home, install, overview, policy, settings, tester
from .inbox import actions, all_inbox, lists, privacy, submission, table
from .request import HOME, ConsoleRequest

Handler = Callable[[ConsoleRequest], Response]
_BODY_SECONDS = 30
_TWO_FACTOR_SETUP = "/account/two-factor"


class Page(NamedTuple):
    """A route, and the permission that it needs on the object in its path. With none, nobody may use it."""

    path: str
    needs: Permission | None = None
    get: Handler | None = None
    post: Handler | None = None
    post_needs: Permission | None = None
    """The permission for a POST, if it differs from `needs`."""

    @property
    def open(self) -> bool:
        return self.needs is Permission.PUBLIC


PAGES = (
    Page("/login", Permission.PUBLIC, sign_in.login_page, sign_in.login),
    Page("/login/code", Permission.PUBLIC, sign_in.code_page, sign_in.code),
    Page("/forgot", Permission.PUBLIC, sign_in.forgot_page, sign_in.forgot),
    Page("/reset", Permission.PUBLIC, sign_in.reset_page, sign_in.reset),
    Page("/setup", Permission.PUBLIC, sign_in.setup_page, sign_in.setup),
    Page("/logout", Permission.ACCOUNT, post=sign_in.logout),
    Page("", Permission.ACCOUNT, home.home),
    Page("/start", Permission.ADMINISTER, home.start_page, home.start),
    Page("/new", Permission.MANAGE, home.new_page, home.create),
    Page("/inbox", Permission.READ, all_inbox.listing, actions.on_any_form, post_needs=Permission.LABEL),
    Page("/forms/{slug}", Permission.READ, lists.listing, actions.on_form, post_needs=Permission.LABEL),
    Page("/undo", Permission.LABEL, post=actions.undo_step),
    Page("/forms/{slug}/read", Permission.LABEL, post=actions.read_all),
    Page("/forms/{slug}/empty-spam", Permission.DELETE, post=actions.empty_spam),
    Page("/forms/{slug}/table", Permission.READ, table.show, table.pick_columns),
    Page("/forms/{slug}/table/export", Permission.READ, table.export),
    Page("/forms/{slug}/log", Permission.READ, lists.gate_log),
    Page("/forms/{slug}/export", Permission.READ, lists.export),
    Page("/forms/{slug}/overview", Permission.READ, overview.overview),
    Page("/forms/{slug}/resend", Permission.RESEND, post=overview.resend_failed),
    Page("/forms/{slug}/install", Permission.READ, install.show),
    Page("/forms/{slug}/tester", Permission.READ, tester.show, tester.run),
    Page("/forms/{slug}/settings", Permission.MANAGE, settings.general, settings.save_general),
    Page("/forms/{slug}/fields", Permission.MANAGE, fields.show, fields.save),
    Page("/forms/{slug}/copy", Permission.MANAGE, home.copy_page, home.copy),
    Page("/forms/{slug}/move", Permission.MANAGE, post=home.move),
    Page("/forms/{slug}/delete", Permission.MANAGE, post=settings.delete),
    Page("/forms/{slug}/delivery", Permission.MANAGE, settings.delivery, settings.save_delivery),
    Page("/forms/{slug}/webhooks", Permission.MANAGE, post=settings.change_webhooks),
    Page("/forms/{slug}/test", Permission.MANAGE, post=settings.send_test),
    Page("/forms/{slug}/policy", Permission.MANAGE, policy.show, policy.submit),
    Page("/log", Permission.ADMINISTER, lists.unmatched_log),
    Page("/submissions/{id}", Permission.READ, submission.show),
    Page("/deliveries/{id}/resend", Permission.RESEND, post=submission.resend),
    Page("/files/{id}", Permission.READ, submission.download),
    Page("/manual/{page}", Permission.ACCOUNT, manual.show),
    Page("/account", Permission.ACCOUNT, account.show, account.change),
    Page(_TWO_FACTOR_SETUP, Permission.ACCOUNT, account.two_factor_page, account.turn_on_two_factor),
    Page("/users", Permission.MANAGE, users.show, users.change),
    Page("/users/two-factor", Permission.ADMINISTER, post=users.require_two_factor),
    Page("/keys", Permission.MANAGE, api_keys.show, api_keys.change),
    Page("/privacy", Permission.DELETE, privacy.show, privacy.erase),
    Page("/mail", Permission.ADMINISTER, administration.mail_page, administration.change_mail),
    Page("/doctor", Permission.ADMINISTER, administration.doctor),
    Page("/audit", Permission.MANAGE, workspaces.audit_log),
    Page("/workspaces", Permission.ADMINISTER, workspaces.listing, workspaces.create),
    Page("/workspaces/{slug}", Permission.ADMINISTER, workspaces.show, workspaces.change),
    Page("/{rest:path}", Permission.ACCOUNT, home.not_found),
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
        return RedirectResponse(services.root_path + HOME, 303)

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
    return await run_in_threadpool(_handle, request, page, posting)


def _handle(request: ConsoleRequest, page: Page, posting: bool) -> Response:
    handler, permission = (page.post, page.post_needs or page.needs) if posting else (page.get, page.needs)
    assert handler is not None
    exempt = page.open or page.path in (_TWO_FACTOR_SETUP, "/logout")
    if not (exempt or request.user.totp_seed) and two_factor.is_required(request.services):
        return request.redirect(HOME + _TWO_FACTOR_SETUP)
    with access.acting_as(request.actor):
        request.subject = access.authorize(request.services, permission, page.path, request.http.path_params)
        return handler(request)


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
