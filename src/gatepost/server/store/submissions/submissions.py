"""Reading stored submissions, and moving them between the inbox and spam."""

import json
from collections.abc import Sequence
from typing import Any

import orjson
import sqlalchemy as sa

from ...models.ids import first_id_at
from ...models.records import Filter, StoredSubmission, Target
from ...models.states import DELETED, Label, SpamReason, Status, status_for
from ..bulk import one_of
from ..forms import daily_counts
from ..query_tools import count_to_fill, without_index
from ..retention import life_cycle
from ..schema import submissions
from . import files, triage

VISIBLE = submissions.c.status != DELETED
"""Leaves out deleted rows. A query that asks for one status does not need it."""
_BY_IDS = submissions.select().where(one_of(submissions.c.id, "ids"))
_SMALL = _BY_IDS.where(submissions.c.size <= sa.bindparam("most_bytes"))


def conditions(only: Filter) -> list[sa.ColumnElement[bool]]:
    found = []
    if only.reason:
        # Few rows are doubtful, so use their index and not the one by reason. SQLite: half the steps.
        reason = submissions.c.spam_reason
        found.append((without_index(reason) if only.doubtful else reason) == only.reason)
    if only.doubtful:
        found.append(submissions.c.doubtful == sa.true())
    if only.since is not None:
        found.append(submissions.c.id >= first_id_at(only.since))
    if only.before is not None:
        found.append(submissions.c.id < first_id_at(only.before))
    if only.state:
        found.append(triage.STATE.in_([only.state]))
    if only.hide_done:
        found.append(triage.NOT_DONE)
    if only.ids is not None:
        found.append(submissions.c.id.in_(only.ids))
    return found


def get(connection: sa.Connection, id: str, *, for_update: bool = False) -> StoredSubmission | None:
    query = submissions.select().where(submissions.c.id == id)
    found = load(connection, query.with_for_update(key_share=True) if for_update else query)
    return found[0] if found else None


def page(
    connection: sa.Connection,
    form_id: int,
    status: str,
    cursor: str | None,
    limit: int,
    *,
    oldest_first: bool = False,
    where: Sequence[sa.ColumnElement[bool]] = (),
    max_bytes: int | None = None,
) -> tuple[list[StoredSubmission], str | None]:
    """The submissions past `cursor`, and the next cursor. `status` may be `all`.

    With `max_bytes`, a page of large submissions ends early.
    """
    id = submissions.c.id
    order = id.asc() if oldest_first else id.desc()
    conditions = [submissions.c.form_id == form_id, *where]
    if cursor:
        conditions.append(id > cursor if oldest_first else id < cursor)
    # Query each status and merge the results. An index without the status would slow every post.
    heads: list[Any] = []
    for one in Status if status == "all" else (status,):
        query = sa.select(id, submissions.c.size).where(submissions.c.status == one, *conditions)
        heads += connection.execute(query.order_by(order).limit(limit + 1))
    heads.sort(key=lambda head: head.id, reverse=not oldest_first)
    if max_bytes:
        limit = count_to_fill((head.size for head in heads[:limit]), max_bytes)
    ids = [head.id for head in heads[:limit]]
    items = load(connection, submissions.select().where(id.in_(ids)).order_by(order))
    return items, ids[-1] if len(heads) > len(ids) else None


def count_spam(connection: sa.Connection, form_id: int, only: Filter, most: int) -> int:
    """How many spam submissions match the filter, up to `most`."""
    its = (submissions.c.form_id == form_id, submissions.c.status == Status.SPAM, *conditions(only))
    some = sa.select(submissions.c.id).where(*its).order_by(submissions.c.id.desc()).limit(most).subquery()
    return connection.scalar(sa.select(sa.func.count()).select_from(some)) or 0


def existing(connection: sa.Connection, form_id: int, ids: Sequence[str]) -> list[str]:
    query = sa.select(submissions.c.id, submissions.c.form_id).where(submissions.c.id.in_(ids), VISIBLE)
    return sorted(row.id for row in connection.execute(query) if row.form_id == form_id)


def by_ids(connection: sa.Connection, ids: Sequence[str]) -> list[StoredSubmission]:
    """In the order of `ids`, without any that are gone."""
    found = {one.id: one for one in load(connection, _BY_IDS, ids=ids)}
    return [found[id] for id in ids if id in found]


def small(connection: sa.Connection, ids: Sequence[str], most_bytes: int) -> list[StoredSubmission]:
    """Load the submissions among `ids` whose size is at most `most_bytes`."""
    return load(connection, _SMALL, ids=ids, most_bytes=most_bytes)


def load(connection: sa.Connection, query: sa.Select[Any], **parameters: object) -> list[StoredSubmission]:
    """Run a query for whole rows of `submissions`. Deleted ones are left out."""
    loaded = list(filter(None, map(_stored, connection.execute(query, parameters).mappings().all())))
    if loaded and (attached := files.files_by_submission(connection, [one.id for one in loaded])):
        for one in loaded:
            one.files = attached.get(one.id, [])
    return loaded


def _stored(row: sa.RowMapping) -> StoredSubmission | None:
    if row["status"] == DELETED:
        return None
    return StoredSubmission(
        id=row["id"],
        form_id=row["form_id"],
        created_at=row["created_at"],
        status=Status(row["status"]),
        spam_reason=row["spam_reason"],
        doubtful=row["doubtful"],
        label=Label(row["label"]) if row["label"] else None,
        score=row["score"],
        content_score=row["content_score"],
        findings=orjson.loads(row["findings"]),
        fields=json.loads(row["fields"]),  # orjson would round a visitor's integer past 64 bits.
        meta=orjson.loads(row["meta"]),
    )


def move(
    connection: sa.Connection,
    submission: StoredSubmission,
    spam_reason: str | None,
    targets: Sequence[Target],
    now: int,
    **changes: Any,
) -> None:
    """Move a submission to spam, or to the inbox if `spam_reason` is None. Its deliveries follow."""
    status = status_for(spam_reason)
    changes |= {"status": status, "spam_reason": spam_reason}
    if spam_reason != submission.spam_reason:
        changes |= {"moved_at": now, "sender": None}
    changes.setdefault("doubtful", False)
    connection.execute(submissions.update().where(submissions.c.id == submission.id).values(changes))
    if status == Status.INBOX and submission.spam_reason not in (None, SpamReason.OWNER):
        triage.arrive_late(connection, submission.form_id, submission.id)
    if not submission.meta.get("imported"):
        daily_counts.move(
            connection, submission.form_id, submission.created_at, submission.spam_reason, spam_reason
        )
    life_cycle.deliveries_follow(
        connection, submission.form_id, submission.id, submission.status, status, targets, now
    )


def set_findings(connection: sa.Connection, id: str, findings: str) -> None:
    connection.execute(submissions.update().where(submissions.c.id == id).values(findings=findings))


def delete(connection: sa.Connection, ids: Sequence[str]) -> int:
    """Delete permanently. Returns how many were not already marked as deleted."""
    statement = submissions.delete().where(submissions.c.id.in_(ids)).returning(submissions.c.status)
    return sum(status != DELETED for status in connection.scalars(statement).all())


def purge(connection: sa.Connection, ids: Sequence[str]) -> None:
    """Permanently delete those that are marked as deleted, so that their ids can be used again."""
    connection.execute(submissions.delete().where(submissions.c.id.in_(ids), ~VISIBLE))
