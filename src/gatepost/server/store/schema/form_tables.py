"""The tables for forms, and the names that resolve to them."""

import sqlalchemy as sa

from .base import Key, metadata

forms = sa.Table(
    "forms",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("lessons_version", sa.Integer, nullable=False),
    sa.Column("spec", sa.Text, nullable=False),
    # Tokens and counters are bound to the id, so a new form must never get a deleted one's.
    sqlite_autoincrement=True,
)

form_names = sa.Table(
    "form_names",
    metadata,
    sa.Column("name", Key, primary_key=True),
    sa.Column("form_id", sa.ForeignKey("forms.id", ondelete="CASCADE"), nullable=False),
)
training_examples = sa.Table(
    "lessons",
    metadata,
    # No foreign key: what was learned from spam outlives the spam's pruning.
    sa.Column("submission_id", Key, primary_key=True),
    sa.Column("form_id", sa.ForeignKey("forms.id", ondelete="CASCADE"), nullable=False, index=True),
    sa.Column("created_at", sa.BigInteger, nullable=False, index=True),
    sa.Column("is_spam", sa.Boolean, nullable=False),
    sa.Column("mailbox", Key),
    sa.Column("trace", sa.LargeBinary, nullable=False),
)
