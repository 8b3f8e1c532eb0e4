"""The tables for workspaces, users, sessions, invitations, API keys and the audit log."""

import sqlalchemy as sa

from .base import Key, Serial, metadata


def _workspace(table: str) -> sa.ForeignKey:
    return sa.ForeignKey("workspaces.slug", name=f"{table}_workspace", ondelete="CASCADE", onupdate="CASCADE")


workspaces = sa.Table(
    "workspaces",
    metadata,
    sa.Column("slug", Key, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
)

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", Key, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("hash", Key, nullable=False, unique=True),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("last_used_at", sa.BigInteger),
    # A checker has a form, an administrator has neither, and any other role has a workspace.
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("workspace", _workspace("api_keys")),
    sa.Column("form_id", sa.ForeignKey("forms.id", name="api_keys_form", ondelete="CASCADE")),
)

users = sa.Table(
    "users",
    metadata,
    sa.Column("id", Key, primary_key=True),
    sa.Column("email", Key, nullable=False, unique=True),
    sa.Column("password_hash", sa.Text, nullable=False),
    sa.Column("digest", sa.Boolean, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("admin", sa.Boolean, nullable=False, server_default=sa.false()),
    # Encrypted under the server's secret. The step is that of the last code taken, which works only once.
    sa.Column("totp_seed", sa.Text),
    sa.Column("totp_step", sa.BigInteger),
)

memberships = sa.Table(
    "memberships",
    metadata,
    sa.Column("user_id", sa.ForeignKey("users.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("workspace", _workspace("memberships"), primary_key=True),
    sa.Column("role", sa.Text, nullable=False),
)

recovery_codes = sa.Table(
    "recovery_codes",
    metadata,
    sa.Column("user_id", sa.ForeignKey("users.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("hash", Key, primary_key=True),
)

password_resets = sa.Table(
    "password_resets",
    metadata,
    sa.Column("hash", Key, primary_key=True),
    sa.Column("user_id", sa.ForeignKey("users.id", ondelete="CASCADE"), nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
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
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("workspace", _workspace("invitations")),
)

audit_log = sa.Table(
    "audit_log",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("created_at", sa.BigInteger, nullable=False, index=True),
    # Names, not foreign keys: an entry outlives the user, key or form that it is about.
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("network", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("workspace", Key),
    sa.Column("target", sa.Text, nullable=False),
    sa.Column("detail", sa.Text, nullable=False),
    sa.Index("audit_log_by_workspace", "workspace", "id"),
)
