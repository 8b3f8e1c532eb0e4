"""The columns that a user has picked for a form's table."""

import json
from collections.abc import Sequence

import sqlalchemy as sa

from ..models.records import to_json
from .database import upsert
from .schema.inbox_tables import table_columns


def get(connection: sa.Connection, form_id: int, user_id: str) -> list[str]:
    its = (table_columns.c.form_id == form_id, table_columns.c.user_id == user_id)
    return list(json.loads(connection.scalar(sa.select(table_columns.c.names).where(*its)) or "[]"))


def put(connection: sa.Connection, form_id: int, user_id: str, names: Sequence[str]) -> None:
    text = to_json(list(names))
    insert = upsert(connection, table_columns).values(form_id=form_id, user_id=user_id, names=text)
    connection.execute(insert.on_conflict_do_update(["form_id", "user_id"], set_={"names": text}))
