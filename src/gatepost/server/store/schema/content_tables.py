"""The tables for what the content filter learns."""

import sqlalchemy as sa

from .base import Key, metadata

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
