"""A form's monthly quota of real messages."""

import sqlalchemy as sa

from . import daily_counts


def remaining(connection: sa.Connection, form_id: int, quota: int, now: int) -> int:
    """How many more real messages the form may deliver this month. Exact while the form's lock is held."""
    return max(0, quota - daily_counts.inbox_this_month(connection, form_id, now))


def is_used_up(connection: sa.Connection, form_id: int, quota: int | None, now: int) -> bool:
    return quota is not None and not remaining(connection, form_id, quota, now)
