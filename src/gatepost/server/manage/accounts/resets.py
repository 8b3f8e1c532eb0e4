"""Links that let a user choose a new password."""

import secrets

import sqlalchemy as sa

from ....engine.addresses import Address
from ...errors import NotFound
from ...services import Services
from ...store.accounts import users as stored_users
from .. import audit
from . import passwords, throttles, two_factor, users
from .keys import hash_token
from .throttles import Limit
from .users import User

MINUTES = 60
MAX_BY_IP, MAX_BY_ACCOUNT = 10, 3
"""The most requests in an hour."""


def count_request(services: Services, email: str, address: Address) -> str:
    """Apply the rate limits, whether or not the account exists. Returns the e-mail address for `send`."""
    email = users.checked_email(email)
    limits = [
        Limit(f"reset from {address.sender}", MAX_BY_IP, 3600),
        Limit(f"reset {email}", MAX_BY_ACCOUNT, 3600),
    ]
    throttles.count(services, "requests for a link", limits)
    return email


def send(services: Services, email: str) -> None:
    """Mail a link, if the account exists. Call it after responding, so that timing does not reveal that."""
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
        stored_users.end_sessions(connection, user.id)
        audit.record(services, "user.recover", target=user.email, within=connection)
        return _link(services, connection, user)


def user_of(services: Services, token: str) -> User:
    with services.db.read() as connection:
        return _user_of(services, connection, token)


def finish(services: Services, token: str, password: str) -> None:
    """Set the new password, and end the user's sessions and other reset links.

    Two-factor log-in stays on, so access to the mailbox is not enough to take over the account.
    """
    password_hash = passwords.hashed(password)
    with services.db.write() as connection:
        stored_users.hold(connection)
        user = _user_of(services, connection, token)
        users.store_password(connection, user, password_hash)
        audit.record(services, "password.reset", target=user.email, within=connection)


def _link(services: Services, connection: sa.Connection, user: User) -> str:
    token, now = secrets.token_urlsafe(32), services.now()
    stored_users.add_reset(
        connection, now, hash=hash_token(token), user_id=user.id, expires_at=now + MINUTES * 60_000
    )
    return f"{services.base_url}/console/reset?token={token}"


def _user_of(services: Services, connection: sa.Connection, token: str) -> User:
    if row := stored_users.user_of_reset(connection, hash_token(token), services.now()):
        return User(*row)
    raise NotFound("This link has expired or has been used. Ask for a new one on the sign-in page.")
