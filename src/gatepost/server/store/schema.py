"""The tables as they are today. A change here needs a migration; a test compares the two.

The search index is not here: it is derived, differs by database, and is `search.py`'s alone.
"""

import sqlalchemy as sa

metadata = sa.MetaData()

# SQLite numbers rows by itself only for a key of exactly the type INTEGER.
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
# Ids sort by time only byte by byte, which is also PostgreSQL's quickest comparison.
Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _partial(name: str, *columns: str, where: str) -> sa.Index:
    """An index of held submissions only, which costs a real message nothing."""
    on_sqlite = sa.text(where.replace("true", "1"))
    return sa.Index(
        name, "form_id", "status", *columns, sqlite_where=on_sqlite, postgresql_where=sa.text(where)
    )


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

receipts = sa.Table(
    "receipts",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("submission_id", Key, nullable=False),
    sa.Column("digest", Key, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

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

training_examples = sa.Table(
    "lessons",
    metadata,
    # No foreign key: what was learned from spam outlives the spam's pruning.
    sa.Column("submission_id", Key, primary_key=True),
    sa.Column("form_id", sa.ForeignKey("forms.id", ondelete="CASCADE"), nullable=False, index=True),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("is_spam", sa.Boolean, nullable=False),
    sa.Column("mailbox", Key),
    sa.Column("trace", sa.LargeBinary, nullable=False),
)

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

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", Key, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("hash", Key, nullable=False, unique=True),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("last_used_at", sa.BigInteger),
)

checkpoints = sa.Table(
    "marks",
    metadata,
    sa.Column("name", Key, primary_key=True),
    sa.Column("value", sa.BigInteger, nullable=False),
)

users = sa.Table(
    "users",
    metadata,
    sa.Column("id", Key, primary_key=True),
    sa.Column("email", Key, nullable=False, unique=True),
    sa.Column("password_hash", sa.Text, nullable=False),
    sa.Column("digest", sa.Boolean, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
)

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("hash", Key, primary_key=True),
    sa.Column("user_id", sa.ForeignKey("users.id", ondelete="CASCADE"), nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
    sa.Column("agent", sa.Text, nullable=False),
    sa.Column("network", sa.Text, nullable=False),
)

invitations = sa.Table(
    "invitations",
    metadata,
    sa.Column("hash", Key, primary_key=True),
    # The set-up link has neither: whoever opens it chooses the address.
    sa.Column("email", Key),
    sa.Column("invited_by", sa.ForeignKey("users.id", ondelete="CASCADE")),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
)
