"""Reads and loads whole tables, for backup and restore on either kind of database."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from .schema import api_keys, files, forms, metadata, submissions, users

_ROWS = 100


def tables() -> list[sa.Table]:
    """All tables, each after the tables that its foreign keys refer to."""
    return metadata.sorted_tables


def tables_as_they_are(connection: sa.Connection, names: Sequence[str]) -> list[sa.Table]:
    """Reflect these tables from the database, for a schema that is older than `schema/`."""
    found = sa.MetaData()
    found.reflect(connection, only=lambda name, _: name in names)
    return found.sorted_tables


def count(connection: sa.Connection, table: sa.Table) -> int:
    return connection.scalar(sa.select(sa.func.count()).select_from(table)) or 0


def rows(connection: sa.Connection, table: sa.Table) -> Iterator[Sequence[Any]]:
    with connection.execute(table.select().execution_options(yield_per=_ROWS)) as result:
        yield from result


def stored_files(connection: sa.Connection) -> Sequence[str]:
    kept = files.c.stored & files.c.submission_id.is_not(None)
    return connection.scalars(sa.select(files.c.id).where(kept)).all()


def holds_data(connection: sa.Connection) -> bool:
    return any(
        connection.execute(table.select().limit(1)).first() for table in (forms, submissions, users, api_keys)
    )


def clear(connection: sa.Connection) -> None:
    """Empty every table but `files`, whose rows stay as orphans so that pruning deletes their bytes."""
    for table in reversed(tables()):
        if table is not files:
            connection.execute(table.delete())


def load(connection: sa.Connection, table: sa.Table, batches: Iterable[list[dict[str, Any]]]) -> int:
    loaded, on_postgres = 0, connection.dialect.name == "postgresql"
    for batch in batches:
        if table is files:
            connection.execute(files.delete().where(files.c.id.in_([row["id"] for row in batch])))
        try:
            connection.execute(table.insert(), list(map(_without_nul, batch)) if on_postgres else batch)
        except sa.exc.StatementError as error:
            if isinstance(error.orig, TypeError | ValueError):
                raise error.orig from None  # A column's type has refused a value.
            raise
        loaded += len(batch)
    if on_postgres and (serial := table.autoincrement_column) is not None:
        sequence = sa.func.pg_get_serial_sequence(table.name, serial.name)
        # Never lower the sequence, because a rollback would not undo that.
        highest = sa.func.greatest(
            sa.select(sa.func.max(serial)).scalar_subquery(), sa.func.nextval(sequence)
        )
        connection.execute(sa.select(sa.func.setval(sequence, highest)))
    return loaded


def _without_nul(row: dict[str, Any]) -> dict[str, Any]:
    """Replace NUL, which SQLite allows in text and PostgreSQL does not. In JSON it is escaped, and stays."""
    return {name: v.replace("\0", "\ufffd") if type(v) is str else v for name, v in row.items()}
