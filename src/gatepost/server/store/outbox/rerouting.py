"""Moves a form's unsent mail to the recipients that its changed rules choose."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from ...models.records import Target
from ...models.states import DeliveryKind, DeliveryState, Status
from ..schema import deliveries, submissions
from . import outbox

_d = deliveries.c
_UNSENT = (DeliveryState.PENDING, DeliveryState.DEAD)


def reroute(
    connection: sa.Connection,
    form_id: int,
    recipients_for: Callable[[Mapping[str, Any]], Sequence[str]],
    now: int,
) -> None:
    """Cancel mail to someone who would no longer get its message, and queue it for those who now would."""
    mail = (_d.form_id == form_id) & (_d.kind == DeliveryKind.MAIL)
    waiting = sa.select(_d.submission_id).where(mail, _d.state.in_(_UNSENT))
    messages = sa.select(submissions.c.id, submissions.c.fields).where(
        submissions.c.id == sa.bindparam("id"), submissions.c.status == Status.INBOX
    )
    for id in connection.scalars(waiting.distinct()).all():
        if not (message := connection.execute(messages, {"id": id}).first()):
            continue
        wanted = recipients_for(json.loads(message.fields))
        its = [one for one in outbox.submission_deliveries(connection, id) if one.kind == DeliveryKind.MAIL]
        if stale := [one.id for one in its if one.state in _UNSENT and one.destination not in wanted]:
            cancelled = {"state": DeliveryState.CANCELLED, "error": outbox.REMOVED, "lease": None}
            connection.execute(
                deliveries.update().where(_d.id.in_(stale)).values(finished_at=now, **cancelled)
            )
            served = {one.destination for one in its if one.state != DeliveryState.CANCELLED}
            targets = [Target(DeliveryKind.MAIL, address) for address in wanted if address not in served]
            outbox.add(connection, outbox.rows_for(form_id, id, targets, now))
