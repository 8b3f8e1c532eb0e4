"""Deletions that can be undone. The rows get the status `deleted`, and share one value of `moved_at`."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from ...models.ids import first_id_at
from ...models.records import Target
from ...models.states import DELETED, Status
from .. import checkpoints
from ..query_tools import without_index
from ..schema import submissions
from ..schema.inbox_tables import undo_steps
from ..submissions.submissions import VISIBLE
from . import life_cycle
from .life_cycle import UNDO

_s = submissions.c
_u = undo_steps.c


def new_stamp(connection: sa.Connection, now: int) -> int:
    """A time that no other deletion has, so that undoing one leaves the others alone."""
    while not checkpoints.advance(connection, "deleted", now):
        now = checkpoints.get(connection, "deleted") + 1
    return now


def spam_to_empty(connection: sa.Connection, form_id: int, up_to: str, now: int, limit: int) -> Sequence[str]:
    """The ids that Empty spam deletes: not messages held by the quota, nor open challenges."""
    spam = life_cycle.PRUNABLE_SPAM & ~life_cycle.open_challenge(now)
    query = sa.select(_s.id).where(_s.form_id == form_id, spam, _s.id <= up_to)
    return connection.scalars(query.limit(limit)).all()


def delete(connection: sa.Connection, form_id: int, ids: Sequence[str], stamp: int) -> int:
    # Find the rows by id. By the form's index, SQLite takes 70 times the steps.
    update = submissions.update().where(_s.id.in_(ids), without_index(_s.form_id) == form_id, VISIBLE)
    rows = connection.execute(
        update.values(status=DELETED, moved_at=stamp).returning(_s.id, _s.spam_reason)
    ).all()
    for id, spam_reason in rows:
        if not spam_reason:
            life_cycle.deliveries_follow(connection, form_id, id, Status.INBOX, DELETED, (), stamp)
    return len(rows)


def restore(
    connection: sa.Connection,
    form_id: int,
    stamp: int,
    targets_for: Callable[[Mapping[str, Any]], Sequence[Target]],
    now: int,
    limit: int,
) -> int:
    """Put up to `limit` rows of one deletion back where they were. Their retention starts again."""
    its = (_s.form_id == form_id, _s.status == DELETED, _s.moved_at == stamp)
    ids = connection.scalars(sa.select(_s.id).where(*its).limit(limit)).all()
    folder = sa.case((_s.spam_reason.is_(None), Status.INBOX), else_=Status.SPAM)
    update = submissions.update().where(_s.id.in_(ids)).values(status=folder, moved_at=now)
    rows = connection.execute(update.returning(_s.id, _s.spam_reason)).all()
    for id, spam_reason in rows:
        if not spam_reason:
            targets = targets_for(
                json.loads(connection.execute(sa.select(_s.fields).where(_s.id == id)).scalar_one())
            )
            life_cycle.deliveries_follow(connection, form_id, id, DELETED, Status.INBOX, targets, now)
    return len(rows)


def add_step(connection: sa.Connection, id: str, user_id: str, summary: str, changes: str, now: int) -> None:
    connection.execute(undo_steps.delete().where(_u.id < first_id_at(now - UNDO)))
    connection.execute(undo_steps.insert().values(id=id, user_id=user_id, summary=summary, changes=changes))


def newest_step(connection: sa.Connection, user_id: str, now: int, id: str | None = None) -> Any:
    """The user's last action that can be undone, or the one with this `id`. None if it is too old."""
    query = undo_steps.select().where(_u.user_id == user_id, _u.id >= first_id_at(now - UNDO))
    return connection.execute(
        (query.where(_u.id == id) if id else query).order_by(_u.id.desc()).limit(1)
    ).first()


def remove_step(connection: sa.Connection, id: str) -> None:
    connection.execute(undo_steps.delete().where(_u.id == id))
