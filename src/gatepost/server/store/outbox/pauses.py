"""Destinations that no node may send to for now: a refused mail account, or a webhook that answered 429."""

import sqlalchemy as sa

from ...models.mail_account import Pause
from ..database import upsert
from ..schema.delivery_tables import delivery_pauses

_c = delivery_pauses.c
_ALL = sa.select(_c.name, *(_c[name] for name in Pause._fields))


def listed(connection: sa.Connection) -> dict[str, Pause]:
    return {name: Pause(*values) for name, *values in connection.execute(_ALL)}


def put(connection: sa.Connection, name: str, pause: Pause) -> None:
    insert = upsert(connection, delivery_pauses).values(name=name, **pause._asdict())
    connection.execute(insert.on_conflict_do_update(["name"], set_=pause._asdict()))


def lift(connection: sa.Connection, name: str) -> None:
    connection.execute(delivery_pauses.delete().where(_c.name == name))


def claim_trial(connection: sa.Connection, name: str, now: int, until: int) -> bool:
    """Returns True for the one worker that may retry a paused destination. Others wait until `until`."""
    update = delivery_pauses.update().where(_c.name == name, _c.retry_at <= now)
    return connection.execute(update.values(retry_at=until)).rowcount > 0


def retry_at(connection: sa.Connection, name: str, time: int) -> None:
    connection.execute(delivery_pauses.update().where(_c.name == name).values(retry_at=time))


def prune(connection: sa.Connection, before: int) -> None:
    """Forget pauses that nothing has tried since `before`, such as those of a removed webhook."""
    connection.execute(delivery_pauses.delete().where(_c.retry_at < before))
