"""An index for the newest labels of all forms."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_index(op.f("ix_lessons_created_at"), "lessons", ["created_at"])
