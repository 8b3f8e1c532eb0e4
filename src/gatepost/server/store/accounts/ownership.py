"""Finds the form or workspace that a submission, file, delivery or key belongs to."""

import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from ..schema import api_keys, deliveries, files, submissions

_ID = sa.bindparam("id", type_=sa.Text)
_QUERIES: dict[str, Any] = {
    "submissions": sa.select(submissions.c.form_id).where(submissions.c.id == _ID),
    "files": sa.select(submissions.c.form_id).join_from(files, submissions).where(files.c.id == _ID),
    "deliveries": sa.select(deliveries.c.form_id).where(deliveries.c.id == _ID),
    "keys": sa.select(api_keys.c.form_id, api_keys.c.workspace).where(api_keys.c.id == _ID),
}


class BelongsTo(NamedTuple):
    form_id: int | None
    workspace: str | None = None


def find_owner(connection: sa.Connection, kind: str, id: str) -> BelongsTo | None:
    row = connection.execute(_QUERIES[kind], {"id": id}).first()
    return BelongsTo(*row) if row else None


def meta(connection: sa.Connection, submission_id: str) -> dict[str, Any]:
    text = connection.scalar(sa.select(submissions.c.meta).where(submissions.c.id == submission_id))
    return dict(json.loads(text or "{}"))
