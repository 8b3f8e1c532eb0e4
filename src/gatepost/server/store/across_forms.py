"""Queries over many forms at once, whose cost must not grow with the number of submissions."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from ..models.records import DAY, moment
from ..models.states import DeliveryState, Outcome, Status
from .schema import daily_counts, deliveries, forms, submissions
from .submissions import VISIBLE


def newest(
    connection: sa.Connection,
    form_ids: Collection[int],
    statuses: Sequence[Status],
    where: Sequence[sa.ColumnElement[bool]],
    before: str | None,
    limit: int,
) -> list[str]:
    """The ids of the newest submissions in these forms' folders.

    It merges the index that each form has already, so posts need no second one. One look-up finds each
    folder's newest id, and only the folders that can reach the page are read further.
    """
    id = submissions.c.id
    ids = sa.select(id).where(*where, *([id < before] if before else [])).order_by(id.desc())
    heads: list[tuple[str, int, Status]] = []
    for status in statuses:
        head = ids.where(submissions.c.form_id == forms.c.id, submissions.c.status == status).limit(1)
        query = sa.select(head.scalar_subquery(), forms.c.id).where(forms.c.id.in_(form_ids))
        heads += [(first, form_id, status) for first, form_id in connection.execute(query) if first]
    heads = sorted(heads, reverse=True)[:limit]
    found = [first for first, _, _ in heads]
    rest = ids.where(
        submissions.c.form_id == sa.bindparam("form"),
        submissions.c.status == sa.bindparam("folder"),
        id < sa.bindparam("first"),
        id > sa.bindparam("floor"),
    ).limit(limit)
    for first, form_id, status in heads:
        floor = found[-1] if len(found) == limit else ""
        if first <= floor:
            break
        more = connection.scalars(rest, {"form": form_id, "folder": status, "first": first, "floor": floor})
        found = sorted([*found, *more], reverse=True)[:limit]
    return found


def within_bytes(connection: sa.Connection, ids: Sequence[str], room: int) -> list[str]:
    """The first of `ids`, up to the one that fills `room`."""
    query = sa.select(submissions.c.id, submissions.c.size).where(submissions.c.id.in_(ids))
    sizes = {id: size for id, size in connection.execute(query)}  # noqa: C416
    for count, id in enumerate(ids, 1):
        if (room := room - sizes.get(id, 0)) < 0:
            return list(ids[:count])
    return list(ids)


def form_ids_of(connection: sa.Connection, ids: Sequence[str]) -> Sequence[Any]:
    """Rows of (submission id, form id)."""
    query = sa.select(submissions.c.id, submissions.c.form_id).where(submissions.c.id.in_(ids), VISIBLE)
    return connection.execute(query).all()


def inbox_this_month(connection: sa.Connection, form_ids: Collection[int], now: int) -> dict[int, int]:
    """Real messages in this calendar month, for each form that has had any."""
    counts, first_day = daily_counts.c, now // DAY - moment(now).day + 1
    query = sa.select(counts.form_id, sa.func.sum(counts.arrived + counts.moved)).group_by(counts.form_id)
    query = query.where(
        counts.form_id.in_(form_ids), counts.day >= first_day, counts.outcome == Outcome.INBOX
    )
    return {id: int(count) for id, count in connection.execute(query)}


def backlog(connection: sa.Connection, form_ids: Collection[int]) -> dict[str, int]:
    """How many of these forms' deliveries are pending, and how many dead."""
    count = sa.select(sa.func.count()).where(deliveries.c.form_id.in_(form_ids))
    return {
        state: connection.scalar(count.where(deliveries.c.state == state)) or 0
        for state in (DeliveryState.PENDING, DeliveryState.DEAD)
    }
