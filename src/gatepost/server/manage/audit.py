"""The audit log: who signed in, exported, deleted or changed something. It never holds a field's value."""

import logging
from typing import Any

import sqlalchemy as sa

from ..errors import DatabaseError
from ..models.access import Permission, Place
from ..models.form import Form
from ..models.records import DAY, iso
from ..services import Services
from ..store.accounts import audit
from . import access, paging

log = logging.getLogger("gatepost")

KEEP_DAYS = 400


def record(
    services: Services,
    action: str,
    place: Place | None = None,
    *,
    target: str = "",
    detail: str = "",
    within: sa.Connection | None = None,
) -> None:
    """Log what the current actor did, as `noun.verb`.

    `place` is the form or workspace concerned. Without one, only administrators see the entry. Inside a
    transaction, pass its connection as `within`, so that the entry is committed or rolled back with the
    change.
    """
    actor, now = access.current(), services.now()
    entry = {
        "created_at": now,
        "actor": actor.name,
        "network": actor.network,
        "action": action,
        "workspace": place.spec.workspace if isinstance(place, Form) else place,
        "target": _printable(target or (place.spec.slug if isinstance(place, Form) else "")),
        "detail": _printable(detail),
    }
    if within is not None:
        audit.add(within, **entry)
        return
    try:
        with services.db.write() as connection:
            audit.prune(connection, now - KEEP_DAYS * DAY)
            audit.add(connection, **entry)
    except DatabaseError:
        # On a full disk, an owner must still be able to export and delete.
        log.error("The audit log could not be written: %s", entry)


def page(
    services: Services, workspace: str | None, cursor: str | None, limit: int
) -> tuple[list[dict[str, Any]], str | None]:
    """A page of entries, newest first, from one workspace or from all that the actor manages."""
    paging.check_cursor(cursor, paging.NUMBER)
    slugs = access.workspaces_with(Permission.MANAGE)
    if workspace:
        slugs = [access.workspace_named(services, workspace, Permission.MANAGE)]
    with services.db.read() as connection:
        rows = audit.page(connection, slugs, int(cursor) if cursor else None, limit + 1)
    items = [row._asdict() | {"created_at": iso(row.created_at)} for row in rows[:limit]]
    return items, str(items[-1]["id"]) if len(rows) > limit else None


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text[:500]))
