"""The pages for your own account: the digest, password, sessions and two-factor log-in."""

from markupsafe import Markup
from starlette.responses import Response

from ....errors import Invalid, OwnerError
from ....manage.accounts import passwords, sessions, two_factor, users
from ..request import DEVICE, HOME, ConsoleRequest

_BACK = f"{HOME}/account"


def show(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    services, user = request.services, request.user
    return request.page(
        "accounts/account",
        error.status if error else 200,
        error=error,
        sessions=sessions.user_sessions(services, user),
        session_id=request.session_id,
        shortest=passwords.MIN_LENGTH,
        has_mail=services.mail.is_set_up(),
        codes_left=two_factor.codes_left(services, user),
        required=two_factor.is_required(services),
    )


def change(request: ConsoleRequest) -> Response:
    services, user, action = request.services, request.user, request.field("action")
    if action == "digest":
        users.set_digest(services, user, "digest" in request.data)
        return request.redirect(_BACK, "Saved.")
    if action == "end":
        sessions.end(services, user, request.field("id"))
        return request.redirect(_BACK, "That session has ended.")
    try:
        _check_password(request)
        if action == "two-factor-off":
            two_factor.turn_off(services, user)
            return request.redirect(_BACK, "Two-factor log-in is off.")
        if action == "recovery-codes" and user.totp_seed:
            return request.page("accounts/recovery_codes", codes=two_factor.renew_codes(services, user))
        users.set_password(services, user, request.data.get("password", ""), request.session_id)
    except OwnerError as error:
        return show(request, error)
    return request.redirect(_BACK, "Your password is changed, and your other sessions have ended.")


def two_factor_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    """Show the QR code that sets up an authenticator app.

    The TOTP seed is signed into the page, and is stored only once a valid code proves that the app has it.
    """
    import segno

    seed = _posted_seed(request) or two_factor.new_seed()
    picture = segno.make(two_factor.app_link(request.user, seed), error="m")
    svg = picture.svg_inline(scale=4, light="#fff", title="A QR code for your app")
    return request.page(
        "accounts/two_factor",
        error.status if error else 200,
        error=error,
        qr=Markup(svg),
        seed=seed,
        signed_seed=request.services.keys.sign(f"seed {request.session_id}", seed),
        required=two_factor.is_required(request.services),
    )


def turn_on_two_factor(request: ConsoleRequest) -> Response:
    try:
        if not (seed := _posted_seed(request)):
            raise Invalid("That page was out of date. Scan this new code instead.")
        _check_password(request)
        codes = two_factor.turn_on(
            request.services, request.user, seed, request.field("code"), request.session_id
        )
    except OwnerError as error:
        return two_factor_page(request, error)
    return request.page("accounts/recovery_codes", codes=codes)


def _posted_seed(request: ConsoleRequest) -> str | None:
    return request.services.keys.unsign(f"seed {request.session_id}", request.field("seed"))


def _check_password(request: ConsoleRequest) -> None:
    password, device = request.data.get("current", ""), request.cookie(DEVICE)
    sessions.authenticate(request.services, request.user.email, password, request.client_address, device)
