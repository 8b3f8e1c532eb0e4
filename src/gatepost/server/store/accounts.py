"""The console's users, their sessions and their invitations. Tokens are kept only as hashes."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from .database import lock
from .schema import invitations, sessions, users

_ACCOUNTS_LOCK = 0x7573_6572


def hold(connection: sa.Connection) -> None:
    """Lock the list of users until this transaction ends."""
    lock(connection, _ACCOUNTS_LOCK)


def listed(connection: sa.Connection) -> Sequence[Any]:
    return connection.execute(users.select().order_by(users.c.created_at, users.c.email)).all()


def by_email(connection: sa.Connection, email: str) -> Any:
    return connection.execute(users.select().where(users.c.email == email)).first()


def add(connection: sa.Connection, id: str, email: str, password_hash: str, now: int) -> None:
    """Also spends the invitations to this address, and the set-up links."""
    values = {
        "id": id,
        "email": email,
        "password_hash": password_hash,
        "digest": True,
        "created_at": now,
        "admin": True,
    }
    connection.execute(users.insert().values(values))
    withdraw(connection, email)
    withdraw(connection, None)


def update(connection: sa.Connection, id: str, **values: Any) -> None:
    connection.execute(users.update().where(users.c.id == id).values(values))


def delete(connection: sa.Connection, id: str) -> None:
    connection.execute(users.delete().where(users.c.id == id))


def add_session(connection: sa.Connection, **values: Any) -> None:
    connection.execute(sessions.delete().where(sessions.c.expires_at <= values["created_at"]))
    connection.execute(sessions.insert().values(values))


def user_of_session(connection: sa.Connection, hash: str, now: int) -> Any:
    query = users.select().join(sessions).where(sessions.c.hash == hash, sessions.c.expires_at > now)
    return connection.execute(query).first()


def sessions_of(connection: sa.Connection, user_id: str, now: int) -> Sequence[Any]:
    query = sessions.select().where(sessions.c.user_id == user_id, sessions.c.expires_at > now)
    return connection.execute(query.order_by(sessions.c.created_at.desc())).all()


def end_session(connection: sa.Connection, user_id: str, hash: str) -> None:
    connection.execute(sessions.delete().where(sessions.c.user_id == user_id, sessions.c.hash == hash))


def end_sessions(connection: sa.Connection, user_id: str, but: str) -> None:
    connection.execute(sessions.delete().where(sessions.c.user_id == user_id, sessions.c.hash != but))


def invite(connection: sa.Connection, now: int, **values: Any) -> None:
    connection.execute(invitations.delete().where(invitations.c.expires_at <= now))
    connection.execute(invitations.insert().values(role="administrator", **values))


def invitation(connection: sa.Connection, hash: str, now: int) -> Any:
    query = invitations.select().where(invitations.c.hash == hash, invitations.c.expires_at > now)
    return connection.execute(query).first()


def invited(connection: sa.Connection, now: int) -> Sequence[Any]:
    query = invitations.select().where(invitations.c.email.is_not(None), invitations.c.expires_at > now)
    return connection.execute(query.order_by(invitations.c.expires_at)).all()


def withdraw(connection: sa.Connection, email: str | None) -> None:
    connection.execute(invitations.delete().where(invitations.c.email == email))
