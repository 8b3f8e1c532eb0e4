"""The route for a link in a mail. A GET only shows a button and a POST acts, since scanners open links."""

from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import BaseRoute, Route

from ...manage import access
from ...manage.delivery import mail_links, recipient_actions
from ...manage.delivery.mail_links import Link, Purpose
from ...manage.inbox import summaries
from ...models import embedded, readable
from ...models.access import Actor
from ...models.field_rows import rows_of
from ...models.records import DAY
from ...models.states import Label
from ...services import Services
from .. import downloads, failures, templating
from ..visitors import Visitors, headers_of

_HEADERS = {
    "content-security-policy": "default-src 'none'; style-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
}

_templates = templating.environment(__package__)
_templates.filters["size"] = readable.size


def routes(services: Services) -> list[BaseRoute]:
    return [Route(mail_links.PATH + "/{token}", _Pages(services).answer, methods=["GET", "POST"])]


class _Pages:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._visitors = Visitors(services)

    def answer(self, request: Request) -> Response:
        try:
            link = mail_links.follow(self._services, request.path_params["token"])
            if request.method != "POST":
                return self._ask(link)
            address = self._visitors.address(request.scope, headers_of(request.scope))
            actor = Actor(f"a link mailed to {link.recipient}", network=address.coarse if address else "")
            with access.acting_as(actor):
                return self._act(request, link)
        except tuple(failures.HANDLERS) as error:
            problem = failures.as_problem(error)
            return self._page("failed", problem.status, detail=problem.detail)

    def _ask(self, link: Link) -> Response:
        """Show the confirmation page. If a visitor could reach it, it must not reveal the verdict."""
        if link.purpose is Purpose.FILE:
            return self._page("file", form=link.form, file=recipient_actions.file_of(link)[0])
        submission = embedded.as_files(link.submission)[0]
        if link.purpose is Purpose.RESCUE:
            return self._page(
                "rescue", form=link.form, submission=submission, rows=rows_of(submission.fields)
            )
        return self._page("spam", form=link.form, summary=summaries.summarize(submission, link.form))

    def _act(self, request: Request, link: Link) -> Response:
        services = self._services
        if link.purpose is Purpose.FILE:
            return downloads.file_response(*recipient_actions.download(services, link))
        # One browser may serve several recipients, so each has a cookie.
        cookie = f"gatepost_recipient_{services.keys.hash(link.recipient.lower())[:8]}"
        is_known = mail_links.is_recipients_browser(services, link.recipient, request.cookies.get(cookie, ""))
        if not (link.purpose.is_private or (is_known and _is_own_page(request))):
            recipient_actions.report_spam(services, link)
            return self._page("reported")
        if link.purpose is Purpose.RESCUE:
            recipient_actions.label(services, link, Label.LEGIT)
            response = self._page("rescued")
        else:
            recipient_actions.label(services, link, Label.SPAM)
            undo = mail_links.url(services, Purpose.RESCUE, link.recipient, link.submission.id)
            response = self._page("marked", undo=undo)
        response.set_cookie(
            cookie,
            mail_links.browser_proof(services, link.recipient),
            mail_links.BROWSER_DAYS * DAY // 1000,
            path=services.root_path + mail_links.PATH,
            secure=services.base_url.startswith("https:"),
            httponly=True,
            samesite="strict",
        )
        return response

    def _page(self, template: str, status: int = 200, **context: Any) -> Response:
        page = _templates.get_template(f"{template}.html").render(context, root=self._services.root_path)
        return HTMLResponse(page, status, _HEADERS)


def _is_own_page(request: Request) -> bool:
    """Whether the POST came from our own page. A SameSite cookie is also sent from sibling subdomains."""
    return request.headers.get("sec-fetch-site", "same-origin") == "same-origin"
