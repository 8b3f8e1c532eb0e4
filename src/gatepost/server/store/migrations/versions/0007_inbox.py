"""Unread and done, notes, steps that can be undone, and the columns that users pick for the table."""

import time

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _owned_by(column: str) -> sa.ForeignKey:
    return sa.ForeignKey(column, ondelete="CASCADE")


def upgrade() -> None:
    op.create_table(
        "triage",
        sa.Column("submission_id", Key, _owned_by("submissions.id"), primary_key=True),
        sa.Column("form_id", sa.Integer(), nullable=False),
        sa.Column("state", Key, nullable=False),
        sa.Column("note", sa.Text()),
    )
    op.create_index("triage_by_state", "triage", ["form_id", "state", "submission_id"])
    op.create_table(
        "read_marks",
        sa.Column("form_id", sa.Integer(), _owned_by("forms.id"), primary_key=True),
        sa.Column("read_to", Key, nullable=False),
    )
    op.create_table(
        "undo_steps",
        sa.Column("id", Key, primary_key=True),
        sa.Column("user_id", Key, _owned_by("users.id"), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("changes", sa.Text(), nullable=False),
    )
    op.create_table(
        "table_columns",
        sa.Column("form_id", sa.Integer(), _owned_by("forms.id"), primary_key=True),
        sa.Column("user_id", Key, _owned_by("users.id"), primary_key=True),
        sa.Column("names", sa.Text(), nullable=False),
    )
    # What is already in an inbox counts as read. An imported row can be dated ahead of the clock, and the
    # mark must not be, or new posts would arrive as read.
    op.execute(
        sa.text(
            "INSERT INTO read_marks (form_id, read_to) SELECT id, COALESCE((SELECT id FROM submissions "
            "WHERE form_id = forms.id AND status = 'inbox' AND id < :now ORDER BY id DESC LIMIT 1), '') "
            "FROM forms"
        ).bindparams(now=f"{time.time_ns() // 1000:013x}")
    )
