"""Queries over many forms at once, whose cost must not grow with the number of submissions."""

from collections.abc import Collection

import sqlalchemy as sa

from ..models.states import DeliveryState
from .schema import deliveries


def backlog(connection: sa.Connection, form_ids: Collection[int]) -> dict[str, int]:
    """How many of these forms' deliveries are pending, and how many dead."""
    count = sa.select(sa.func.count()).where(deliveries.c.form_id.in_(form_ids))
    return {
        state: connection.scalar(count.where(deliveries.c.state == state)) or 0
        for state in (DeliveryState.PENDING, DeliveryState.DEAD)
    }
