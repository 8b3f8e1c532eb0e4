"""The audit log's table."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from ..schema.account_tables import audit_log


def add(connection: sa.Connection, **values: Any) -> None:
    connection.execute(audit_log.insert().values(values))


def page(
    connection: sa.Connection, workspaces: Collection[str] | None, before: int | None, limit: int
) -> Sequence[Any]:
    """A page of entries, newest first. If `workspaces` is None, the whole server's."""
    query = audit_log.select().order_by(audit_log.c.id.desc()).limit(limit)
    if workspaces is not None:
        query = query.where(audit_log.c.workspace.in_(workspaces))
    if before is not None:
        query = query.where(audit_log.c.id < before)
    return connection.execute(query).all()


def prune(connection: sa.Connection, before: int) -> None:
    connection.execute(audit_log.delete().where(audit_log.c.created_at < before))
