"""The pages for set-up, invitations, signing in and out, and a forgotten password."""

from urllib.parse import urlencode

from starlette.background import BackgroundTask
from starlette.responses import Response

from ....errors import Conflict, Invalid, OwnerError
from ....manage import access, audit
from ....manage.accounts import invitations, passwords, resets, sessions, two_factor, users
from ....models.access import Actor
from ....runtime.gate_log import agent_of
from .. import wording
from ..request import DEVICE, HOME, PENDING, SESSION, ConsoleRequest

_DAY = 86400


def login_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    if request.signed_in and not error:
        return request.redirect(request.query.get("next", HOME))
    unclaimed = users.is_unclaimed(request.services)
    return request.page("accounts/login", error.status if error else 200, error=error, unclaimed=unclaimed)


def login(request: ConsoleRequest) -> Response:
    services, email, password = request.services, request.field("email"), request.data.get("password", "")
    try:
        user = sessions.authenticate(
            services, email, password, request.client_address, request.cookie(DEVICE)
        )
        if user.totp_seed:
            request.set_cookie(PENDING, sessions.pending_token(services, user), sessions.PENDING_SECONDS)
            return request.redirect(_path_with_next(request, "/login/code"))
        _start_session(request, user)
    except OwnerError as error:
        if isinstance(error, sessions.WrongPassword):
            # What was typed for an unknown account may be a password, so it is not logged.
            known = users.find(services, email)
            audit.record(services, "sign-in.fail", target=known.email if known else "", detail="password")
        return login_page(request, error)
    return request.redirect(request.query.get("next", HOME))


def code_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    if not sessions.pending_user(request.services, request.cookie(PENDING)):
        return request.redirect(_path_with_next(request, "/login"))
    return request.page("accounts/login_code", error.status if error else 200, error=error)


def code(request: ConsoleRequest) -> Response:
    services = request.services
    if not (user := sessions.pending_user(services, request.cookie(PENDING))):
        return request.redirect(
            _path_with_next(request, "/login"), "That took too long. Sign in again.", "warn"
        )
    try:
        by_recovery = two_factor.verify(services, user, request.field("code"))
        _start_session(request, user, "with a recovery code" if by_recovery else "with an app's code")
    except OwnerError as error:
        if isinstance(error, two_factor.WrongCode):
            audit.record(services, "sign-in.fail", target=user.email, detail="code")
        return code_page(request, error)
    request.set_cookie(PENDING, "")
    left = f"You have {wording.plural(two_factor.codes_left(services, user), 'recovery code')} left."
    return request.redirect(request.query.get("next", HOME), left if by_recovery else "", "warn")


def setup_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    invited = invitations.invited_email(request.services, request.query.get("token", ""))
    status = error.status if error else 200
    return request.page("accounts/setup", status, error=error, invited=invited, shortest=passwords.MIN_LENGTH)


def setup(request: ConsoleRequest) -> Response:
    services, token = request.services, request.query.get("token", "")
    invited = invitations.invited_email(services, token)
    if request.signed_in and request.user.email == invited:
        invitations.accept(services, request.user, token)
        return request.redirect(HOME, "You have accepted the invitation.")
    email = invited or request.field("email")
    try:
        with access.acting_as(Actor(users.checked_email(email), network=request.actor.network)):
            user = users.create(services, email, request.data.get("password", ""), token)
    except (Invalid, Conflict) as error:
        return setup_page(request, error)
    _start_session(request, user)
    return request.redirect(HOME if invited else f"{HOME}/start")


def forgot_page(request: ConsoleRequest, error: OwnerError | None = None, sent: bool = False) -> Response:
    context = {"has_mail": request.services.mail.is_set_up(), "sent": sent, "minutes": resets.MINUTES}
    return request.page("accounts/forgot", error.status if error else 200, error=error, **context)


def forgot(request: ConsoleRequest) -> Response:
    if not request.services.mail.is_set_up():
        return forgot_page(request)
    try:
        email = resets.count_request(request.services, request.field("email"), request.client_address)
    except OwnerError as error:
        return forgot_page(request, error)
    response = forgot_page(request, sent=True)
    response.background = BackgroundTask(resets.send, request.services, email)
    return response


def reset_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    email = resets.user_of(request.services, request.query.get("token", "")).email
    status = error.status if error else 200
    return request.page("accounts/reset", status, error=error, email=email, shortest=passwords.MIN_LENGTH)


def reset(request: ConsoleRequest) -> Response:
    services, token = request.services, request.query.get("token", "")
    try:
        with access.acting_as(Actor(resets.user_of(services, token).email, network=request.actor.network)):
            resets.finish(services, token, request.data.get("password", ""))
    except Invalid as error:
        return reset_page(request, error)
    return request.redirect(f"{HOME}/login", "Your password is changed. Sign in with it.")


def logout(request: ConsoleRequest) -> Response:
    sessions.end(request.services, request.user, request.session_id)
    request.set_cookie(SESSION, "")
    return request.redirect(f"{HOME}/login", "You are signed out.")


def _path_with_next(request: ConsoleRequest, path: str) -> str:
    wanted = request.query.get("next")
    return HOME + path + (f"?{urlencode({'next': wanted})}" if wanted else "")


def _start_session(request: ConsoleRequest, user: users.User, how: str = "") -> None:
    services = request.services
    token = sessions.start(services, user, agent_of(request.headers) or "", request.client_address)
    request.set_cookie(SESSION, token, sessions.DAYS * _DAY)
    request.set_cookie(DEVICE, sessions.device_token(services, user), 365 * _DAY)
    with access.acting_as(Actor(user.email, network=request.actor.network)):
        audit.record(services, "sign-in", detail=how)
