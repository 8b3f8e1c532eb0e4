"""Workspaces, roles, two-factor log-in and the audit log.

Existing users, keys and invitations become administrators'. A form that names no workspace is in `default`.
"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _user() -> sa.ForeignKey:
    return sa.ForeignKey("users.id", ondelete="CASCADE")


def _workspace(table: str) -> sa.ForeignKey:
    return sa.ForeignKey("workspaces.slug", name=f"{table}_workspace", ondelete="CASCADE", onupdate="CASCADE")


def upgrade() -> None:
    op.create_table(
        "workspaces", sa.Column("slug", Key, primary_key=True), sa.Column("name", sa.Text(), nullable=False)
    )
    op.add_column("users", sa.Column("admin", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("users", sa.Column("totp_seed", sa.Text()))
    op.add_column("users", sa.Column("totp_step", sa.BigInteger()))
    op.execute("UPDATE users SET admin = true")
    for table in ("api_keys", "invitations"):
        op.add_column(table, sa.Column("role", sa.Text()))
        op.execute(sa.table(table, sa.column("role")).update().values(role="administrator"))
        with op.batch_alter_table(table) as batch:
            batch.alter_column("role", nullable=False)
            batch.add_column(sa.Column("workspace", Key, _workspace(table)))
            if table == "api_keys":
                form = sa.ForeignKey("forms.id", name="api_keys_form", ondelete="CASCADE")
                batch.add_column(sa.Column("form_id", sa.Integer(), form))
    op.create_table(
        "memberships",
        sa.Column("user_id", Key, _user(), primary_key=True),
        sa.Column("workspace", Key, _workspace("memberships"), primary_key=True),
        sa.Column("role", sa.Text(), nullable=False),
    )
    op.create_table(
        "recovery_codes",
        sa.Column("user_id", Key, _user(), primary_key=True),
        sa.Column("hash", Key, primary_key=True),
    )
    op.create_table(
        "password_resets",
        sa.Column("hash", Key, primary_key=True),
        sa.Column("user_id", Key, _user(), nullable=False),
        sa.Column("expires_at", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "audit_log",
        sa.Column("id", Serial, primary_key=True),
        sa.Column("created_at", sa.BigInteger(), nullable=False, index=True),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("workspace", Key),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
    )
    op.create_index("audit_log_by_workspace", "audit_log", ["workspace", "id"])
