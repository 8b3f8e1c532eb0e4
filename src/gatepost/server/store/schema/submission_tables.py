"""The tables for submissions, their files and their receipts."""

import sqlalchemy as sa

from .base import Key, Serial, metadata


def _partial(name: str, *columns: str, where: str) -> sa.Index:
    """A partial index of held submissions, so that storing a real message does not update it."""
    on_sqlite = sa.text(where.replace("true", "1"))
    return sa.Index(
        name, "form_id", "status", *columns, sqlite_where=on_sqlite, postgresql_where=sa.text(where)
    )


submissions = sa.Table(
    "submissions",
    metadata,
    sa.Column("seq", Serial, primary_key=True),
    sa.Column("id", Key, nullable=False, unique=True),
    sa.Column("form_id", sa.ForeignKey("forms.id", ondelete="CASCADE"), nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("status", Key, nullable=False),
    sa.Column("spam_reason", Key),
    sa.Column("doubtful", sa.Boolean, nullable=False),
    sa.Column("label", sa.Text),
    sa.Column("score", sa.Integer, nullable=False),
    sa.Column("content_score", sa.Double),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("findings", sa.Text, nullable=False),
    sa.Column("meta", sa.Text, nullable=False),
    sa.Column("fields", sa.Text, nullable=False),
    # When it last changed folder or spam reason, or was deleted. Null if it never has.
    sa.Column("moved_at", sa.BigInteger),
    # On held posts only: a keyed hash of the IP address, so that eviction can find a flooder's rows.
    sa.Column("sender", Key),
    sa.Index("submissions_by_status", "form_id", "status", "id"),
    _partial("submissions_by_reason", "spam_reason", "id", where="spam_reason IS NOT NULL"),
    _partial("submissions_in_doubt", "doubtful", "id", "spam_reason", where="doubtful = true"),
    sqlite_autoincrement=True,
)

files = sa.Table(
    "files",
    metadata,
    sa.Column("id", Key, primary_key=True),
    # A file that has lost its submission waits here until its bytes are deleted too.
    sa.Column("submission_id", sa.ForeignKey("submissions.id", ondelete="SET NULL"), index=True),
    sa.Column("position", sa.Integer, nullable=False),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("stored", sa.Boolean, nullable=False),
    sa.Column("names", sa.Text, nullable=False),
)

_CHALLENGED = sa.text("challenged_at IS NOT NULL")

receipts = sa.Table(
    "receipts",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("submission_id", Key, nullable=False),
    sa.Column("digest", Key, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
    # Set while the post's challenge is unanswered, whether the post is real or spam.
    sa.Column("challenged_at", sa.BigInteger),
    sa.Index("receipts_challenged", "submission_id", sqlite_where=_CHALLENGED, postgresql_where=_CHALLENGED),
    sqlite_with_rowid=False,
)
