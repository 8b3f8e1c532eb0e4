"""Loads the submissions that a search found, no more at a time than is worth holding in memory."""

from itertools import accumulate

import sqlalchemy as sa

from ..models.records import StoredSubmission
from .schema import submissions
from .submissions import by_ids


def take(
    connection: sa.Connection, ids: list[str], max_bytes: int
) -> tuple[list[StoredSubmission], list[str]]:
    """The first of `ids`, up to about `max_bytes`, and the ids that are left."""
    query = sa.select(submissions.c.id, submissions.c.size).where(submissions.c.id.in_(ids))
    sizes = {row.id: row.size for row in connection.execute(query)}
    count = 1 + sum(total < max_bytes for total in accumulate(sizes.get(id, 0) for id in ids))
    return by_ids(connection, ids[:count]), ids[count:]
