"""Named numbers in the table `marks`. Nodes use them to run a periodic job only once."""

import sqlalchemy as sa

from .database import upsert
from .schema import checkpoints


def advance(connection: sa.Connection, name: str, value: int) -> bool:
    """Raise the checkpoint to `value`. Returns True for the one caller that raised it."""
    return _set(connection, name, value, checkpoints.c.value < value)


def change(connection: sa.Connection, name: str, value: int) -> bool:
    """Set the checkpoint, up or down. Returns True for the one caller that changed it."""
    return _set(connection, name, value, checkpoints.c.value != value)


def _set(connection: sa.Connection, name: str, value: int, when: sa.ColumnElement[bool]) -> bool:
    insert = upsert(connection, checkpoints).values(name=name, value=value)
    changed = insert.on_conflict_do_update(["name"], set_={"value": value}, where=when)
    return connection.scalar(changed.returning(checkpoints.c.name)) is not None


def get(connection: sa.Connection, name: str) -> int:
    return connection.scalar(sa.select(checkpoints.c.value).where(checkpoints.c.name == name)) or 0
