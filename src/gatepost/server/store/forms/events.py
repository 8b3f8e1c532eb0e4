"""The gate log's table. Similar posts within a minute share a row."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import sqlalchemy as sa

from ...models.records import iso
from ..database import upsert
from ..schema import events

NO_FORM = 0
"""The form id of entries that belong to no form, such as a post to an unknown URL."""

_KEY = ("form_id", "minute", "gate", "outcome", "reason", "network")
Key: TypeAlias = tuple[int, int, str, str, str, str]


@dataclass(slots=True)
class Entry:
    created_at: int
    last_at: int
    count: int
    origin: str | None
    agent: str | None
    submission_id: str | None


def add(connection: sa.Connection, entries: Mapping[Key, Entry]) -> None:
    if entries:
        insert = upsert(connection, events)
        more = {"count": events.c.count + insert.excluded["count"], "last_at": insert.excluded.last_at}
        rows = [dict(zip(_KEY, key, strict=True)) | asdict(entries[key]) for key in sorted(entries)]
        connection.execute(insert.on_conflict_do_update(_KEY, set_=more), rows)


def page(connection: sa.Connection, form_id: int, before: int | None, limit: int) -> list[dict[str, Any]]:
    """A page of a form's gate log, newest first."""
    shown = [column for column in events.c if column.name not in ("form_id", "minute")]
    query = sa.select(*shown).where(events.c.form_id == form_id).order_by(events.c.id.desc()).limit(limit)
    if before is not None:
        query = query.where(events.c.id < before)
    return [
        {**row, "created_at": iso(row["created_at"]), "last_at": iso(row["last_at"])}
        for row in connection.execute(query).mappings()
    ]
