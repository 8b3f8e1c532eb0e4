"""Records that a post was taken, by which a double click, a retry or a challenge's answer is recognised.

A post that is not stored has them too. The id and the challenge that a repeat gets come from its
receipts alone, never from its row, so they do not tell where the first post went.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from ..bulk import Bulk, one_of
from ..database import upsert
from ..schema import receipts


class Receipt(NamedTuple):
    submission_id: str
    digest: str
    expires_at: int
    challenged_at: int | None
    """Set while a challenge that the post's sender was due is unanswered."""


_COLUMNS = ("key", *Receipt._fields)
_FIND = sa.select(*(receipts.c[name] for name in _COLUMNS)).where(one_of(receipts.c.key, "keys"))


def _put(connection: sa.Connection) -> sa.Insert:
    insert = upsert(connection, receipts)
    return insert.on_conflict_do_update(
        ["key"], set_={name: insert.excluded[name] for name in Receipt._fields}
    )


_PUT = Bulk(_put)


def find(connection: sa.Connection, keys: Sequence[str], now: int) -> dict[str, Receipt]:
    rows = connection.execute(_FIND, {"keys": keys})
    return {row[0]: Receipt(*row[1:]) for row in rows if row.expires_at > now}


def put(connection: sa.Connection, by_key: Mapping[str, Receipt]) -> None:
    _PUT.run(connection, [dict(zip(_COLUMNS, (key, *one), strict=True)) for key, one in by_key.items()])


def close_challenge(connection: sa.Connection, submission_id: str) -> None:
    its = (receipts.c.submission_id == submission_id) & receipts.c.challenged_at.is_not(None)
    connection.execute(receipts.update().where(its).values(challenged_at=None))
