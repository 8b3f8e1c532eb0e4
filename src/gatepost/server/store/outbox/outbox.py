"""The queue of deliveries. A worker leases one by moving its due time, so a crash needs no clean-up."""

import secrets
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from ...models.ids import new_id
from ...models.records import Delivery, Target
from ...models.states import AWAITING_REVIEW, DeliveryKind, DeliveryState
from ..bulk import Bulk, one_of
from ..query_tools import without_index
from ..schema import deliveries

LEASE = 15_000
"""How long a claim lasts. The worker renews it for as long as a send takes."""

REMOVED = "The recipient or webhook was removed from the form."

_PENDING = deliveries.c.state == DeliveryState.PENDING
_UNSENT = deliveries.c.state.in_((DeliveryState.PENDING, DeliveryState.DEAD))
_IS_DELIVERY = deliveries.c.state != AWAITING_REVIEW
# Mail that belongs to no form, such as an invitation, may hold a secret link. Erase its text once it ends.
_FINISHED_PAYLOAD = sa.case((deliveries.c.form_id.is_(None), sa.null()), else_=deliveries.c.payload)
_ADD = Bulk(lambda connection: deliveries.insert())

# These are built once, because building a statement costs more than running it.
_UPDATE_BATCH = deliveries.update().where(one_of(deliveries.c.id, "ids"))
_OLDEST_DUE = (
    sa.select(deliveries.c.id)
    .where(_PENDING, deliveries.c.lane == sa.bindparam("queue"), deliveries.c.due_at <= sa.bindparam("now"))
    .order_by(deliveries.c.due_at)
    .limit(sa.bindparam("most", type_=sa.Integer))
    .with_for_update(skip_locked=True)
)
_LEASE = _UPDATE_BATCH.values(
    lease=sa.bindparam("token"), due_at=sa.bindparam("until"), attempts=deliveries.c.attempts + 1
).returning(deliveries)
_MARK_SENT = _UPDATE_BATCH.values(
    state=DeliveryState.SENT,
    error=None,
    lease=None,
    finished_at=sa.bindparam("now"),
    payload=_FINISHED_PAYLOAD,
)

# A loose index scan: it skips from queue to queue, so that no queue's backlog is read.
_DUE_QUEUES = sa.text("""
    WITH RECURSIVE queues(lane) AS (
        SELECT min(lane) FROM deliveries WHERE state = 'pending'
        UNION ALL
        SELECT (SELECT min(d.lane) FROM deliveries d WHERE d.state = 'pending' AND d.lane > queues.lane)
        FROM queues WHERE queues.lane IS NOT NULL
    )
    SELECT lane FROM queues
    WHERE (SELECT min(due_at) FROM deliveries d WHERE d.state = 'pending' AND d.lane = queues.lane) <= :now
""")


def rows_for(
    form_id: int | None,
    submission_id: str | None,
    targets: Sequence[Target],
    now: int,
    payload: str | None = None,
) -> list[dict[str, Any]]:
    return [
        {
            "id": new_id(now / 1000),
            "form_id": form_id,
            "submission_id": submission_id,
            "kind": kind,
            "destination": destination,
            "payload": payload,
            "state": DeliveryState.PENDING,
            "attempts": 0,
            "created_at": now,
            "due_at": now,
            "lane": _queue_name(kind, str(form_id) if kind == DeliveryKind.AUTO_REPLY else destination),
        }
        for kind, destination in targets
    ]


def _delivery(row: sa.Row[Any]) -> Delivery:
    values = row._asdict()
    values.update(kind=DeliveryKind(values["kind"]), state=DeliveryState(values["state"]))
    return Delivery(**values)


def _queue_name(kind: str, destination: str) -> str:
    return f"{kind}:{destination}"


def add(connection: sa.Connection, rows: Sequence[Mapping[str, Any]]) -> None:
    _ADD.run(connection, rows)


def due_queues(connection: sa.Connection, now: int) -> Sequence[str]:
    """The names of the queues that have a delivery due."""
    return connection.scalars(_DUE_QUEUES, {"now": now}).all()


def claim(connection: sa.Connection, queue: str, limit: int, now: int) -> list[Delivery]:
    if not (ids := connection.scalars(_OLDEST_DUE, {"queue": queue, "now": now, "most": limit}).all()):
        return []
    leased = connection.execute(_LEASE, {"ids": ids, "token": secrets.token_hex(8), "until": now + LEASE})
    return list(map(_delivery, leased.all()))


def renew(connection: sa.Connection, held: Collection[Delivery], now: int) -> None:
    ours = sa.tuple_(deliveries.c.id, deliveries.c.lease).in_([(one.id, one.lease) for one in held])
    by_key = deliveries.c.id.in_([one.id for one in held])
    # Find the rows by id. With a backlog of 13,000, SQLite takes 460 times the steps by state.
    pending = without_index(deliveries.c.state) == DeliveryState.PENDING
    connection.execute(deliveries.update().where(by_key, ours, pending).values(due_at=now + LEASE))


def mark_sent(connection: sa.Connection, ids: Sequence[str], now: int) -> None:
    """Mark deliveries as sent, even if another worker now holds the lease."""
    if ids:
        connection.execute(_MARK_SENT, {"ids": ids, "now": now})


def record_failure(
    connection: sa.Connection,
    delivery: Delivery,
    state: DeliveryState,
    error: str | None,
    at: int,
    counts: bool = True,
) -> None:
    """Record an attempt. `at` is when to try again if the state is `pending`, else when it ended."""
    ours = (deliveries.c.id == delivery.id) & (deliveries.c.lease == delivery.lease)
    when = (
        {"due_at": at}
        if state == DeliveryState.PENDING
        else {"finished_at": at, "payload": _FINISHED_PAYLOAD}
    )
    update = deliveries.update().where(ours, _PENDING).values(attempts=delivery.attempts - (not counts))
    connection.execute(update.values(state=state, error=error, lease=None, **when))


def cancel(connection: sa.Connection, submission_id: str) -> None:
    update = deliveries.update().where(deliveries.c.submission_id == submission_id, _PENDING)
    connection.execute(update.values(state=DeliveryState.CANCELLED))


def cancel_destination(connection: sa.Connection, form_id: int, target: Target, now: int) -> None:
    """Cancel a form's waiting and dead deliveries to a recipient or webhook that it no longer has."""
    update = deliveries.update().where(deliveries.c.form_id == form_id, _unsent_to(target))
    connection.execute(
        update.values(state=DeliveryState.CANCELLED, error=REMOVED, lease=None, finished_at=now)
    )


def _unsent_to(target: Target) -> sa.ColumnElement[bool]:
    return _UNSENT & (deliveries.c.lane == _queue_name(*target))


def withdraw(connection: sa.Connection, id: str, now: int) -> None:
    """Cancel one delivery that is still waiting."""
    update = deliveries.update().where(deliveries.c.id == id, _PENDING)
    connection.execute(update.values(state=DeliveryState.CANCELLED, finished_at=now))


def revive(connection: sa.Connection, submission_id: str, now: int) -> bool:
    """Undo `cancel`. Returns False if the submission never had a delivery."""
    its = deliveries.c.submission_id == submission_id
    update = deliveries.update().where(
        its, deliveries.c.state == DeliveryState.CANCELLED, deliveries.c.error.is_distinct_from(REMOVED)
    )
    connection.execute(update.values(state=DeliveryState.PENDING, due_at=now))
    return connection.scalar(sa.select(deliveries.c.id).where(its, _IS_DELIVERY).limit(1)) is not None


def resend(connection: sa.Connection, id: str, now: int) -> None:
    """Queue a delivery again with no attempts used, unless a worker is sending it right now."""
    idle = deliveries.c.lease.is_(None) | (deliveries.c.due_at <= now)
    update = deliveries.update().where(deliveries.c.id == id, idle)
    connection.execute(update.values(state=DeliveryState.PENDING, attempts=0, due_at=now, finished_at=None))


def readdress(connection: sa.Connection, form_id: int, old: Target, new: Target, now: int) -> None:
    """Point unsent deliveries at `new` instead of `old`. Dead ones stay dead until they are resent."""
    its = (deliveries.c.form_id == form_id) & deliveries.c.submission_id.is_not(None)
    moved = {
        "destination": new.destination,
        "lane": _queue_name(*new),
        "lease": None,
        "attempts": 0,
        "due_at": now,
    }
    connection.execute(deliveries.update().where(its, _unsent_to(old)).values(moved))


def get(connection: sa.Connection, id: str) -> Delivery | None:
    row = connection.execute(deliveries.select().where(deliveries.c.id == id, _IS_DELIVERY)).first()
    return _delivery(row) if row else None


def submission_deliveries(connection: sa.Connection, submission_id: str) -> list[Delivery]:
    query = deliveries.select().where(deliveries.c.submission_id == submission_id, _IS_DELIVERY)
    return list(map(_delivery, connection.execute(query.order_by(deliveries.c.lane))))


def failed_targets(connection: sa.Connection, form_ids: Collection[int]) -> list[tuple[int, Target]]:
    """The recipients and webhooks of these forms that have an unsent delivery with an error."""
    c = deliveries.c
    query = sa.select(c.form_id, c.kind, c.destination).distinct()
    failed = query.where(
        _UNSENT, c.error.is_not(None), c.kind != DeliveryKind.AUTO_REPLY, c.form_id.in_(form_ids)
    )
    return [
        (id, Target(DeliveryKind(kind), destination)) for id, kind, destination in connection.execute(failed)
    ]


def standing_error(connection: sa.Connection, form_id: int, target: Target) -> str | None:
    """A form's latest error at a destination, unless a later delivery there succeeded."""
    c = deliveries.c

    def latest(state: DeliveryState, *conditions: sa.ColumnElement[bool]) -> Any:
        query = deliveries.select().where(c.state == state, c.lane == _queue_name(*target), *conditions)
        return connection.execute(query.order_by(c.due_at.desc()).limit(1)).first()

    if waiting := latest(DeliveryState.PENDING, c.form_id == form_id, c.error.is_not(None)):
        return str(waiting.error)
    given_up, sent = latest(DeliveryState.DEAD, c.form_id == form_id), latest(DeliveryState.SENT)
    return given_up.error if given_up and not (sent and sent.finished_at > given_up.finished_at) else None


def dead(connection: sa.Connection, form_id: int) -> Sequence[str]:
    query = sa.select(deliveries.c.id).where(
        deliveries.c.state == DeliveryState.DEAD, deliveries.c.form_id == form_id
    )
    return connection.scalars(query).all()


def backlog(connection: sa.Connection) -> dict[str, int]:
    """How many deliveries are pending, and how many dead."""
    count = sa.select(sa.func.count()).select_from(deliveries)
    return {
        state: connection.scalar(count.where(deliveries.c.state == state)) or 0
        for state in (DeliveryState.PENDING, DeliveryState.DEAD)
    }
