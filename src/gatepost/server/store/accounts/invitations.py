"""Invitations. The set-up link is an invitation with no e-mail address. Tokens are kept only as hashes."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from ..schema import invitations


def add(connection: sa.Connection, now: int, **values: Any) -> None:
    connection.execute(invitations.delete().where(invitations.c.expires_at <= now))
    connection.execute(invitations.insert().values(values))


def find(connection: sa.Connection, hash: str, now: int) -> Any:
    query = invitations.select().where(invitations.c.hash == hash, invitations.c.expires_at > now)
    return connection.execute(query).first()


def listed(connection: sa.Connection, workspaces: Collection[str] | None, now: int) -> Sequence[Any]:
    """The open invitations to these workspaces, or with None the whole server's."""
    query = invitations.select().where(invitations.c.email.is_not(None), invitations.c.expires_at > now)
    if workspaces is not None:
        query = query.where(invitations.c.workspace.in_(workspaces))
    return connection.execute(query.order_by(invitations.c.expires_at)).all()


def withdraw(connection: sa.Connection, email: str | None, workspace: str | None) -> bool:
    """Delete invitations. An administrator's has `workspace` None, and a set-up link `email` None."""
    these = (invitations.c.email == email) & (invitations.c.workspace == workspace)
    return connection.execute(invitations.delete().where(these)).rowcount > 0


def withdraw_made_by(connection: sa.Connection, user_id: str, but_in: Collection[str]) -> None:
    elsewhere = invitations.c.workspace.is_(None) | invitations.c.workspace.not_in(but_in)
    connection.execute(invitations.delete().where(invitations.c.invited_by == user_id, elsewhere))
