"""The rows that describe uploads. Their bytes are in `runtime/file_storage.py`."""

import json
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from ...models.ids import first_id_at
from ...models.records import DAY, StoredFile, to_json
from ...models.states import DELETED
from ..bulk import one_of
from ..database import upsert
from ..schema import files, submissions

_EXPECTED = -1
"""The `position` of a file whose post has not been committed yet."""
_OF_SUBMISSIONS = files.select().where(one_of(files.c.submission_id, "ids")).order_by(files.c.position)


def expect(connection: sa.Connection, id: str) -> None:
    """Record a file before its bytes are written, so that they are deleted if its post is never stored."""
    connection.execute(files.insert().values(id=id, position=_EXPECTED, size=0, stored=False, names="[]"))


def abandon(connection: sa.Connection, now: int) -> None:
    """Mark files for deletion whose post has not been stored within an hour of `expect`."""
    old = files.c.id < first_id_at(now - DAY // 24)
    waiting = files.c.submission_id.is_(None) & (files.c.position == _EXPECTED)
    connection.execute(files.update().where(waiting, old).values(position=0))


def attach(connection: sa.Connection, submission_id: str | None, uploaded: Sequence[StoredFile]) -> None:
    """Link files to their submission. With None, they become orphans, which pruning deletes."""
    rows = [
        {
            "id": file.id,
            "submission_id": submission_id,
            "position": position,
            "size": file.size,
            "stored": file.stored,
            "names": to_json([file.field, file.name, file.content_type]),
        }
        for position, file in enumerate(uploaded)
    ]
    if rows:
        insert = upsert(connection, files)
        known = {name: insert.excluded[name] for name in rows[0] if name != "id"}
        connection.execute(insert.on_conflict_do_update(["id"], set_=known), rows)


def detach(connection: sa.Connection, submission_id: str) -> None:
    connection.execute(
        files.update().where(files.c.submission_id == submission_id).values(submission_id=None)
    )


def files_by_submission(
    connection: sa.Connection, submission_ids: Sequence[str]
) -> dict[str, list[StoredFile]]:
    found: dict[str, list[StoredFile]] = {}
    for row in connection.execute(_OF_SUBMISSIONS, {"ids": submission_ids}):
        found.setdefault(row.submission_id, []).append(_file(row))
    return found


def get(connection: sa.Connection, id: str) -> StoredFile | None:
    query = files.select().join(submissions).where(files.c.id == id, submissions.c.status != DELETED)
    row = connection.execute(query).first()
    return _file(row) if row else None


def spam_bytes(connection: sa.Connection) -> int:
    owner = sa.select(submissions.c.status).where(submissions.c.id == files.c.submission_id)
    query = sa.select(sa.func.sum(files.c.size)).where(files.c.stored, owner.scalar_subquery() == "spam")
    return int(connection.scalar(query) or 0)


def orphans(connection: sa.Connection, limit: int) -> Sequence[str]:
    query = sa.select(files.c.id).where(files.c.submission_id.is_(None), files.c.position != _EXPECTED)
    return connection.scalars(query.limit(limit)).all()


def delete(connection: sa.Connection, ids: Sequence[str]) -> None:
    connection.execute(files.delete().where(files.c.id.in_(ids)))


def _file(row: Any) -> StoredFile:
    field, name, content_type = json.loads(row.names)
    return StoredFile(row.id, field, name, content_type, row.size, row.stored)
