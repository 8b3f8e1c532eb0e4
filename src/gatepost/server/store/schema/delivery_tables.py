"""The tables for the outbox."""

import sqlalchemy as sa

from .base import Key, metadata

deliveries = sa.Table(
    "deliveries",
    metadata,
    sa.Column("id", Key, primary_key=True),
    sa.Column("form_id", sa.ForeignKey("forms.id", ondelete="CASCADE")),
    sa.Column("submission_id", sa.ForeignKey("submissions.id", ondelete="CASCADE"), index=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("destination", sa.Text, nullable=False),
    sa.Column("payload", sa.Text),
    sa.Column("state", Key, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("due_at", sa.BigInteger, nullable=False),
    sa.Column("finished_at", sa.BigInteger),
    sa.Column("error", sa.Text),
    sa.Column("lane", Key, nullable=False),
    sa.Column("lease", sa.Text),
    sa.Index("deliveries_by_lane", "state", "lane", "due_at"),
)
