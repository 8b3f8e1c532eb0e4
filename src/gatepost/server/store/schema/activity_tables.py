"""The tables for the gate log, counts, notices and the state that nodes share."""

import sqlalchemy as sa

from .base import Key, Serial, metadata

events = sa.Table(
    "events",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("form_id", sa.Integer, nullable=False),
    sa.Column("minute", sa.Integer, nullable=False),
    sa.Column("gate", Key, nullable=False),
    sa.Column("outcome", Key, nullable=False),
    sa.Column("reason", Key, nullable=False),
    sa.Column("network", Key, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("last_at", sa.BigInteger, nullable=False),
    sa.Column("count", sa.BigInteger, nullable=False),
    sa.Column("origin", sa.Text),
    sa.Column("agent", sa.Text),
    sa.Column("submission_id", Key),
    sa.UniqueConstraint("form_id", "minute", "gate", "outcome", "reason", "network", name="events_once"),
    sa.Index("events_by_form", "form_id", "id"),
)

daily_counts = sa.Table(
    "tallies",
    metadata,
    sa.Column("form_id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("day", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("outcome", Key, primary_key=True),
    sa.Column("reason", Key, primary_key=True),
    # `arrived` only grows, as a metric must. Labels and releases go into `moved`.
    sa.Column("arrived", sa.BigInteger, nullable=False),
    sa.Column("moved", sa.BigInteger, nullable=False),
)

notices = sa.Table(
    "notices",
    metadata,
    sa.Column("form_id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("kind", Key, primary_key=True),
    sa.Column("detail", sa.Text, nullable=False),
    sa.Column("last_at", sa.BigInteger, nullable=False),
)

counters = sa.Table(
    "counters",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("count", sa.BigInteger, nullable=False),
    sa.Column("holder", sa.Text),
    sa.Column("expires_at", sa.BigInteger, nullable=False, index=True),
    sqlite_with_rowid=False,
)

checkpoints = sa.Table(
    "marks",
    metadata,
    sa.Column("name", Key, primary_key=True),
    sa.Column("value", sa.BigInteger, nullable=False),
)
