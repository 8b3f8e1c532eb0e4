"""The request object that every console page receives."""

import hmac
import re
import secrets
from dataclasses import replace
from functools import cached_property
from typing import Any
from urllib.parse import quote, unquote

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from ....engine.addresses import Address
from ...manage import access, audit
from ...manage.accounts import sessions, users, workspaces
from ...manage.accounts.keys import hash_token
from ...manage.accounts.users import User
from ...manage.inbox import triage
from ...models.access import DEFAULT_WORKSPACE, NOBODY, Permission, Place
from ...models.form import Form
from ...services import Services
from ..visitors import Visitors, headers_of
from . import pages

HOME = "/console"
SESSION, GUEST, DEVICE, PENDING, _FLASH, _UNDO = (
    f"gatepost_{name}" for name in ("session", "guest", "device", "pending", "flash", "undo")
)
MOST_COUNTED = 100
"""Past this, a count shows as 99+."""
_CONSOLE_PATH = re.compile(r"/console(?:[/?][\x21-\x5b\x5d-\x7e]*)?")


def form_path(form: Form, rest: str = "") -> str:
    return f"{HOME}/forms/{form.spec.slug}{rest}"


class ConsoleRequest:
    """The signed-in user and the posted data, with helpers to render a page or redirect."""

    def __init__(self, services: Services, visitors: Visitors, http: Request) -> None:
        self.services = services
        self.http = http
        self.headers = headers_of(http.scope)
        self.query = http.query_params
        self.data = QueryParams()
        """The posted fields."""
        self.base_url = visitors.base_url(http.scope, self.headers)
        self.signed_in: User | None = None
        self.actor = NOBODY
        self.subject = access.Subject()
        """What the path names, once it has been authorised."""
        self._visitors = visitors
        self._unread: dict[int, int] = {}
        self._cookies: dict[str, tuple[str, int | None]] = {}

    def identify(self) -> None:
        if token := self.cookie(SESSION):
            self.signed_in = sessions.user_of(self.services, token)
        if self.signed_in:
            self.actor = users.actor_of(self.services, self.signed_in)
        self.actor = replace(self.actor, network=self.client_address.coarse)

    @property
    def user(self) -> User:
        assert self.signed_in is not None
        return self.signed_in

    @property
    def session_id(self) -> str:
        return hash_token(self.cookie(SESSION))

    @property
    def client_address(self) -> Address:
        return self._visitors.address(self.http.scope, self.headers)

    def form(self) -> Form:
        """The form that the URL names, or that the submission, file or delivery in the URL belongs to."""
        assert self.subject.form is not None
        return self.subject.form

    def can(self, permission: str, place: Place | None = None) -> bool:
        """Whether the user holds a permission on `place`, else on what the path names, else anywhere."""
        return self.actor.can(Permission(permission), place or self.subject.workspace)

    def unread(self, form: Form) -> int:
        """Count a form's unread messages. Always 0 for a viewer, who could never mark them as read."""
        if form.id not in self._unread and self.can(Permission.LABEL, form):
            self._unread[form.id] = triage.count_unread(self.services, form, MOST_COUNTED)
        return self._unread.get(form.id, 0)

    def audit(self, action: str, detail: str = "") -> None:
        """Write an audit entry about the form or workspace in the URL."""
        audit.record(self.services, action, self.subject.form or self.subject.workspace, detail=detail)

    @cached_property
    def workspaces(self) -> dict[str, str]:
        """The names of the user's workspaces, by slug. Pages mention workspaces only if there are several."""
        return workspaces.names(self.services)

    def chosen_workspace(self, permission: Permission) -> str | None:
        """The slug in `?workspace=`, if any, once the user's permission on it has been checked."""
        slug = self.query.get("workspace")
        return access.workspace_named(self.services, slug, permission) if slug else None

    def posted_workspace(self) -> str:
        """The posted workspace's slug, not yet authorised.

        A user who manages only one workspace is not asked, so that one is the default.
        """
        managed = access.workspaces_with(Permission.MANAGE)
        return self.field("workspace") or (managed[0] if managed else DEFAULT_WORKSPACE)

    @property
    def id(self) -> str:
        return str(self.http.path_params["id"])

    def field(self, name: str) -> str:
        return self.data.get(name, "").replace("\r\n", "\n").strip()

    def cookie(self, name: str) -> str:
        return self._cookies[name][0] if name in self._cookies else self.http.cookies.get(name, "")

    def set_cookie(self, name: str, value: str, seconds: int | None = None) -> None:
        self._cookies[name] = (value, seconds if value else 0)

    def csrf_token(self) -> str:
        """The CSRF token. It is tied to the session cookie, or to a guest cookie before sign-in."""
        if not (self.signed_in or self.cookie(GUEST)):
            self.set_cookie(GUEST, secrets.token_urlsafe(24))
        return self.services.keys.hash(f"csrf {self.cookie(SESSION if self.signed_in else GUEST)}")

    def is_forged(self) -> bool:
        if self.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
            return True
        return not hmac.compare_digest(self.field("csrf").encode(), self.csrf_token().encode())

    def page(self, template: str, status: int = 200, /, **context: Any) -> Response:
        flash = self.services.keys.unsign("flash", self.cookie(_FLASH))
        if flash:
            self.set_cookie(_FLASH, "")
        undo = self.services.keys.unsign("undo", self.cookie(_UNDO))
        if undo:
            self.set_cookie(_UNDO, "")
        tone, _, message = unquote(flash or "").partition(" ")
        url = self.http.url
        # An error page shows no menu, and must render while the database is down.
        has_menu = self.signed_in and template != "error"
        shared = {
            "user": self.signed_in,
            "forms": access.forms_with(self.services, Permission.READ) if has_menu else [],
            "workspaces": self.workspaces if has_menu else {},
            "mail": self.services.mail,
            "can": self.can,
            "can_anywhere": lambda permission: self.actor.can(Permission(permission)),
            "form": None,
            "error": None,
            "csrf": self.csrf_token(),
            "flash": (tone, message) if flash else None,
            "undo": unquote(undo).split(" ", 1) if flash and undo else None,
            "unread": self.unread,
            "base_url": self.base_url,
            "here": f"{url.path}?{url.query}" if url.query else url.path,
            "data": self.data,
        }
        templates = pages.templates_under(self.services.root_path)
        return HTMLResponse(templates.get_template(f"{template}.html").render(shared | context), status)

    def redirect(self, place: str, message: str = "", tone: str = "good") -> Response:
        """Redirect within the console, whatever `place` is, and show `message` there."""
        if message:
            signed = self.services.keys.sign("flash", quote(f"{tone} {message[:300]}", safe=""))
            self.set_cookie(_FLASH, signed, 60)
        return RedirectResponse(
            place if _CONSOLE_PATH.fullmatch(place) and ".." not in place.partition("?")[0] else HOME, 303
        )

    def offer_undo(self, step: str, back: str) -> None:
        """Show an Undo button on the next page. It returns to the URL `back`, if that fits in a cookie."""
        offer = quote(f"{step} {back if len(back) < 1000 else ''}", safe="")
        self.set_cookie(_UNDO, self.services.keys.sign("undo", offer), 60)

    def finish(self, response: Response) -> Response:
        """Add the headers and cookies, and put the hosting path before a redirect's."""
        root = self.services.root_path
        if response.headers.get("location", "").startswith("/"):
            response.headers["location"] = root + response.headers["location"]
        for name, value in pages.HEADERS.items():
            response.headers.setdefault(name, value)
        secure = self.base_url.startswith("https:") or self.headers.get("x-forwarded-proto") == "https"
        for name, (value, seconds) in self._cookies.items():
            # Lax, so that a link in a mail finds its reader signed in.
            response.set_cookie(
                name, value, seconds, path=root + HOME, secure=secure, httponly=True, samesite="lax"
            )
        return response
