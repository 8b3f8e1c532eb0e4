"""Warnings for a form's owner that come from its posts, such as an ignored redirect."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from ..database import upsert
from ..schema import notices


def put(connection: sa.Connection, details: Mapping[tuple[int, str], str], now: int) -> None:
    if details:
        insert = upsert(connection, notices)
        newer = {"detail": insert.excluded.detail, "last_at": insert.excluded.last_at}
        rows = [
            {"form_id": form_id, "kind": kind, "detail": detail, "last_at": now}
            for (form_id, kind), detail in sorted(details.items())
        ]
        connection.execute(insert.on_conflict_do_update(["form_id", "kind"], set_=newer), rows)


def since(connection: sa.Connection, form_ids: Sequence[int], time: int) -> Sequence[Any]:
    query = notices.select().where(notices.c.form_id.in_(form_ids), notices.c.last_at >= time)
    return connection.execute(query.order_by(notices.c.kind)).all()


def clear(connection: sa.Connection, form_id: int, kind: str) -> None:
    connection.execute(notices.delete().where(notices.c.form_id == form_id, notices.c.kind == kind))


def clear_older(connection: sa.Connection, form_id: int, kinds: Sequence[str], time: int) -> None:
    its = (notices.c.form_id == form_id, notices.c.kind.in_(kinds))
    connection.execute(notices.delete().where(*its, notices.c.last_at < time))
