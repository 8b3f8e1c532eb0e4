"""The queue of submissions that wait for a second opinion.

Each is a row of the outbox in a state of its own, which no query for deliveries selects. The submission's
deliveries get a later due time meanwhile, so they go out by themselves if no opinion ever comes.
"""

import secrets
from collections.abc import Sequence

import sqlalchemy as sa

from ...models.ids import first_id_at, new_id
from ...models.reviews import BACKLOG, HOLD, MAX_WAITING, Fault, FaultKind, Review
from ...models.states import AWAITING_REVIEW, DeliveryState
from ..forms import notices
from ..query_tools import without_index
from ..schema import deliveries

_d = deliveries.c
_QUEUED = _d.state == AWAITING_REVIEW
# For queries by submission: the index by state would lead through the whole backlog.
_STATE = without_index(_d.state)
_UNTRIED = (_STATE == DeliveryState.PENDING) & (_d.attempts == 0)
_ALL = sa.select(_d.id, _d.form_id, _d.submission_id, _d.created_at, _d.lease).where(_QUEUED).order_by(_d.id)


def add(connection: sa.Connection, form_id: int, ids: Sequence[str], now: int, *, hold: bool) -> None:
    """Queue these submissions. With `hold`, their deliveries wait. The caller holds the form's lock."""
    lane = f"{AWAITING_REVIEW}:{form_id}"
    count = connection.scalar(sa.select(sa.func.count()).where(_QUEUED, _d.lane == lane)) or 0
    room = max(0, MAX_WAITING - count)
    if len(ids) > room:
        warn(connection, form_id, BACKLOG, now)
    if not (ids := ids[:room]):
        return
    same = {"form_id": form_id, "kind": AWAITING_REVIEW, "state": AWAITING_REVIEW, "lane": lane}
    insert = deliveries.insert().values(destination="", attempts=0, created_at=now, due_at=now, **same)
    connection.execute(insert, [{"id": new_id(now / 1000), "submission_id": id} for id in ids])
    if hold:
        theirs = deliveries.update().where(_d.submission_id.in_(ids), _UNTRIED)
        connection.execute(theirs.values(due_at=now + HOLD))


def waiting(connection: sa.Connection) -> list[Review]:
    """The whole queue, oldest first."""
    return [Review(*row) for row in connection.execute(_ALL)]


def is_waiting(connection: sa.Connection, submission_id: str) -> bool:
    return connection.scalar(sa.select(_d.id).where(_review_of(submission_id))) is not None


def any_from_before(connection: sa.Connection, time: int, now: int) -> bool:
    """Whether a submission that arrived before `time` may still be moved by its second opinion."""
    query = sa.select(_d.id).where(_QUEUED, _d.created_at > now - HOLD)
    return connection.scalar(query.where(without_index(_d.submission_id) < first_id_at(time))) is not None


def claim(connection: sa.Connection, review: Review) -> Review | None:
    """Take it for this worker. None if another has, or if it has been cancelled."""
    lease = secrets.token_hex(8)
    update = deliveries.update().where(_d.id == review.id, _d.lease.is_(None)).values(lease=lease)
    return review._replace(lease=lease) if connection.scalar(update.returning(_d.id)) else None


def unclaim(connection: sa.Connection, review: Review) -> None:
    connection.execute(deliveries.update().where(_unchanged(review)).values(lease=None))


def remove(connection: sa.Connection, review: Review) -> bool:
    """True for the one caller that removed it, and only if nobody has claimed it since it was read."""
    return connection.scalar(deliveries.delete().where(_unchanged(review)).returning(_d.id)) is not None


def cancel(connection: sa.Connection, submission_id: str, now: int) -> None:
    """If the submission is in the queue, take it out and let its deliveries go."""
    if connection.scalars(deliveries.delete().where(_review_of(submission_id)).returning(_d.id)).all():
        end_hold(connection, submission_id, now)


def end_hold(connection: sa.Connection, submission_id: str, now: int) -> None:
    held = (_d.submission_id == submission_id, _UNTRIED, _d.due_at > now)
    connection.execute(deliveries.update().where(*held).values(due_at=now))


def delivery_has_begun(connection: sa.Connection, submission_id: str, now: int) -> bool:
    """Whether any delivery is due or has been tried. Locks them, so that no worker starts one meanwhile."""
    query = sa.select(_d.state, _d.attempts, _d.due_at).where(_d.submission_id == submission_id)
    return any(
        attempts or (state == DeliveryState.PENDING and due_at <= now)
        for state, attempts, due_at in connection.execute(query.with_for_update()).all()
    )


def warn(connection: sa.Connection, form_id: int, fault: Fault, now: int) -> None:
    notices.put(connection, {(form_id, fault.kind): f"{fault.cause}\n{fault.remedy}"}, now)


def clear_warnings(connection: sa.Connection, answered: Review) -> None:
    """An answer ends the warnings from before its message arrived."""
    notices.clear_older(connection, answered.form_id, tuple(FaultKind), answered.queued_at)


def _review_of(submission_id: str) -> sa.ColumnElement[bool]:
    return (_d.submission_id == submission_id) & (_STATE == AWAITING_REVIEW)


def _unchanged(review: Review) -> sa.ColumnElement[bool]:
    return (_d.id == review.id) & _d.lease.is_not_distinct_from(review.lease)
