"""The tables for what owners do in the inbox. A new post writes to none of them."""

import sqlalchemy as sa

from .base import Key, metadata

triage = sa.Table(
    "triage",
    metadata,
    sa.Column("submission_id", sa.ForeignKey("submissions.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("form_id", sa.Integer, nullable=False),
    sa.Column("state", Key, nullable=False),
    sa.Column("note", sa.Text),
    sa.Index("triage_by_state", "form_id", "state", "submission_id"),
)

read_marks = sa.Table(
    "read_marks",
    metadata,
    sa.Column("form_id", sa.ForeignKey("forms.id", ondelete="CASCADE"), primary_key=True),
    # A submission with no row in `triage` is read if its id is at most this one, else unread.
    sa.Column("read_to", Key, nullable=False),
)

undo_steps = sa.Table(
    "undo_steps",
    metadata,
    sa.Column("id", Key, primary_key=True),
    sa.Column("user_id", sa.ForeignKey("users.id", ondelete="CASCADE"), nullable=False),
    sa.Column("summary", sa.Text, nullable=False),
    # JSON: ids and their earlier states, and nothing that a visitor wrote.
    sa.Column("changes", sa.Text, nullable=False),
)

table_columns = sa.Table(
    "table_columns",
    metadata,
    sa.Column("form_id", sa.ForeignKey("forms.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("user_id", sa.ForeignKey("users.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("names", sa.Text, nullable=False),
)
