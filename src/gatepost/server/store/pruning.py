"""Queries for expired rows. They are found by reading, so the write lock is held only to delete."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ..models.records import DAY
from . import life_cycle
from .schema import counters, deliveries, events, notices, receipts, submissions, training_examples

MAX_EVENTS = 20_000
MAX_COUNTERS = 1_000_000


class Expired(NamedTuple):
    """The rows of `key`'s table that meet `condition`."""

    key: sa.Column[Any]
    condition: sa.ColumnElement[bool]

    def find(self, connection: sa.Connection, after: Any, limit: int) -> list[Any]:
        query = sa.select(self.key).where(self.condition).order_by(self.key).limit(limit)
        some = (query if after is None else query.where(self.key > after)).subquery()
        # As one value: the driver gives up the GIL for each row, and a busy server is slow to hand it back.
        joined = connection.scalar(sa.select(sa.func.aggregate_strings(sa.cast(some.c[0], sa.Text), "\n")))
        return sorted(map(self.key.type.python_type, joined.split("\n"))) if joined else []

    def count(self, connection: sa.Connection) -> int:
        return connection.scalar(sa.select(sa.func.count(self.key)).where(self.condition)) or 0

    def delete(self, connection: sa.Connection, keys: Sequence[Any]) -> None:
        """Spares any that has stopped being expired since it was found."""
        # Inside a function, the condition cannot lure the planner away from the key.
        still = sa.func.coalesce(self.condition, sa.false())
        connection.execute(self.key.table.delete().where(self.key.in_(keys), still))


def old_spam(form_id: int, days: int, now: int) -> Expired:
    return _submissions(form_id, life_cycle.old_spam(days, now))


def old_inbox(form_id: int, days: int, now: int) -> Expired:
    return _submissions(form_id, life_cycle.old_inbox(days, now))


def past_undo(form_id: int, now: int) -> Expired:
    return _submissions(form_id, life_cycle.past_undo(now))


def _submissions(form_id: int, condition: life_cycle.Condition) -> Expired:
    return Expired(submissions.c.id, (submissions.c.form_id == form_id) & condition)


def old_events(connection: sa.Connection, form_id: int, days: int, now: int) -> Expired:
    its = events.c.form_id == form_id
    newest = sa.select(events.c.id).where(its).order_by(events.c.id.desc())
    last_dropped = connection.scalar(newest.offset(MAX_EVENTS).limit(1)) or 0
    too_old = events.c.minute < (now - days * DAY) // 60_000
    return Expired(events.c.id, its & (too_old | (events.c.id <= last_dropped)))


def old_training_examples(connection: sa.Connection, form_id: int, kept: int) -> Expired:
    its = training_examples.c.form_id == form_id
    newest = (
        sa.select(training_examples.c.created_at).where(its).order_by(training_examples.c.created_at.desc())
    )
    oldest_kept = connection.scalar(newest.offset(kept - 1).limit(1)) or 0
    return Expired(training_examples.c.submission_id, its & (training_examples.c.created_at < oldest_kept))


def of_no_form(connection: sa.Connection, now: int) -> Iterator[Expired]:
    yield Expired(receipts.c.key, receipts.c.expires_at <= now)
    latest = sa.select(counters.c.expires_at).order_by(counters.c.expires_at.desc())
    crowded = connection.scalar(latest.offset(MAX_COUNTERS).limit(1)) or 0
    yield Expired(counters.c.key, counters.c.expires_at <= max(now, crowded))
    week_ago = now - 7 * DAY
    yield Expired(
        deliveries.c.id, deliveries.c.submission_id.is_(None) & (deliveries.c.created_at < week_ago)
    )
    yield Expired(notices.c.last_at, notices.c.last_at < week_ago)
