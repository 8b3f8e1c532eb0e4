"""Queries over many forms at once, whose cost must not grow with the number of submissions."""

from collections.abc import Collection

import sqlalchemy as sa

from ..models.records import DAY, moment
from ..models.states import DeliveryState, Outcome
from .schema import daily_counts, deliveries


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
