"""Receipts record that a post arrived, so that a double click, a retry or a challenge's answer is recognised.

A post that is not stored has receipts too. A repeat gets its id and its challenge from the receipts and never
from the submission, so the reply does not reveal whether the first post went to spam.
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
    """When the sender was challenged. None if they were not, or have answered."""


_COLUMNS = ("key", *Receipt._fields)
_FIND = sa.select(*(receipts.c[name] for name in _COLUMNS)).where(one_of(receipts.c.key, "keys"))


def _put(connection: sa.Connection) -> sa.Insert:
    insert = upsert(connection, receipts)
    return insert.on_conflict_do_update(
        ["key"], set_={name: insert.excluded[name] for name in Receipt._fields}
    )


_PUT = Bulk(_put)


def find(connection: sa.Connection, keys: Sequence[str], now: int) -> dict[str, Receipt]:
    found = {key: Receipt(*values) for key, *values in connection.execute(_FIND, {"keys": keys})}
    return {key: receipt for key, receipt in found.items() if receipt.expires_at > now}


def put(connection: sa.Connection, by_key: Mapping[str, Receipt]) -> None:
    _PUT.run(connection, [dict(zip(_COLUMNS, (key, *one), strict=True)) for key, one in by_key.items()])


def close_challenge(connection: sa.Connection, submission_id: str) -> None:
    its = (receipts.c.submission_id == submission_id) & receipts.c.challenged_at.is_not(None)
    connection.execute(receipts.update().where(its).values(challenged_at=None))
