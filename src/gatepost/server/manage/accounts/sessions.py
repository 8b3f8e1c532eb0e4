"""Signing in and out. A session is a row, so ending it ends it on every node at once."""

import secrets
from collections.abc import Sequence
from typing import Any

from ....engine.addresses import Address
from ...errors import OwnerError
from ...models.records import DAY
from ...services import Services
from ...store.accounts import users as stored_users
from . import passwords, throttles, users
from .keys import hash_token
from .throttles import Limit
from .users import User

DAYS = 30
PENDING_SECONDS = 600
WINDOW_SECONDS = 900
FAILURES_BY_IP = 20
FAILURES_BY_ACCOUNT = 10


class WrongPassword(OwnerError):
    status = 403
    slug = "wrong-password"

    def __init__(self) -> None:
        super().__init__("That e-mail address and password do not match.")


def authenticate(services: Services, email: str, password: str, address: Address, device: str = "") -> User:
    """Check an e-mail address and password. Raises WrongPassword or Throttled.

    `device` is the cookie that `device_token` gave this browser. A known device's failures are counted apart
    from the account's, so that a stranger's guesses cannot lock the owner out.
    """
    user = users.find(services, email)
    known = user is not None and services.keys.unsign(_device_purpose(user), device) is not None
    # With the hash in the key, a reset from the command line also lifts the account's lock.
    account = f"{email.strip().lower()} {user.password_hash if user else ''}"
    limits = {f"address {address.sender}": FAILURES_BY_IP, f"account {account}": FAILURES_BY_ACCOUNT}
    if known:
        limits = {f"device {device}": FAILURES_BY_ACCOUNT}
    counted = [Limit(name, most, WINDOW_SECONDS) for name, most in limits.items()]
    with throttles.count_failures(services, "wrong passwords", counted):
        if not passwords.verify(password, user.password_hash if user else None) or user is None:
            raise WrongPassword
    return user


def pending_token(services: Services, user: User) -> str:
    """A short-lived token that proves the password was right, while the second factor is asked for."""
    return services.keys.sign(f"pending {user.password_hash}", f"{user.id}.{services.now()}")


def pending_user(services: Services, token: str) -> User | None:
    id = token.partition(".")[0]
    with services.db.read() as connection:
        row = stored_users.by_id(connection, id) if id.isalnum() else None
    if not (row and (text := services.keys.unsign(f"pending {row.password_hash}", token))):
        return None
    return User(*row) if services.now() - int(text.partition(".")[2]) < PENDING_SECONDS * 1000 else None


def device_token(services: Services, user: User) -> str:
    return services.keys.sign(_device_purpose(user), secrets.token_hex(8))


def _device_purpose(user: User) -> str:
    return f"device {user.password_hash}"


def start(services: Services, user: User, agent: str, address: Address) -> str:
    """Create a session, and return the token for its cookie. The token's hash is the session's id."""
    token, now = secrets.token_urlsafe(32), services.now()
    with services.db.write() as connection:
        stored_users.hold(connection)
        # The password may have been reset while the old one was being checked.
        current = stored_users.by_email(connection, user.email)
        if current is None or current.password_hash != user.password_hash:
            raise WrongPassword
        stored_users.add_session(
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
        row = stored_users.user_of_session(connection, hash_token(token), services.now())
    return User(*row) if row else None


def user_sessions(services: Services, user: User) -> Sequence[Any]:
    with services.db.read() as connection:
        return stored_users.sessions_of(connection, user.id, services.now())


def end(services: Services, user: User, id: str) -> None:
    if id.isalnum():
        with services.db.write() as connection:
            stored_users.end_session(connection, user.id, id)
