"""The tables for the outbox, its pauses and the mail account."""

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

delivery_pauses = sa.Table(
    "delivery_pauses",
    metadata,
    sa.Column("name", Key, primary_key=True),
    sa.Column("error", sa.Text, nullable=False),
    sa.Column("remedy", sa.Text, nullable=False),
    sa.Column("failures", sa.Integer, nullable=False),
    sa.Column("since", sa.BigInteger, nullable=False),
    sa.Column("retry_at", sa.BigInteger, nullable=False),
)

mail_settings = sa.Table(
    "mail_settings",
    metadata,
    sa.Column("name", Key, primary_key=True),
    sa.Column("account", sa.Text, nullable=False),
)
