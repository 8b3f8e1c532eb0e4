"""Signing in and out. A session is a row, so ending it ends it on every node at once."""

import math
import secrets
from collections.abc import Sequence
from typing import Any

from ...engine.addresses import Address
from ..errors import OwnerError
from ..models.records import DAY
from ..services import Services
from ..store import accounts as stored
from ..store.counters import DatabaseCounters
from . import accounts, passwords
from .accounts import User
from .keys import hash_token

DAYS = 30
WINDOW_SECONDS = 900
FAILURES_BY_ADDRESS = 20
FAILURES_BY_ACCOUNT = 10


class WrongPassword(OwnerError):
    status = 403
    slug = "wrong-password"

    def __init__(self) -> None:
        super().__init__("That e-mail address and password do not match.")


def authenticate(services: Services, email: str, password: str, address: Address, device: str = "") -> User:
    """Raises WrongPassword or Throttled.

    `device` is what `device_token` gave this browser. Its failures are counted apart from the account's, so
    that a stranger who guesses cannot lock the owner out.
    """
    user = accounts.find(services, email)
    known = user is not None and services.keys.unsign(_purpose(user), device) is not None
    # With the hash in the key, a reset from the command line also lifts the account's lock.
    account = f"{email.strip().lower()} {user.password_hash if user else ''}"
    limits = {f"address {address.sender}": FAILURES_BY_ADDRESS, f"account {account}": FAILURES_BY_ACCOUNT}
    if known:
        limits = {f"device {device}": FAILURES_BY_ACCOUNT}
    keys = {f"login:{services.keys.hash(name)}": limit for name, limit in limits.items()}
    counters = DatabaseCounters(services.db, services.clock)
    # Counted first and given back on success, so that guesses sent together cannot all slip under the limit.
    for key, limit in keys.items():
        count, left = counters.add(key, WINDOW_SECONDS)
        if count > limit:
            raise passwords.Throttled(f"Too many wrong passwords. Try again in {math.ceil(left / 60)} min.")
    if not passwords.is_right(password, user.password_hash if user else None) or user is None:
        raise WrongPassword
    for key in keys:
        counters.add(key, WINDOW_SECONDS, -1)
    return user


def device_token(services: Services, user: User) -> str:
    return services.keys.sign(_purpose(user), secrets.token_hex(8))


def _purpose(user: User) -> str:
    return f"device {user.password_hash}"


def start(services: Services, user: User, agent: str, address: Address) -> str:
    """The token for the browser. Its hash is the session's id."""
    token, now = secrets.token_urlsafe(32), services.now()
    with services.db.write() as connection:
        stored.hold(connection)
        # The password may have been reset while the old one was being checked.
        current = stored.by_email(connection, user.email)
        if current is None or current.password_hash != user.password_hash:
            raise WrongPassword
        stored.add_session(
            connection,
            hash=hash_token(token),
            user_id=user.id,
            created_at=now,
            expires_at=now + DAYS * DAY,
            agent=agent,
            network=address.coarse,
        )
    return token


def user_of(services: Services, token: str) -> User | None:
    with services.db.read() as connection:
        row = stored.user_of_session(connection, hash_token(token), services.now())
    return User(*row) if row else None


def of(services: Services, user: User) -> Sequence[Any]:
    with services.db.read() as connection:
        return stored.sessions_of(connection, user.id, services.now())


def end(services: Services, user: User, id: str) -> None:
    if id.isalnum():
        with services.db.write() as connection:
            stored.end_session(connection, user.id, id)
