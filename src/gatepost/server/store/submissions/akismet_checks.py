"""Finds the submissions that Akismet's `comment-check` stored, so that a client can correct a verdict."""

import sqlalchemy as sa

from ...models.records import StoredSubmission
from ...models.states import Status
from ..schema import submissions as table
from . import submissions

_SEARCHED = 20_000
"""Only the newest of each folder are searched, because an index on the hash would slow every post."""
_MOST = 50


def with_hash(connection: sa.Connection, form_id: int, comment_hash: str) -> list[StoredSubmission]:
    """The submissions with this comment hash, newest first."""
    ids: list[str] = []
    for status in Status:
        folder = sa.select(table.c.id, table.c.meta).where(
            table.c.form_id == form_id, table.c.status == status
        )
        newest = folder.order_by(table.c.id.desc()).limit(_SEARCHED).subquery()
        query = sa.select(newest.c.id).where(newest.c.meta.contains(f'"comment":"{comment_hash}"'))
        ids += connection.scalars(query.order_by(newest.c.id.desc()).limit(_MOST))
    return submissions.by_ids(connection, sorted(ids, reverse=True))
