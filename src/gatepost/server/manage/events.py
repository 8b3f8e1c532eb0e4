"""Reading the gate log."""

from typing import Any

from ..services import Services
from ..store import events
from . import paging


def page(
    services: Services, form_id: int, cursor: str | None, limit: int
) -> tuple[list[dict[str, Any]], str | None]:
    """Newest first. `gate_log.NO_FORM` has the posts that reached no form."""
    paging.check_cursor(cursor, paging.NUMBER)
    services.log.flush()
    with services.db.read() as connection:
        items = events.page(connection, form_id, int(cursor) if cursor else None, limit + 1)
    return items[:limit], str(items[limit - 1]["id"]) if len(items) > limit else None
