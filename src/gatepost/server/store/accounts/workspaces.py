"""Workspaces, and the roles that users hold in them.

`default` gets its row when something first refers to it, so that a new database is empty for a restore.
"""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from ...errors import Invalid
from ...models.access import DEFAULT_WORKSPACE, WORKSPACE_SLUG, Role
from ..database import upsert
from ..schema import users
from ..schema.account_tables import audit_log, memberships, workspaces

_DEFAULT = {"slug": DEFAULT_WORKSPACE, "name": "Default"}


def names(connection: sa.Connection, slugs: Collection[str] | None = None) -> dict[str, str]:
    """Workspace names by slug, sorted by name. If `slugs` is None, all of them."""
    query = workspaces.select() if slugs is None else workspaces.select().where(workspaces.c.slug.in_(slugs))
    found = {row.slug: row.name for row in connection.execute(query)}
    if slugs is None or DEFAULT_WORKSPACE in slugs:
        found.setdefault(DEFAULT_WORKSPACE, _DEFAULT["name"])
    return dict(sorted(found.items(), key=lambda pair: (pair[1].casefold(), pair[0])))


def exists(connection: sa.Connection, slug: str) -> bool:
    return bool(WORKSPACE_SLUG.fullmatch(slug) and names(connection, [slug]))


def hold(connection: sa.Connection, slug: str, *, alone: bool = False) -> None:
    """Keep a workspace from being renamed or deleted until this transaction ends. It must exist.

    With `alone`, also keep anything from being added to it.
    """
    if slug == DEFAULT_WORKSPACE:
        connection.execute(upsert(connection, workspaces).values(_DEFAULT).on_conflict_do_nothing())
    query = workspaces.select().where(workspaces.c.slug == slug).with_for_update(read=not alone)
    if not (WORKSPACE_SLUG.fullmatch(slug) and connection.execute(query).first()):
        raise Invalid(f"workspace: there is no workspace {slug!r}")


def add(connection: sa.Connection, slug: str, name: str) -> None:
    connection.execute(workspaces.insert().values(slug=slug, name=name))


def update(connection: sa.Connection, slug: str, new_slug: str, name: str) -> None:
    """Rename a workspace. Foreign keys carry a new slug to its roles, invitations and keys."""
    connection.execute(workspaces.update().where(workspaces.c.slug == slug).values(slug=new_slug, name=name))
    if new_slug != slug:
        connection.execute(audit_log.update().where(audit_log.c.workspace == slug).values(workspace=new_slug))


def delete(connection: sa.Connection, slug: str) -> None:
    """Delete a workspace. Its audit entries become the server's, so a reused slug does not inherit them."""
    connection.execute(audit_log.update().where(audit_log.c.workspace == slug).values(workspace=None))
    connection.execute(workspaces.delete().where(workspaces.c.slug == slug))


def roles_of(connection: sa.Connection, user_id: str) -> dict[str, Role]:
    rows = connection.execute(memberships.select().where(memberships.c.user_id == user_id))
    return {row.workspace: Role(row.role) for row in rows}


def members(connection: sa.Connection, slugs: Collection[str] | None = None) -> Sequence[Any]:
    """Rows of (user id, workspace, role), sorted by workspace and e-mail address."""
    query = memberships.select().join(users).order_by(memberships.c.workspace, users.c.email)
    if slugs is not None:
        query = query.where(memberships.c.workspace.in_(slugs))
    return connection.execute(query).all()


def set_role(connection: sa.Connection, user_id: str, slug: str, role: Role) -> None:
    hold(connection, slug)
    insert = upsert(connection, memberships).values(user_id=user_id, workspace=slug, role=role)
    connection.execute(insert.on_conflict_do_update(["user_id", "workspace"], set_={"role": role}))


def remove_roles(connection: sa.Connection, user_id: str, slug: str | None = None) -> None:
    """Remove a user's role in one workspace, or with no `slug` in all."""
    statement = memberships.delete().where(memberships.c.user_id == user_id)
    connection.execute(statement.where(memberships.c.workspace == slug) if slug else statement)
