"""When a submission was moved, who sent held ones, and which receipts await a challenge's answer."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column("submissions", sa.Column("moved_at", sa.BigInteger()))
    op.add_column("submissions", sa.Column("sender", Key))
    op.add_column("receipts", sa.Column("challenged_at", sa.BigInteger()))
    op.execute("CREATE INDEX receipts_challenged ON receipts (submission_id) WHERE challenged_at IS NOT NULL")
    op.execute(
        "UPDATE receipts SET challenged_at = (SELECT created_at FROM submissions "
        "WHERE id = receipts.submission_id AND spam_reason = 'challenge')"
    )
    # A label's time was kept only with its training example.
    op.execute(
        "UPDATE submissions SET moved_at = (SELECT created_at FROM lessons WHERE submission_id = "
        "submissions.id) WHERE id IN (SELECT submission_id FROM lessons)"
    )
