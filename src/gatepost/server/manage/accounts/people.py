"""Listing, changing and removing users' roles. The last administrator cannot be removed or demoted."""

from typing import NamedTuple

import sqlalchemy as sa

from ...errors import Conflict, NotFound
from ...models.access import Permission, Role
from ...services import Services
from ...store.accounts import invitations, workspaces
from ...store.accounts import users as stored_users
from .. import access, audit
from . import users
from .users import Grant, User


class Person(NamedTuple):
    user: User
    grant: Grant | None
    """None for a user whose last workspace was deleted."""


def listed(services: Services) -> list[Person]:
    """One entry for each role that the actor manages, administrators first."""
    everyone, managed = users.listed(services), access.workspaces_with(Permission.MANAGE)
    by_id = {user.id: user for user in everyone}
    with services.db.read() as connection:
        rows = workspaces.members(connection, managed)
    members = [Person(by_id[id], Grant(Role(role), slug)) for id, slug, role in rows if id in by_id]
    if managed is not None:
        return members
    placed = {person.user.id for person in members}
    admins = [Person(user, Grant()) for user in everyone if user.admin]
    return (
        admins + members + [Person(user, None) for user in everyone if not (user.admin or user.id in placed)]
    )


def require_managed(services: Services, workspace: str | None) -> None:
    """Raise unless the actor manages the workspace, or with None is an administrator."""
    if workspace:
        access.workspace_named(services, workspace, Permission.MANAGE)
    else:
        access.require(Permission.ADMINISTER)


def set_role(services: Services, email: str, grant: Grant) -> None:
    """Give a user a role. An administrator who is given a workspace role stops being an administrator."""
    require_managed(services, grant.workspace)
    with services.db.write() as connection:
        user = _user_to_change(connection, email, grant.workspace)
        if user.admin and grant.workspace:
            _keep_an_administrator(connection, user)
            stored_users.update(connection, user.id, admin=False)
        users.grant_role(connection, user.id, user.email, grant)
        if grant.workspace:
            _withdraw_stale_invitations(connection, user)
        audit.record(
            services, "user.role", grant.workspace, target=user.email, detail=grant.role, within=connection
        )


def remove(services: Services, email: str, workspace: str | None = None) -> None:
    """Remove a user's role in a workspace. With no `workspace`, or if no role is left, delete the user."""
    require_managed(services, workspace)
    with services.db.write() as connection:
        user = _user_to_change(connection, email, workspace)
        held = set(workspaces.roles_of(connection, user.id))
        if workspace and workspace not in held:
            raise _unknown(email)
        if workspace and len(held) > 1:
            workspaces.remove_roles(connection, user.id, workspace)
            _withdraw_stale_invitations(connection, user)
        else:
            _keep_an_administrator(connection, user)
            stored_users.delete(connection, user.id)
        places: list[str | None] = [workspace] if workspace or not held else [*sorted(held)]
        for place in places:
            audit.record(services, "user.remove", place, target=user.email, within=connection)


def forms_that_mail(services: Services, email: str, workspace: str | None) -> list[str]:
    """The slugs of the actor's forms that have this recipient. Losing a role does not stop their mail."""
    managed = access.forms_with(services, Permission.MANAGE, workspace)
    return [form.spec.slug for form in managed if email.lower() in map(str.lower, form.spec.recipients)]


def _user_to_change(connection: sa.Connection, email: str, workspace: str | None) -> User:
    """Find a user whom the actor may change: not themselves, and for a manager only in this workspace."""
    stored_users.hold(connection)
    actor, row = access.current(), stored_users.by_email(connection, users.checked_email(email))
    if row is None or not (actor.admin or workspace in workspaces.roles_of(connection, row.id)):
        raise _unknown(email)
    if row.id == actor.user_id:
        raise Conflict("Another user has to remove you, or change your role.")
    return User(*row)


def _keep_an_administrator(connection: sa.Connection, user: User) -> None:
    if list(stored_users.administrators(connection)) == [user.id]:
        raise Conflict("This is the last user who is an administrator. Make another one first.")


def _withdraw_stale_invitations(connection: sa.Connection, user: User) -> None:
    """An invitation stops working when its maker may no longer invite."""
    roles = workspaces.roles_of(connection, user.id)
    invitations.withdraw_made_by(connection, user.id, [slug for slug in roles if roles[slug] == Role.MANAGER])


def _unknown(email: str) -> NotFound:
    return NotFound(f"There is no user {email!r}.")
