"""Queries for expired rows. They are found by reading, so the write lock is held only to delete."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ..models.ids import first_id_at
from ..models.records import DAY
from ..models.states import DeliveryState, SpamReason, Status
from .schema import counters, deliveries, events, notices, receipts, submissions, training_examples

ROW_OVERHEAD = 400
MAX_EVENTS = 20_000
MAX_COUNTERS = 1_000_000

_s = submissions.c
# Messages held by the quota are real, and stay until the owner deals with them.
_PRUNABLE_SPAM = (_s.status == Status.SPAM) & (_s.spam_reason != SpamReason.QUOTA)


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


def _before(time: int) -> sa.ColumnElement[bool]:
    """By id, which starts with the time and is in the index."""
    return _s.id < first_id_at(time)


def old_spam(form_id: int, days: int, now: int) -> Expired:
    # Even with no days to keep, a challenged sender needs time to answer.
    cutoff = now - max(days * DAY, DAY // 24)
    return Expired(_s.id, (_s.form_id == form_id) & _PRUNABLE_SPAM & _before(cutoff))


def old_inbox(form_id: int, days: int, now: int) -> Expired:
    state = sa.func.coalesce(deliveries.c.state, "")  # Keeps the planner on the index by submission.
    undelivered = sa.exists().where(deliveries.c.submission_id == _s.id, state == DeliveryState.PENDING)
    old = (_s.form_id == form_id) & (_s.status == Status.INBOX) & _before(now - days * DAY)
    return Expired(_s.id, old & ~undelivered)


def excess_spam(connection: sa.Connection, form_id: int, max_bytes: int) -> list[Expired]:
    """The spam to delete to fit a form into `max_bytes`: oldest first, and the doubtful last."""
    its, size = (_s.form_id == form_id) & _PRUNABLE_SPAM, _s.size + ROW_OVERHEAD
    totals = sa.select(_s.doubtful, sa.func.sum(size), sa.func.max(_s.id)).where(its).group_by(_s.doubtful)
    kinds = sorted(connection.execute(totals))
    excess = sum(taken for _, taken, _ in kinds) - max_bytes
    found = []
    for doubtful, taken, last in kinds:
        if excess <= 0:
            break
        these = its & (_s.doubtful == doubtful)
        if taken > excess:
            running = sa.func.sum(size).over(order_by=_s.id, rows=(None, 0)).label("freed")
            rows = sa.select(_s.id, running).where(these).subquery()
            last = connection.scalar(sa.select(sa.func.min(rows.c.id)).where(rows.c.freed >= excess)) or ""
        found.append(Expired(_s.id, these & (_s.id <= last)))
        excess -= taken
    return found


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
