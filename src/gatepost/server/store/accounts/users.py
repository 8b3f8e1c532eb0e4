"""The console's users, with their sessions, reset links and recovery codes. Tokens are kept as hashes."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from ..database import lock
from ..schema import sessions, users
from ..schema.account_tables import password_resets, recovery_codes

_ACCOUNTS_LOCK = 0x7573_6572


def hold(connection: sa.Connection) -> None:
    """Lock the list of users until this transaction ends."""
    lock(connection, _ACCOUNTS_LOCK)


def listed(connection: sa.Connection) -> Sequence[Any]:
    return connection.execute(users.select().order_by(users.c.created_at, users.c.email)).all()


def administrators(connection: sa.Connection) -> Sequence[str]:
    """The ids of the administrators."""
    return connection.scalars(sa.select(users.c.id).where(users.c.admin)).all()


def by_email(connection: sa.Connection, email: str) -> Any:
    return connection.execute(users.select().where(users.c.email == email)).first()


def by_id(connection: sa.Connection, id: str) -> Any:
    return connection.execute(users.select().where(users.c.id == id)).first()


def add(connection: sa.Connection, id: str, email: str, password_hash: str, now: int) -> None:
    values = {"id": id, "email": email, "password_hash": password_hash, "digest": True, "created_at": now}
    connection.execute(users.insert().values(values))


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


def end_sessions(connection: sa.Connection, user_id: str, but: str = "") -> None:
    connection.execute(sessions.delete().where(sessions.c.user_id == user_id, sessions.c.hash != but))


def add_reset(connection: sa.Connection, now: int, **values: Any) -> None:
    connection.execute(password_resets.delete().where(password_resets.c.expires_at <= now))
    connection.execute(password_resets.insert().values(values))


def user_of_reset(connection: sa.Connection, hash: str, now: int) -> Any:
    good = (password_resets.c.hash == hash) & (password_resets.c.expires_at > now)
    return connection.execute(users.select().join(password_resets).where(good)).first()


def end_resets(connection: sa.Connection, user_id: str) -> None:
    connection.execute(password_resets.delete().where(password_resets.c.user_id == user_id))


def spend_totp_step(connection: sa.Connection, user_id: str, step: int) -> bool:
    """Record a TOTP code as used. Returns False if this time step, or a later one, already was."""
    unused = (users.c.id == user_id) & (users.c.totp_step < step)
    return connection.execute(users.update().where(unused).values(totp_step=step)).rowcount > 0


def set_recovery_codes(connection: sa.Connection, user_id: str, hashes: Sequence[str]) -> None:
    connection.execute(recovery_codes.delete().where(recovery_codes.c.user_id == user_id))
    if hashes:
        connection.execute(recovery_codes.insert(), [{"user_id": user_id, "hash": hash} for hash in hashes])


def spend_recovery_code(connection: sa.Connection, user_id: str, hash: str) -> bool:
    theirs = (recovery_codes.c.user_id == user_id) & (recovery_codes.c.hash == hash)
    return connection.execute(recovery_codes.delete().where(theirs)).rowcount > 0


def count_recovery_codes(connection: sa.Connection, user_id: str) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(recovery_codes.c.user_id == user_id)) or 0
