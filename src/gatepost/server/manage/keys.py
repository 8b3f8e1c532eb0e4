"""Management keys."""

import hashlib
import hmac
import secrets
from typing import Any

from ..errors import Invalid, NotFound
from ..models.records import iso
from ..services import Services
from ..settings import reveal
from ..store import api_keys

_TOUCH_EVERY = 60_000


def create(services: Services, name: str) -> dict[str, Any]:
    """The reply holds the key itself, which is not kept and cannot be shown again."""
    name = name.strip()
    if not 0 < len(name) <= 100 or not name.isprintable():
        raise Invalid("name: give the key a name of up to 100 characters")
    id, key = secrets.token_hex(4), "gp_" + secrets.token_urlsafe(32)
    with services.db.write() as connection:
        api_keys.add(connection, id, name, hash_token(key), services.now())
    return {"id": id, "name": name, "key": key}


def listed(services: Services) -> list[dict[str, Any]]:
    with services.db.read() as connection:
        return [
            {
                "id": row.id,
                "name": row.name,
                "created_at": iso(row.created_at),
                "last_used_at": iso(row.last_used_at) if row.last_used_at else None,
            }
            for row in api_keys.listed(connection)
        ]


def revoke(services: Services, id: str) -> None:
    with services.db.write() as connection:
        if not (id.isalnum() and api_keys.delete(connection, id)):
            raise NotFound(f"There is no key {id!r}.")


def is_valid(services: Services, key: str) -> bool:
    hashed, admin = hash_token(key), reveal(services.settings.admin_token)
    if admin and hmac.compare_digest(hashed, hash_token(admin)):
        return True
    with services.db.read() as connection:
        row = api_keys.find(connection, hashed)
    if row and services.now() - (row.last_used_at or 0) > _TOUCH_EVERY:
        with services.db.write(durable=False) as connection:
            api_keys.touch(connection, row.id, services.now())
    return row is not None


def hash_token(token: str) -> str:
    """A key, session or link is 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(token.encode("utf-8", "surrogatepass")).hexdigest()
