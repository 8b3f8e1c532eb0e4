"""Queries for expired rows. They are found by reading, so the write lock is held only to delete."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ...models.records import DAY
from ..forms.events import NO_FORM
from ..query_tools import checked_per_row
from ..schema import counters, deliveries, events, forms, notices, receipts, submissions, training_examples
from . import life_cycle

MAX_EVENTS = 20_000
MAX_COUNTERS = 1_000_000


class Expired(NamedTuple):
    """The rows of `key`'s table that meet `condition`."""

    key: sa.Column[Any]
    condition: sa.ColumnElement[bool]

    def find(self, connection: sa.Connection, after: Any, limit: int) -> list[Any]:
        query = sa.select(self.key).where(self.condition).order_by(self.key).limit(limit)
        some = (query if after is None else query.where(self.key > after)).subquery()
        # Fetch all keys as one string. The driver releases the GIL for each row, which is slow under load.
        joined = connection.scalar(sa.select(sa.func.aggregate_strings(sa.cast(some.c[0], sa.Text), "\n")))
        return sorted(map(self.key.type.python_type, joined.split("\n"))) if joined else []

    def count(self, connection: sa.Connection) -> int:
        return connection.scalar(sa.select(sa.func.count(self.key)).where(self.condition)) or 0

    def delete(self, connection: sa.Connection, keys: Sequence[Any]) -> None:
        """Delete these rows, except any that no longer meet the condition."""
        # Find the rows by key. With stale statistics, PostgreSQL takes 2 to 14 times as long by condition.
        still = checked_per_row(self.condition)
        connection.execute(self.key.table.delete().where(self.key.in_(keys), still))


def old_spam(form_id: int, days: int, now: int) -> Expired:
    return _submissions(form_id, life_cycle.old_spam(days, now))


def old_inbox(form_id: int, days: int, now: int) -> Expired:
    return _submissions(form_id, life_cycle.old_inbox(days, now))


def _submissions(form_id: int, condition: life_cycle.Condition) -> Expired:
    return Expired(submissions.c.id, (submissions.c.form_id == form_id) & condition)


def submissions_by_form(
    connection: sa.Connection, form_ids: Collection[int], condition: life_cycle.Condition
) -> Iterator[Expired]:
    """The submissions that meet `condition`, for each of these forms that has any."""
    oldest = sa.select(submissions.c.id).where(submissions.c.form_id == forms.c.id, condition)
    for form_id in _first_by_form(connection, form_ids, oldest.order_by(submissions.c.id)):
        yield _submissions(form_id, condition)


def old_events(
    connection: sa.Connection, form_ids: Collection[int], days: int, now: int
) -> Iterator[Expired]:
    """The gate log's entries that are too old or too many, for each of these forms that has any."""
    too_old = events.c.minute < (now - days * DAY) // 60_000
    # The gate log also has entries under `NO_FORM`, which is not in the table of forms.
    owners = sa.union_all(sa.select(forms.c.id), sa.select(sa.literal(NO_FORM))).subquery()
    ids = sa.select(events.c.id).where(events.c.form_id == owners.c.id)
    oldest = ids.where(too_old).order_by(events.c.minute)
    past_cap = ids.order_by(events.c.id.desc()).offset(MAX_EVENTS)
    with_old = _first_by_form(connection, form_ids, oldest, owners.c.id)
    last_dropped = _first_by_form(connection, form_ids, past_cap, owners.c.id)
    for form_id in sorted({*with_old, *last_dropped}):
        too_many = events.c.id <= last_dropped.get(form_id, 0)
        yield Expired(events.c.id, (events.c.form_id == form_id) & (too_old | too_many))


def old_training_examples(
    connection: sa.Connection, form_ids: Collection[int], kept: int
) -> Iterator[Expired]:
    examples = training_examples.c
    times = sa.select(examples.created_at).where(examples.form_id == forms.c.id)
    last_kept = times.order_by(examples.created_at.desc()).offset(kept - 1)
    for form_id, time in _first_by_form(connection, form_ids, last_kept).items():
        yield Expired(examples.submission_id, (examples.form_id == form_id) & (examples.created_at < time))


def _first_by_form(
    connection: sa.Connection,
    form_ids: Collection[int],
    query: sa.Select[Any],
    form_id: sa.ColumnElement[int] = forms.c.id,
) -> dict[int, Any]:
    """The first value of `query`, which refers to `form_id`, for each form where it finds one.

    Most forms have nothing to prune, and one statement for all costs far less than one for each.
    """
    firsts = sa.select(form_id, query.limit(1).scalar_subquery()).where(form_id.in_(form_ids))
    return {id: value for id, value in connection.execute(firsts).all() if value is not None}


def expired_server_rows(connection: sa.Connection, now: int) -> Iterator[Expired]:
    yield Expired(receipts.c.key, receipts.c.expires_at <= now)
    latest = sa.select(counters.c.expires_at).order_by(counters.c.expires_at.desc())
    crowded = connection.scalar(latest.offset(MAX_COUNTERS).limit(1)) or 0
    yield Expired(counters.c.key, counters.c.expires_at <= max(now, crowded))
    week_ago = now - 7 * DAY
    yield Expired(
        deliveries.c.id, deliveries.c.submission_id.is_(None) & (deliveries.c.created_at < week_ago)
    )
    yield Expired(notices.c.last_at, notices.c.last_at < week_ago)
