"""Management keys, of which only a hash is kept."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from ..schema import api_keys


def add(connection: sa.Connection, **values: Any) -> None:
    connection.execute(api_keys.insert().values(values))


def find(connection: sa.Connection, hash: str) -> Any:
    return connection.execute(api_keys.select().where(api_keys.c.hash == hash)).first()


def touch(connection: sa.Connection, id: str, now: int) -> None:
    connection.execute(api_keys.update().where(api_keys.c.id == id).values(last_used_at=now))


def listed(connection: sa.Connection) -> Sequence[Any]:
    return connection.execute(api_keys.select().order_by(api_keys.c.created_at)).all()


def delete(connection: sa.Connection, id: str) -> Any:
    """The row that was deleted, if there was one."""
    return connection.execute(api_keys.delete().where(api_keys.c.id == id).returning(api_keys)).first()
