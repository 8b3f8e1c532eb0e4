"""Links that let a user choose a new password."""

import secrets

import sqlalchemy as sa

from ....engine.addresses import Address
from ...errors import NotFound
from ...services import Services
from ...store.accounts import users as stored
from .. import audit
from . import passwords, throttles, two_factor, users
from .keys import hash_token
from .throttles import Limit
from .users import User

MINUTES = 60
BY_ADDRESS, BY_ACCOUNT = 10, 3
"""The most requests in an hour."""


def admit(services: Services, email: str, address: Address) -> str:
    """Count a request, whether or not there is such an account. Returns the address to pass to `send`."""
    email = users.checked_email(email)
    limits = [
        Limit(f"reset from {address.sender}", BY_ADDRESS, 3600),
        Limit(f"reset {email}", BY_ACCOUNT, 3600),
    ]
    throttles.count(services, "requests for a link", limits)
    return email


def send(services: Services, email: str) -> None:
    """Mail a link, if there is such an account. Call it after the reply, whose timing then tells nothing."""
    if user := users.find(services, email):
        with services.db.write() as connection:
            users.queue_mail(
                services,
                connection,
                user.email,
                "Choose a new Gatepost password",
                f"Someone asked for a new password for {user.email}.",
                f"This link works once, for {MINUTES} minutes:\n{_link(services, connection, user)}",
                "If that was not you, ignore this. Your password stays as it is.",
            )
        services.wake()


def recover(services: Services, user: User) -> str:
    """For a user who is locked out: turn off two-factor log-in, end their sessions, and return a link."""
    two_factor.clear(services, user)
    with services.db.write() as connection:
        stored.end_sessions(connection, user.id)
        audit.record(services, "user.recover", target=user.email, within=connection)
        return _link(services, connection, user)


def user_of(services: Services, token: str) -> User:
    with services.db.read() as connection:
        return _user_of(services, connection, token)


def finish(services: Services, token: str, password: str) -> None:
    """All the user's links and sessions end. Two-factor log-in stays on, so a mailbox alone opens nothing."""
    password_hash = passwords.hashed(password)
    with services.db.write() as connection:
        stored.hold(connection)
        user = _user_of(services, connection, token)
        users.store_password(connection, user, password_hash)
        audit.record(services, "password.reset", target=user.email, within=connection)


def _link(services: Services, connection: sa.Connection, user: User) -> str:
    token, now = secrets.token_urlsafe(32), services.now()
    stored.add_reset(
        connection, now, hash=hash_token(token), user_id=user.id, expires_at=now + MINUTES * 60_000
    )
    return f"{services.base_url}/console/reset?token={token}"


def _user_of(services: Services, connection: sa.Connection, token: str) -> User:
    if row := stored.user_of_reset(connection, hash_token(token), services.now()):
        return User(*row)
    raise NotFound("This link has expired or has been used. Ask for a new one on the sign-in page.")
