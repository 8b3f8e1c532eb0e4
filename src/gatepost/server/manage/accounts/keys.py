"""API keys. Each has a role: on the whole server, in one workspace, or as the checker of one form."""

import hashlib
import hmac
import secrets
from contextlib import suppress
from typing import Any

from ...errors import DatabaseError, Invalid, NotFound
from ...models.access import WORKSPACE_ROLES, Actor, Permission, Place, Role
from ...models.form import Form
from ...models.records import iso
from ...services import Services
from ...settings import reveal
from ...store.accounts import api_keys, workspaces
from .. import access, audit

_TOUCH_EVERY = 60_000


def create(
    services: Services,
    name: str,
    role: str | None = None,
    workspace: str | None = None,
    form: str | None = None,
) -> dict[str, Any]:
    """Create a key; with `name` alone, an administrator's. The result is the only place that shows it."""
    granted, place = _grant(services, role, workspace, form)
    name = name.strip()
    if not 0 < len(name) <= 100 or not name.isprintable():
        raise Invalid("name: give the key a name of up to 100 characters")
    id = secrets.token_hex(4)
    # Some of Akismet's clients send a checker's key as a label of the host name.
    key = "gp-" + secrets.token_hex(30) if granted is Role.CHECKER else "gp_" + secrets.token_urlsafe(32)
    with services.db.write() as connection:
        if isinstance(place, str):
            workspaces.hold(connection, place)
        api_keys.add(
            connection,
            id=id,
            name=name,
            hash=hash_token(key),
            created_at=services.now(),
            role=granted,
            workspace=place if isinstance(place, str) else None,
            form_id=place.id if isinstance(place, Form) else None,
        )
        audit.record(
            services, "key.create", place, target=_title(name, id), detail=granted, within=connection
        )
    return {"id": id, "name": name, "key": key, **_described(granted, place)}


def listed(services: Services) -> list[dict[str, Any]]:
    """The keys that the actor manages."""
    with services.db.read() as connection:
        rows = [(row, _place_of(services, row)) for row in api_keys.listed(connection)]
    actor = access.current()
    return [
        {
            "id": row.id,
            "name": row.name,
            "created_at": iso(row.created_at),
            "last_used_at": iso(row.last_used_at) if row.last_used_at else None,
            **_described(row.role, place),
        }
        for row, place in rows
        if actor.admin or (place and actor.can(Permission.MANAGE, place))
    ]


def revoke(services: Services, id: str) -> None:
    access.authorize(services, Permission.MANAGE, "/keys/{id}", {"id": id})
    with services.db.write() as connection:
        if not (row := api_keys.delete(connection, id)):
            raise NotFound("There is no such key.")
        place = _place_of(services, row)
        audit.record(services, "key.revoke", place, target=_title(row.name, id), within=connection)


def actor_of(services: Services, key: str, network: str = "") -> Actor | None:
    """The actor that an API key or the admin token stands for. None if it is not valid."""
    hashed, admin = hash_token(key), reveal(services.settings.admin_token)
    if admin and hmac.compare_digest(hashed, hash_token(admin)):
        return Actor("the admin token", admin=True, network=network)
    with services.db.read() as connection:
        row = api_keys.find(connection, hashed)
    if row is None:
        return None
    if services.now() - (row.last_used_at or 0) > _TOUCH_EVERY:
        # On a full disk, a key must still be able to read and export.
        with suppress(DatabaseError), services.db.write(durable=False) as connection:
            api_keys.touch(connection, row.id, services.now())
    return Actor(
        f"key {_title(row.name, row.id)}",
        admin=row.role == Role.ADMINISTRATOR,
        roles={row.workspace: Role(row.role)} if row.workspace else {},
        key_id=row.id,
        checks_form=row.form_id,
        network=network,
    )


def hash_token(token: str) -> str:
    """Hash an API key, session token or link token for storage.

    Each is at least 240 random bits, so a slow password hash would add nothing.
    """
    return hashlib.sha256(token.encode("utf-8", "surrogatepass")).hexdigest()


def _grant(
    services: Services, role: str | None, workspace: str | None, form: str | None
) -> tuple[Role, Place | None]:
    """Check a new key's role and scope. The actor must manage that scope, so a key cannot escalate rights."""
    if workspace is None and form is None and role in (None, Role.ADMINISTRATOR):
        access.require(Permission.ADMINISTER)
        return Role.ADMINISTRATOR, None
    if role == Role.CHECKER and form is not None and workspace is None:
        return Role.CHECKER, access.form_named(services, form, Permission.MANAGE)
    if role and role in WORKSPACE_ROLES and workspace is not None and form is None:
        return Role(role), access.workspace_named(services, workspace, Permission.MANAGE)
    raise Invalid("role: give viewer, member or manager with a workspace, or checker with a form")


def _place_of(services: Services, row: Any) -> Place | None:
    place: Place | None = row.workspace or services.forms.by_id(row.form_id or 0)
    return place


def _described(role: str, place: Place | None) -> dict[str, Any]:
    if isinstance(place, Form):
        return {"role": role, "workspace": place.spec.workspace, "form": place.spec.slug}
    return {"role": role, "workspace": place, "form": None}


def _title(name: str, id: str) -> str:
    return f"{name} ({id})"
