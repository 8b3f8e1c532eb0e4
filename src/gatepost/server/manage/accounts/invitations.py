"""Inviting someone to a role. The inviter is not told whether the address has an account.

Whoever holds the link can find that out by opening it, so a manager gets it only where no mail can carry it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import Conflict, Invalid
from ...models.access import DEFAULT_WORKSPACE, Permission
from ...models.records import DAY
from ...services import Services
from ...store.accounts import invitations, workspaces
from ...store.accounts import users as stored
from .. import access, audit
from . import people, throttles, users
from .users import Grant, User

DAYS = 7
A_DAY = 50
"""The most that a manager may send, since they go out from the operator's mail account."""


class Invited(NamedTuple):
    mailed: bool
    path: str | None
    """The link's path, if the inviter may see it."""


def invite(services: Services, email: str, grant: Grant) -> Invited:
    """It replaces any earlier invitation of this address to the same place."""
    people.require_managed(services, grant.workspace)
    actor, email, mailed = access.current(), users.checked_email(email), services.mail.is_set_up()
    for user, held in people.listed(services):
        if user.email == email and held and held.workspace in (None, grant.workspace):
            raise Conflict(f"{email} has access already.")
    if not actor.admin:
        throttles.count(services, "invitations", [throttles.Limit(f"invite {actor.name}", A_DAY, 86400)])
    with services.db.write() as connection:
        title = "Gatepost"
        if slug := grant.workspace:
            workspaces.hold(connection, slug)
            if slug != DEFAULT_WORKSPACE:
                title = f"{workspaces.names(connection, [slug])[slug]} on Gatepost"
        invitations.withdraw(connection, email, slug)
        path = users.add_link(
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


def address_of(services: Services, token: str) -> str | None:
    """Whom a link is for; None for the set-up link. Raises NotFound unless it is still good."""
    with services.db.read() as connection:
        return users.invitation(connection, token, services.now())[0]


def accept(services: Services, user: User, token: str) -> None:
    """Add the role to an account. That takes both the link and a session, so a link opens no account."""
    with services.db.write() as connection:
        stored.hold(connection)
        email, grant = users.invitation(connection, token, services.now())
        if email != user.email:
            raise Invalid("This invitation is for another address.")
        if user.admin:
            invitations.withdraw(connection, email, grant.workspace)
        else:
            users.give(connection, user.id, user.email, grant)
            audit.record(
                services, "user.add", grant.workspace, target=email, detail=grant.role, within=connection
            )
