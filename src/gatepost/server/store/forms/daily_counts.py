"""Counts by form, day, outcome and reason, in the table `tallies`, for the quota, charts and metrics."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import sqlalchemy as sa

from ...models.records import DAY, moment
from ...models.states import Loss, Outcome
from ..bulk import Bulk
from ..database import upsert
from ..schema import daily_counts

_KEY = ("form_id", "day", "outcome", "reason")
CountKey: TypeAlias = tuple[int, int, Outcome, str]
"""The outcome is `inbox`, `spam` (by reason), `refused` or `dropped` (by gate), `outage`, or
`deleted-early` (by `Loss`)."""

TOTAL = daily_counts.c.arrived + daily_counts.c.moved
"""A count with labels and releases taken into account."""


def _adding_to(column: str, connection: sa.Connection) -> sa.Insert:
    insert = upsert(connection, daily_counts)
    return insert.on_conflict_do_update(_KEY, set_={column: daily_counts.c[column] + insert.excluded[column]})


_ADD = {column: Bulk(partial(_adding_to, column)) for column in ("arrived", "moved")}


def add(connection: sa.Connection, counts: Mapping[CountKey, int], column: str = "arrived") -> None:
    rows = [
        dict(zip(_KEY, key, strict=True)) | {"arrived": 0, "moved": 0, column: counts[key]}
        for key in sorted(counts)
    ]
    _ADD[column].run(connection, rows)


def move(connection: sa.Connection, form_id: int, created_at: int, was: str | None, now: str | None) -> None:
    """Move a submission's count from one spam reason to another. None stands for the inbox."""
    if was != now:
        old, new = (key(form_id, created_at, reason) for reason in (was, now))
        add(connection, {old: -1, new: 1}, "moved")


def key(form_id: int, created_at: int, spam_reason: str | None) -> CountKey:
    return form_id, created_at // DAY, Outcome.SPAM if spam_reason else Outcome.INBOX, spam_reason or ""


def loss_key(form_id: int, now: int, loss: Loss) -> CountKey:
    return form_id, now // DAY, Outcome.DELETED_EARLY, loss


def inbox_this_month(connection: sa.Connection, form_id: int, now: int) -> int:
    return inboxes_this_month(connection, [form_id], now).get(form_id, 0)


def inboxes_this_month(connection: sa.Connection, form_ids: Collection[int], now: int) -> dict[int, int]:
    """Real messages in this calendar month, for each form that has had any."""
    counts, first_day = daily_counts.c, now // DAY - moment(now).day + 1
    query = sa.select(counts.form_id, sa.func.sum(TOTAL)).group_by(counts.form_id)
    query = query.where(
        counts.form_id.in_(form_ids), counts.day >= first_day, counts.outcome == Outcome.INBOX
    )
    return {id: int(count) for id, count in connection.execute(query)}


def arrived(connection: sa.Connection) -> Sequence[Any]:
    """Rows of (form id, outcome, reason, count) since the beginning."""
    group = (daily_counts.c.form_id, daily_counts.c.outcome, daily_counts.c.reason)
    return connection.execute(sa.select(*group, sa.func.sum(daily_counts.c.arrived)).group_by(*group)).all()


def quota_left(connection: sa.Connection, form_id: int, quota: int, now: int) -> int:
    """How many more real messages the form may deliver this month. Exact while the form's lock is held."""
    return max(0, quota - inbox_this_month(connection, form_id, now))


def quota_is_used_up(connection: sa.Connection, form_id: int, quota: int | None, now: int) -> bool:
    return quota is not None and not quota_left(connection, form_id, quota, now)
