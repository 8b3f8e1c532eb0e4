"""The mail account that was entered in the console. There is at most one."""

import json
from dataclasses import asdict

import sqlalchemy as sa

from ...models.mail_account import MailAccount, Security
from ..database import upsert
from ..schema.delivery_tables import mail_settings


def get(connection: sa.Connection) -> MailAccount | None:
    """The account, with its secret still encrypted."""
    if stored := connection.scalar(sa.select(mail_settings.c.account)):
        values = json.loads(stored)
        return MailAccount(**values | {"security": Security(values["security"])})
    return None


def put(connection: sa.Connection, account: MailAccount) -> None:
    values = {"account": _dump(account)}
    insert = upsert(connection, mail_settings).values(name="default", **values)
    connection.execute(insert.on_conflict_do_update(["name"], set_=values))


def swap(old: MailAccount, new: MailAccount) -> sa.Update:
    return mail_settings.update().where(mail_settings.c.account == _dump(old)).values(account=_dump(new))


def _dump(account: MailAccount) -> str:
    return json.dumps(asdict(account))


def delete(connection: sa.Connection) -> None:
    connection.execute(mail_settings.delete())
