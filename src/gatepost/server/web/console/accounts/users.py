"""The page that lists, invites and removes users."""

from starlette.responses import Response

from ....errors import Invalid, OwnerError
from ....manage.accounts import invitations, people, two_factor
from ....manage.accounts.users import Grant
from ....models.access import Permission, Role
from ..request import HOME, ConsoleRequest

_HERE = f"{HOME}/users"


def show(
    request: ConsoleRequest, error: OwnerError | None = None, invited: invitations.Invited | None = None
) -> Response:
    services, only = request.services, request.chosen_workspace(Permission.MANAGE)
    return request.page(
        "accounts/users",
        error.status if error else 200,
        error=error,
        invited=invited,
        only=only,
        people=[
            one for one in people.listed(services) if not only or (one.grant and one.grant.workspace == only)
        ],
        invitations=[one for one in invitations.listed(services) if only in (None, one.workspace)],
        days=invitations.DAYS,
        required=two_factor.is_required(services),
    )


def change(request: ConsoleRequest) -> Response:
    services, action, email = request.services, request.field("action"), request.field("email")
    back = f"{_HERE}?{request.http.url.query}".rstrip("?")
    try:
        if action == "invite":
            return show(request, invited=invitations.invite(services, email, _grant(request)))
        if action == "role":
            people.set_role(services, email, _grant(request))
            return request.redirect(back, f"The role of {email} is changed.")
        if action not in ("withdraw", "remove"):
            raise Invalid("Choose what to do.")
        workspace = request.field("workspace") or None
        if not request.actor.admin:
            workspace = request.posted_workspace()
        (invitations.withdraw if action == "withdraw" else people.remove)(services, email, workspace)
    except OwnerError as error:
        return show(request, error)
    told = f"{email} no longer has access."
    if slugs := people.forms_that_mail(services, email, workspace):
        return request.redirect(back, f"{told} They are still a recipient of {', '.join(slugs)}.", "warn")
    return request.redirect(back, told)


def require_two_factor(request: ConsoleRequest) -> Response:
    required = "required" in request.data
    two_factor.set_required(request.services, required)
    return request.redirect(_HERE, "Two-factor log-in is now required." if required else "Saved.")


def _grant(request: ConsoleRequest) -> Grant:
    role = request.field("role")
    if role == Role.ADMINISTRATOR:
        return Grant()
    return Grant.checked(role, request.posted_workspace() if role else request.field("workspace"))
