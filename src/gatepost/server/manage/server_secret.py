"""Checks that all nodes on a database share one secret. Otherwise they reject each other's tokens."""

import logging

import sqlalchemy as sa

from ...engine.tokens import Keys
from ..errors import Invalid
from ..services import Services
from ..store import checkpoints
from ..store.database import lock
from . import stored_secrets
from .warnings.delivery_warnings import UNLOCK

log = logging.getLogger("gatepost")

_CHECKPOINT = "secret"
_LOCK = 0x7365_6372


def fingerprint(keys: Keys) -> int:
    return int.from_bytes(keys.derive("fingerprint")[:6])


def record(connection: sa.Connection, keys: Keys) -> None:
    """Save the fingerprint of `keys` in the database, and encrypt any stored secret that is in plain text."""
    checkpoints.change(connection, _CHECKPOINT, fingerprint(keys))
    stored_secrets.encrypt_all(connection, keys)


def check(services: Services) -> None:
    """At start-up, check the secret key against the database's, and re-encrypt stored secrets under it."""
    _check_fingerprint(services)
    stored_secrets.reencrypt(services)
    if locked := stored_secrets.locked(services):
        log.warning("The secret key has changed, so these cannot be read: %s. %s", "; ".join(locked), UNLOCK)


def _check_fingerprint(services: Services) -> None:
    """Refuse a generated key that differs from the database's. One that the operator set replaces it."""
    if services.db.is_sqlite:
        return
    ours = fingerprint(services.keys)
    with services.db.read() as connection:
        if checkpoints.get(connection, _CHECKPOINT) == ours:
            return
    with services.db.write() as connection:
        lock(connection, _LOCK)
        if checkpoints.get(connection, _CHECKPOINT) not in (0, ours):
            if not services.settings.secret_key:
                raise Invalid(
                    "This database is in use with another secret. Set GATEPOST_SECRET_KEY to the same value "
                    "on every node. If the first node generated its own, it is the file `secret` in that "
                    "node's data folder."
                )
            log.warning(
                "GATEPOST_SECRET_KEY is not the secret that this database was last used with. Until every "
                "node has the same one, they reject each other's tokens and count limits apart."
            )
        record(connection, services.keys)
