"""What each user has lately done in the console, kept for as long as it can be undone."""

from typing import Any

import sqlalchemy as sa

from ..models.ids import first_id_at
from .life_cycle import UNDO
from .schema.inbox_tables import undo_steps

_u = undo_steps.c


def add(connection: sa.Connection, id: str, user_id: str, summary: str, changes: str, now: int) -> None:
    connection.execute(undo_steps.delete().where(_u.id < first_id_at(now - UNDO)))
    connection.execute(undo_steps.insert().values(id=id, user_id=user_id, summary=summary, changes=changes))


def newest(connection: sa.Connection, user_id: str, now: int, id: str | None = None) -> Any:
    """The user's last step, or with `id` that one. None if it is too old."""
    query = undo_steps.select().where(_u.user_id == user_id, _u.id >= first_id_at(now - UNDO))
    return connection.execute(
        (query.where(_u.id == id) if id else query).order_by(_u.id.desc()).limit(1)
    ).first()


def remove(connection: sa.Connection, id: str) -> None:
    connection.execute(undo_steps.delete().where(_u.id == id))
