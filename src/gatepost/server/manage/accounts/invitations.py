"""Inviting someone to a role, without telling the inviter whether that e-mail address has an account.

Opening the link reveals that, so a manager is shown the link only if mail is not set up.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import Conflict, Invalid
from ...models.access import DEFAULT_WORKSPACE, Permission
from ...models.records import DAY
from ...services import Services
from ...store.accounts import invitations, workspaces
from ...store.accounts import users as stored_users
from .. import access, audit
from . import people, throttles, users
from .users import Grant, User

DAYS = 7
MAX_PER_DAY = 50
"""A manager's limit, since invitations are sent from the operator's mail account."""


class Invited(NamedTuple):
    mailed: bool
    path: str | None
    """The link's path, if the inviter may see it."""


def invite(services: Services, email: str, grant: Grant) -> Invited:
    """Create and mail an invitation. It replaces any earlier one to this person for the same workspace."""
    people.require_managed(services, grant.workspace)
    actor, email, mailed = access.current(), users.checked_email(email), services.mail.is_set_up()
    for user, held in people.listed(services):
        if user.email == email and held and held.workspace in (None, grant.workspace):
            raise Conflict(f"{email} has access already.")
    if not actor.admin:
        throttles.count(
            services, "invitations", [throttles.Limit(f"invite {actor.name}", MAX_PER_DAY, 86400)]
        )
    with services.db.write() as connection:
        title = "Gatepost"
        if slug := grant.workspace:
            workspaces.hold(connection, slug)
            if slug != DEFAULT_WORKSPACE:
                title = f"{workspaces.names(connection, [slug])[slug]} on Gatepost"
        invitations.withdraw(connection, email, slug)
        path = users.add_invitation(
            connection, services.now(), DAYS * DAY, grant, email=email, invited_by=actor.user_id
        )
        audit.record(services, "user.invite", slug, target=email, detail=grant.role, within=connection)
        if mailed:
            users.queue_mail(
                services,
                connection,
                email,
                f"You are invited to {title}",
                f"{actor.name} has invited you to {title}, to read the messages from its forms.",
                f"To accept, open this link. It works once, for {DAYS} days:\n{services.base_url}{path}",
                "If you did not expect this, ignore it.",
            )
    services.wake()
    return Invited(mailed, path if actor.admin or not mailed else None)


def listed(services: Services) -> Sequence[Any]:
    """The open invitations that the actor manages."""
    with services.db.read() as connection:
        return invitations.listed(connection, access.workspaces_with(Permission.MANAGE), services.now())


def withdraw(services: Services, email: str, workspace: str | None) -> None:
    people.require_managed(services, workspace)
    email = users.checked_email(email)
    with services.db.write() as connection:
        if invitations.withdraw(connection, email, workspace):
            audit.record(services, "user.uninvite", workspace, target=email, within=connection)


def invited_email(services: Services, token: str) -> str | None:
    """The e-mail address that a link was sent to; None for the set-up link. Raises NotFound if expired."""
    with services.db.read() as connection:
        return users.find_invitation(connection, token, services.now())[0]


def accept(services: Services, user: User, token: str) -> None:
    """Add the invited role to an existing account. The user must be signed in, as well as hold the link."""
    with services.db.write() as connection:
        stored_users.hold(connection)
        email, grant = users.find_invitation(connection, token, services.now())
        if email != user.email:
            raise Invalid("This invitation is for another address.")
        if user.admin:
            invitations.withdraw(connection, email, grant.workspace)
        else:
            users.grant_role(connection, user.id, user.email, grant)
            audit.record(
                services, "user.add", grant.workspace, target=email, detail=grant.role, within=connection
            )
