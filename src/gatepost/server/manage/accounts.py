"""The console's users, and the single-use links that create them. Every user may do everything."""

import re
import secrets
from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ...engine.mailboxes import valid_mailbox
from ..errors import Conflict, Invalid, NotFound
from ..models.access import Actor
from ..models.records import DAY
from ..services import Services
from ..store import accounts, workspaces
from . import passwords
from .keys import hash_token

SETUP_HOURS = 2
INVITATION_DAYS = 7


class User(NamedTuple):
    id: str
    email: str
    password_hash: str
    digest: bool
    created_at: int
    admin: bool
    totp_seed: str | None
    totp_step: int | None


def listed(services: Services) -> list[User]:
    with services.db.read() as connection:
        return [User(*row) for row in accounts.listed(connection)]


def find(services: Services, email: str) -> User | None:
    with services.db.read() as connection:
        row = accounts.by_email(connection, email.strip().lower()) if email.strip().isprintable() else None
    return User(*row) if row else None


def get(services: Services, email: str) -> User:
    if user := find(services, email):
        return user
    raise NotFound(f"There is no user {email!r}.")


def actor_of(services: Services, user: User, network: str = "") -> Actor:
    with services.db.read() as connection:
        roles = {} if user.admin else workspaces.roles_of(connection, user.id)
    return Actor(user.email, user.admin, roles, network=network)


def create(services: Services, email: str, password: str, token: str | None = None) -> User:
    """With `token`, only if that link is still good, which it then no longer is."""
    email, password_hash = _checked(email), passwords.hashed(password)
    with services.db.write() as connection:
        accounts.hold(connection)
        if token is not None and _invitation(connection, token, services.now()).email not in (None, email):
            raise Invalid("This invitation is for another address.")
        _check_free(connection, email)
        accounts.add(connection, secrets.token_hex(8), email, password_hash, services.now())
    return get(services, email)


def remove(services: Services, email: str) -> None:
    """Their sessions end, and the invitations that they made stop working."""
    user = get(services, email)
    with services.db.write() as connection:
        accounts.hold(connection)
        if len(accounts.listed(connection)) == 1:
            raise Conflict("The last user cannot be removed.")
        accounts.delete(connection, user.id)


def set_password(services: Services, user: User, password: str, keep_session: str = "") -> None:
    """Every session ends, but for the one with the id `keep_session`."""
    password_hash = passwords.hashed(password)
    with services.db.write() as connection:
        accounts.hold(connection)
        accounts.update(connection, user.id, password_hash=password_hash)
        accounts.end_sessions(connection, user.id, keep_session)


def set_digest(services: Services, user: User, wanted: bool) -> None:
    with services.db.write() as connection:
        accounts.update(connection, user.id, digest=wanted)


def setup_link(services: Services) -> str | None:
    """A link that creates the first user, or None once there is one."""
    with services.db.write() as connection:
        accounts.hold(connection)
        if accounts.listed(connection):
            return None
        return services.base_url + _link(connection, services.now(), SETUP_HOURS * DAY // 24)


def invite(services: Services, email: str, by: User) -> str:
    """The path of a link at which the invited person chooses a password. It replaces any earlier one."""
    email = _checked(email)
    with services.db.write() as connection:
        _check_free(connection, email)
        accounts.withdraw(connection, email)
        return _link(connection, services.now(), INVITATION_DAYS * DAY, email=email, invited_by=by.id)


def invited(services: Services) -> Sequence[Any]:
    with services.db.read() as connection:
        return accounts.invited(connection, services.now())


def withdraw(services: Services, email: str) -> None:
    with services.db.write() as connection:
        accounts.withdraw(connection, _checked(email))


def invited_as(services: Services, token: str) -> str | None:
    """The address that a link is for; None for the set-up link. Raises NotFound unless it is still good."""
    with services.db.read() as connection:
        email: str | None = _invitation(connection, token, services.now()).email
    return email


def _link(connection: sa.Connection, now: int, lasts: int, **values: str) -> str:
    token = secrets.token_urlsafe(32)
    accounts.invite(connection, now, hash=hash_token(token), expires_at=now + lasts, **values)
    return f"/console/setup?token={token}"


def _invitation(connection: sa.Connection, token: str, now: int) -> Any:
    if found := accounts.invitation(connection, hash_token(token), now):
        return found
    raise NotFound(
        "This link has expired or has been used. Sign in, or ask for a new invitation. "
        "If nobody has an account yet, restarting Gatepost prints a new link."
    )


def _checked(email: str) -> str:
    """As for recipients, a host of the owner's own network will do."""
    email = email.strip().lower()
    if re.search(r"\s", email) or not valid_mailbox(f"{email}.example.com"):
        raise Invalid(f"{email!r} is not an e-mail address.")
    return email


def _check_free(connection: sa.Connection, email: str) -> None:
    if accounts.by_email(connection, email):
        raise Conflict(f"{email} has an account already.")
