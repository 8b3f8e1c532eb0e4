"""The pages for set-up, invitations, signing in and signing out."""

from starlette.responses import Response

from ...errors import Invalid, OwnerError
from ...manage import accounts, passwords, sessions
from ...runtime.gate_log import agent_of
from .request import DEVICE, HOME, SESSION, ConsoleRequest

_DAY = 86400


def login_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    if request.signed_in and not error:
        return request.redirect(request.query.get("next", HOME))
    unclaimed = not accounts.listed(request.services)
    return request.page("login", error.status if error else 200, error=error, unclaimed=unclaimed)


def login(request: ConsoleRequest) -> Response:
    email, password = request.field("email"), request.data.get("password", "")
    try:
        _enter(
            request,
            sessions.authenticate(request.services, email, password, request.address, request.cookie(DEVICE)),
        )
    except OwnerError as error:
        return login_page(request, error)
    return request.redirect(request.query.get("next", HOME))


def setup_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    invited = accounts.invited_as(request.services, request.query.get("token", ""))
    status = error.status if error else 200
    return request.page("setup", status, error=error, invited=invited, shortest=passwords.SHORTEST)


def setup(request: ConsoleRequest) -> Response:
    token = request.query.get("token", "")
    invited = accounts.invited_as(request.services, token)
    try:
        user = accounts.create(
            request.services, invited or request.field("email"), request.data.get("password", ""), token
        )
    except Invalid as error:
        return setup_page(request, error)
    _enter(request, user)
    return request.redirect(HOME if invited else f"{HOME}/start")


def logout(request: ConsoleRequest) -> Response:
    sessions.end(request.services, request.user, request.session_id)
    request.set_cookie(SESSION, "")
    return request.redirect(f"{HOME}/login", "You are signed out.")


def _enter(request: ConsoleRequest, user: accounts.User) -> None:
    token = sessions.start(request.services, user, agent_of(request.headers) or "", request.address)
    request.set_cookie(SESSION, token, sessions.DAYS * _DAY)
    request.set_cookie(DEVICE, sessions.device_token(request.services, user), 365 * _DAY)
