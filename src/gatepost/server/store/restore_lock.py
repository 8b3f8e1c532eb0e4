"""Keeps a restore apart from everything else that uses the database.

A server holds its forms in memory by id, and after a restore those ids may be other forms'. So servers,
workers and commands share a lock that a restore must hold alone. It ends with the process that holds it.
"""

import sqlite3
import threading
from pathlib import Path
from typing import Self

import sqlalchemy as sa

from ..errors import Conflict, DatabaseError
from .database import Database, is_pooled

_NUMBER = 0x7265_7374_6F72
_IN_USE = (
    "A Gatepost server, worker or command is using this database. Stop it first, on every machine. "
    "Nothing was changed."
)
_RESTORING = "A backup is being restored into this database. Try again when that has finished."


class RestoreLock:
    """A shared lock, or with `alone` an exclusive one. If it is taken, `hold` raises Conflict at once."""

    def __init__(self, db: Database, *, alone: bool = False) -> None:
        self._db = db
        self._alone = alone
        self._connection: sqlite3.Connection | sa.Connection | None = None
        self._turn = threading.RLock()

    def __enter__(self) -> Self:
        self.hold()
        return self

    def __exit__(self, *error: object) -> None:
        self.release()

    def hold(self) -> None:
        """Take the lock, or take it again if PostgreSQL has dropped the connection since."""
        with self._turn:
            if isinstance(self._connection, sa.Connection):
                try:
                    self._connection.exec_driver_sql("SELECT 1")
                except DatabaseError:
                    self.release()
            if self._connection is None:
                self._connection = self._on_sqlite() if self._db.is_sqlite else self._on_postgres()
            if self._connection is None:
                raise Conflict(_IN_USE if self._alone else _RESTORING)

    def release(self) -> None:
        with self._turn:
            connection, self._connection = self._connection, None
            if isinstance(connection, sa.Connection):
                try:
                    connection.execute(sa.select(sa.func.pg_advisory_unlock_all()))
                except DatabaseError:
                    connection.invalidate()
            if connection:
                connection.close()

    def _on_sqlite(self) -> sqlite3.Connection | None:
        """An empty database beside the real one gives a file lock that works on every system."""
        path = f"{Path(self._db.engine.url.database or '').resolve()}-lock"
        connection = None
        try:
            connection = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
            connection.execute("PRAGMA journal_mode=OFF")
            connection.execute("BEGIN EXCLUSIVE" if self._alone else "BEGIN")
            connection.execute("SELECT 1 FROM sqlite_master").fetchall()
        except sqlite3.Error as error:
            if connection:
                connection.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                return None
            raise Conflict(f"The lock file {path} cannot be used: {error}.") from None
        return connection

    def _on_postgres(self) -> sa.Connection | None:
        """Take a session's advisory lock. Behind a pooler, that lock would outlive our connection.

        There, a restore takes a transaction's lock and keeps the transaction open. Other processes only check
        that no restore is running, because an open transaction for each could use up the pool.
        """
        connection, held = self._db.engine.connect(), False
        try:
            pooled = is_pooled(connection.connection.driver_connection)
            connection.connection.rollback()
            if pooled and self._alone:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            else:
                connection.execution_options(isolation_level="AUTOCOMMIT")
            name = f"pg_try_advisory{'_xact' if pooled else ''}_lock{'' if self._alone else '_shared'}"
            held = bool(connection.scalar(sa.select(getattr(sa.func, name)(_NUMBER))))
        finally:
            if not held:
                connection.close()
        return connection if held else None
