"""Finds an export's columns. It reads a few rows at a time, to limit memory."""

import json
from collections.abc import Iterator

import sqlalchemy as sa

from ...models.records import Filter
from ..database import Database
from ..schema import submissions
from .submissions import conditions

_WALK, _FETCH = 5000, 25


def field_names(db: Database, form_id: int, status: str, only: Filter) -> Iterator[tuple[str, list[str]]]:
    """The id and the field names of each submission in a folder, oldest first. It loads nothing else."""
    its = (submissions.c.form_id == form_id, submissions.c.status == status, *conditions(only))
    query = (
        sa.select(submissions.c.id, submissions.c.fields).where(*its).order_by(submissions.c.id).limit(_WALK)
    )
    after = ""
    while True:
        count = 0
        # A new connection for each batch, so that no read stays open for long.
        with db.read() as connection:
            rows = connection.execute(
                query.where(submissions.c.id > after).execution_options(yield_per=_FETCH)
            )
            for after, fields in rows:
                count += 1
                yield after, list(json.loads(fields))
        if count < _WALK:
            return
