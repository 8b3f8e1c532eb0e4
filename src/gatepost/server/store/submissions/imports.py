"""Storing imported submissions. They get no deliveries and no daily counts, and so use no quota."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ...models.records import StoredFile
from ..bulk import Bulk
from ..database import lock
from ..schema import submissions
from . import files
from .submissions import VISIBLE, purge

_ADD = Bulk(lambda connection: submissions.insert())


class Imported(NamedTuple):
    row: dict[str, Any]
    spare_id: str
    """The id to use if another form already has the one in `row`."""
    files: Sequence[StoredFile]


def missing(connection: sa.Connection, form_id: int, batch: Sequence[Imported]) -> list[Imported]:
    """The submissions in `batch` that the form does not have yet, each with an id that is free."""
    ids = [id for one in batch for id in (one.row["id"], one.spare_id)]
    query = sa.select(submissions.c.id, submissions.c.form_id).where(submissions.c.id.in_(ids), VISIBLE)
    holders: dict[str, int] = {id: holder for id, holder in connection.execute(query)}  # noqa: C416
    new = []
    for one in batch:
        id = one.row["id"]
        if form_id not in (holders.get(id), holders.get(one.spare_id)):
            id = one.spare_id if id in holders else id
            holders[id] = form_id
            new.append(one._replace(row=one.row | {"id": id}))
    return new


def add(connection: sa.Connection, form_id: int, batch: Sequence[Imported]) -> list[Imported]:
    """Store those that are missing, and return them."""
    lock(connection, form_id)
    new = missing(connection, form_id, batch)
    purge(connection, [one.row["id"] for one in new])
    _ADD.run(connection, [one.row for one in new])
    for one in new:
        files.attach(connection, one.row["id"], one.files)
    return new


def ids_between(connection: sa.Connection, form_id: int, first: str, last: str) -> Sequence[str]:
    its = (submissions.c.form_id == form_id, submissions.c.id >= first, submissions.c.id <= last)
    return connection.scalars(sa.select(submissions.c.id).where(*its, VISIBLE)).all()
