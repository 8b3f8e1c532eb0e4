"""The pages for your account, users, API keys and erasure."""

from typing import Any

from starlette.responses import Response

from ...errors import Conflict, OwnerError
from ...manage import accounts, erasure, keys, passwords, sessions, summaries
from . import wording
from .request import DEVICE, HOME, ConsoleRequest

_LISTED = 50


def show(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    return request.page(
        "account",
        error.status if error else 200,
        error=error,
        sessions=sessions.of(request.services, request.user),
        session_id=request.session_id,
        shortest=passwords.SHORTEST,
        has_mail=request.services.mail.is_set_up(),
    )


def change(request: ConsoleRequest) -> Response:
    services, user, back = request.services, request.user, f"{HOME}/account"
    if request.field("action") == "digest":
        accounts.set_digest(services, user, "digest" in request.data)
        return request.redirect(back, "Saved.")
    if request.field("action") == "end":
        sessions.end(services, user, request.field("id"))
        return request.redirect(back, "That session has ended.")
    try:
        sessions.authenticate(
            services, user.email, request.data.get("current", ""), request.address, request.cookie(DEVICE)
        )
        accounts.set_password(services, user, request.data.get("password", ""), request.session_id)
    except OwnerError as error:
        return show(request, error)
    return request.redirect(back, "Your password is changed, and your other sessions have ended.")


def users(request: ConsoleRequest, error: OwnerError | None = None, link: str | None = None) -> Response:
    return request.page(
        "users",
        error.status if error else 200,
        error=error,
        link=link,
        users=accounts.listed(request.services),
        invited=accounts.invited(request.services),
        days=accounts.INVITATION_DAYS,
    )


def change_users(request: ConsoleRequest) -> Response:
    services, action, email = request.services, request.field("action"), request.field("email")
    try:
        if action == "invite":
            return users(request, link=request.base_url + accounts.invite(services, email, request.user))
        if action == "withdraw":
            accounts.withdraw(services, email)
        elif email.lower() == request.user.email:
            raise Conflict("Another user has to remove you.")
        else:
            accounts.remove(services, email)
    except OwnerError as error:
        return users(request, error)
    return request.redirect(f"{HOME}/users", f"{email} no longer has access.")


def api_keys(
    request: ConsoleRequest, error: OwnerError | None = None, new: dict[str, Any] | None = None
) -> Response:
    return request.page(
        "keys", error.status if error else 200, error=error, new=new, keys=keys.listed(request.services)
    )


def change_keys(request: ConsoleRequest) -> Response:
    try:
        if request.field("action") == "create":
            return api_keys(request, new=keys.create(request.services, request.field("name")))
        keys.revoke(request.services, request.field("id"))
    except OwnerError as error:
        return api_keys(request, error)
    return request.redirect(f"{HOME}/keys", "The key is revoked.")


def privacy(request: ConsoleRequest) -> Response:
    return request.page("privacy", found=None)


def erase(request: ConsoleRequest) -> Response:
    """Finding is a POST too, which keeps the address out of histories and proxies' logs."""
    services, mailbox = request.services, request.field("mailbox")
    try:
        if request.field("action") == "erase":
            gone = erasure.erase(services, mailbox)
            some = wording.plural(len(gone.submissions), "submission")
            return request.redirect(
                f"{HOME}/privacy",
                f"Erased {some} and {wording.plural(len(gone.training_examples), 'training example')}.",
            )
        found = erasure.find(services, mailbox)
    except OwnerError as error:
        return request.page("privacy", error.status, found=None, error=error)
    rows = [(one, summaries.of(one)) for one in erasure.newest(services, found, _LISTED)]
    return request.page("privacy", found=found, rows=rows)
