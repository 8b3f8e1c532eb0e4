"""Records that a post was taken, by which a double click, a retry or a challenge's answer is recognised.

A post that is not stored has them too. The id and the challenge that a repeat gets come from its
receipts alone, never from its row, so they do not tell where the first post went.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from ..models.records import to_json
from .bulk import Bulk
from .database import upsert
from .schema import receipts


class Receipt(NamedTuple):
    submission_id: str
    digest: str
    expires_at: int
    challenged_at: int | None
    """Set while a challenge that the post's sender was due is unanswered."""


_FIND = f"SELECT key, {', '.join(Receipt._fields)} FROM receipts WHERE key "


def _put(connection: sa.Connection) -> sa.Insert:
    insert = upsert(connection, receipts)
    return insert.on_conflict_do_update(
        ["key"], set_={name: insert.excluded[name] for name in Receipt._fields}
    )


_PUT = Bulk(_put)


def find(connection: sa.Connection, keys: Sequence[str], now: int) -> dict[str, Receipt]:
    if connection.dialect.name == "sqlite":
        rows = connection.exec_driver_sql(_FIND + "IN (SELECT value FROM json_each(?))", (to_json(keys),))
    else:
        rows = connection.exec_driver_sql(_FIND + "= ANY(%s)", (list(keys),))
    return {row[0]: Receipt(*row[1:]) for row in rows if row.expires_at > now}


def put(connection: sa.Connection, by_key: Mapping[str, Receipt]) -> None:
    _PUT.run(connection, [{"key": key, **receipt._asdict()} for key, receipt in by_key.items()])


def close_challenge(connection: sa.Connection, submission_id: str) -> None:
    its = (receipts.c.submission_id == submission_id) & receipts.c.challenged_at.is_not(None)
    connection.execute(receipts.update().where(its).values(challenged_at=None))
