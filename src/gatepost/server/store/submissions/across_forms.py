"""Queries over many forms at once, whose cost must not grow with the number of submissions."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from ...models.records import Filter
from ...models.states import DeliveryState, Status
from ..forms.daily_counts import TOTAL
from ..query_tools import count_to_fill
from ..schema import daily_counts, deliveries, forms, submissions
from .submissions import VISIBLE, conditions


def newest(
    connection: sa.Connection,
    form_ids: Collection[int],
    statuses: Sequence[Status],
    where: Sequence[sa.ColumnElement[bool]],
    before: str | None,
    limit: int,
) -> list[str]:
    """The ids of the newest submissions in these forms' folders.

    It merges the folders' own indexes, because an index across forms would slow every post. First it finds
    each folder's newest id, then the second newest of the folders that are on the page. A folder is read
    further only if its second newest is on the page too.
    """
    id = submissions.c.id
    ids = sa.select(id).where(*where, *([id < before] if before else [])).order_by(id.desc())

    def heads(of: Collection[int], skip: int) -> list[tuple[str, int, Status]]:
        rows = []
        for status in statuses:
            folder = ids.where(submissions.c.form_id == forms.c.id, submissions.c.status == status)
            query = sa.select(folder.offset(skip).limit(1).scalar_subquery(), forms.c.id).where(
                forms.c.id.in_(of)
            )
            rows += [(head, form_id, status) for head, form_id in connection.execute(query).all() if head]
        return sorted(rows, reverse=True)[:limit]

    firsts = heads(form_ids, 0)
    found = [head for head, _, _ in firsts]
    rest = ids.where(
        submissions.c.form_id == sa.bindparam("form"),
        submissions.c.status == sa.bindparam("folder"),
        id <= sa.bindparam("second"),
        id > sa.bindparam("floor"),
    ).limit(limit)
    for second, form_id, status in heads({form_id for _, form_id, _ in firsts}, 1):
        floor = found[-1] if len(found) == limit else ""
        if second <= floor:
            break
        more = connection.scalars(rest, {"form": form_id, "folder": status, "second": second, "floor": floor})
        # A set, because a post that arrives between the queries can make an id appear twice.
        found = sorted({*found, *more}, reverse=True)[:limit]
    return found


def count_spam(
    connection: sa.Connection, form_ids: Collection[int], only: Filter, most: int
) -> dict[int, int]:
    """How many spam submissions match the filter, by form id. Each count stops at `most`."""
    its = (submissions.c.form_id == forms.c.id, submissions.c.status == Status.SPAM, *conditions(only))
    some = (
        sa.select(submissions.c.id).where(*its).correlate(forms).order_by(submissions.c.id.desc()).limit(most)
    )
    count = sa.select(sa.func.count()).select_from(some.subquery()).scalar_subquery()
    return {
        id: int(n)
        for id, n in connection.execute(sa.select(forms.c.id, count).where(forms.c.id.in_(form_ids)))
    }


def within_bytes(connection: sa.Connection, ids: Sequence[str], max_bytes: int) -> list[str]:
    """The first of `ids`, up to the submission that brings their size past `max_bytes`."""
    query = sa.select(submissions.c.id, submissions.c.size).where(submissions.c.id.in_(ids))
    sizes = {row.id: row.size for row in connection.execute(query)}
    return list(ids[: count_to_fill((sizes.get(id, 0) for id in ids), max_bytes)])


def form_ids_of(connection: sa.Connection, ids: Sequence[str]) -> Sequence[Any]:
    """Rows of (submission id, form id)."""
    query = sa.select(submissions.c.id, submissions.c.form_id).where(submissions.c.id.in_(ids), VISIBLE)
    return connection.execute(query).all()


def counts_by_day(
    connection: sa.Connection, form_ids: Collection[int], first_day: int, last_day: int
) -> Sequence[Any]:
    """Rows of (form id, day, outcome, reason, total), with labels and releases taken into account."""
    counts = daily_counts.c
    query = sa.select(counts.form_id, counts.day, counts.outcome, counts.reason, TOTAL)
    return connection.execute(
        query.where(counts.form_id.in_(form_ids), counts.day.between(first_day, last_day), TOTAL > 0)
    ).all()


def backlog(connection: sa.Connection, form_ids: Collection[int]) -> dict[str, int]:
    """How many of these forms' deliveries are pending, and how many dead."""
    count = sa.select(sa.func.count()).where(deliveries.c.form_id.in_(form_ids))
    return {
        state: connection.scalar(count.where(deliveries.c.state == state)) or 0
        for state in (DeliveryState.PENDING, DeliveryState.DEAD)
    }
