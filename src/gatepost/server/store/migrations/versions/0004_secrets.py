"""Mail settings, and pauses in delivery.

A migration has no key, so the secrets in existing forms are encrypted by `manage/server_secret.py`.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "delivery_pauses",
        sa.Column("name", Key, primary_key=True),
        sa.Column("error", sa.Text, nullable=False),
        sa.Column("remedy", sa.Text, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("since", sa.BigInteger, nullable=False),
        sa.Column("retry_at", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "mail_settings",
        sa.Column("name", Key, primary_key=True),
        sa.Column("account", sa.Text, nullable=False),
    )
