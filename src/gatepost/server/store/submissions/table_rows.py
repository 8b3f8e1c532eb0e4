"""Reads the fields of a form's real messages in bulk, for its table."""

import json
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from ...models.records import to_json
from ...models.states import Status
from ..database import upsert
from ..query_tools import count_to_fill
from ..schema import submissions
from ..schema.inbox_tables import table_columns

_s = submissions.c


def _newest_first(form_id: int, *columns: sa.Column[Any]) -> sa.Select[Any]:
    return sa.select(*columns).where(_s.form_id == form_id, _s.status == Status.INBOX).order_by(_s.id.desc())


def batch(
    connection: sa.Connection, form_id: int, before: str | None, limit: int, max_bytes: int
) -> tuple[Sequence[Any], bool]:
    """Rows of (id, seq, size, fields, meta), newest first, and whether older ones follow."""
    past = [_s.id < before] if before else []
    heads = connection.execute(_newest_first(form_id, _s.id, _s.size).where(*past).limit(limit + 1)).all()
    count = count_to_fill((head.size for head in heads[:limit]), max_bytes)
    if not count:
        return [], False
    query = _newest_first(form_id, _s.id, _s.seq, _s.size, _s.fields, _s.meta)
    rows = connection.execute(query.where(_s.id >= heads[count - 1].id, _s.id <= heads[0].id)).all()
    return rows, len(heads) > count


def more_than(connection: sa.Connection, form_id: int, count: int) -> bool:
    return connection.scalar(_newest_first(form_id, _s.id).offset(count).limit(1)) is not None


def picked_columns(connection: sa.Connection, form_id: int, user_id: str) -> list[str]:
    its = (table_columns.c.form_id == form_id, table_columns.c.user_id == user_id)
    return list(json.loads(connection.scalar(sa.select(table_columns.c.names).where(*its)) or "[]"))


def save_picked_columns(connection: sa.Connection, form_id: int, user_id: str, names: Sequence[str]) -> None:
    text = to_json(list(names))
    insert = upsert(connection, table_columns).values(form_id=form_id, user_id=user_id, names=text)
    connection.execute(insert.on_conflict_do_update(["form_id", "user_id"], set_={"names": text}))
