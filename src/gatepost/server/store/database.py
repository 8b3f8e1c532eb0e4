"""Connections and transactions, on SQLite or PostgreSQL."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from ...backends import outages
from ..errors import Invalid

_MIGRATION_LOCK = 0x6761_7465
_READ_ONLY = "25006"
_GAVE_WAY = "55P03"
_OLDEST_SQLITE = (3, 35)  # The first with RETURNING.
_WAIT_SECONDS = 10
_BRIEF_SECONDS = 0.003
_EXAMPLES = "Write sqlite:////path/to/gatepost.db or postgresql://user:password@host/name, or unset it."
_MIGRATIONS = Path(__file__).with_name("migrations")
REVISIONS = sorted(path.name[:4] for path in _MIGRATIONS.glob("versions/[0-9]*.py"))
"""Every schema that this release knows, oldest first."""

# A node that freezes or is cut off in mid-transaction must not keep its locks from the others.
_ABANDONED = "SET LOCAL idle_in_transaction_session_timeout = '8s'"


class Database:
    """Connection pools, with `read` and `write` as the only ways to get a connection."""

    def __init__(self, place: str | Path) -> None:
        """`place` is a URL, or the path of a SQLite file."""
        parsed = parse_url(place)
        self.is_sqlite = parsed.get_backend_name() == "sqlite"
        # Errors reach the log, and their parameters are visitors' text and owners' secrets.
        options: dict[str, Any] = {"hide_parameters": True, "pool_timeout": _WAIT_SECONDS}
        if self.is_sqlite:
            _check_sqlite(parsed)
            self.engine = _sqlite_engine(parsed, "FULL", _WAIT_SECONDS, options)
            self._durable = _sqlite_engine(parsed, "FULL", _BRIEF_SECONDS, options)
            self._relaxed = _sqlite_engine(parsed, "NORMAL", _BRIEF_SECONDS, options)
        else:
            self.engine = self._durable = self._relaxed = _postgres_engine(parsed, options)
        self._writing = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with _logging_failures(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """A read-only transaction with a consistent view. It does not block writers."""
        with self.read() as connection:
            frozen = "BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            connection.exec_driver_sql(frozen)
            yield connection

    @contextmanager
    def write(self, *, durable: bool = True, long: bool = False) -> Iterator[sa.Connection]:
        """A write transaction. With `durable=False` it skips the disk sync, so a power cut may undo it.

        PostgreSQL aborts it after 8 idle seconds, unless `long` is set.
        """
        if not self.is_sqlite:
            with _logging_failures(), self.engine.begin() as connection:
                if not long:
                    connection.exec_driver_sql(_ABANDONED)
                if not durable:
                    connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
                yield connection
            return
        # SQLite's own waiting is by sleeping and polling, so threads of one process queue here instead.
        engine = self._durable if durable else self._relaxed
        with _logging_failures(), self._writing, engine.begin() as connection:
            _retry_while_busy(partial(connection.exec_driver_sql, "BEGIN IMMEDIATE"))
            yield connection

    def migrate(self, to: str = REVISIONS[-1]) -> None:
        """Bring the schema up to date. Processes that start together take turns."""
        with self.read() as connection:
            if revision(connection) == to:
                return
        from alembic import command
        from alembic.config import Config
        from alembic.util import CommandError

        config = Config()
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        with self.write(long=True) as connection:
            lock(connection, _MIGRATION_LOCK)
            config.attributes["connection"] = connection
            try:
                command.upgrade(config, to)
            except CommandError as error:
                raise Invalid(
                    f"The database was written by a newer Gatepost; upgrade this one. {error}"
                ) from None

    def close(self) -> None:
        for engine in (self._relaxed, self._durable, self.engine):
            # A background thread may still hold a connection. Close that one when it is given back.
            sa.event.listen(engine.pool, "checkin", lambda connection, record: record.invalidate())
            engine.dispose()


def parse_url(place: str | Path) -> sa.URL:
    if isinstance(place, Path):
        return sa.URL.create("sqlite", database=str(place))
    try:
        url = sa.make_url(place)
    except (sa.exc.ArgumentError, ValueError):
        raise Invalid(f"GATEPOST_DATABASE_URL is not a database's URL. {_EXAMPLES}") from None
    return url.set(drivername=url.drivername.lower())


@contextmanager
def _logging_failures() -> Iterator[None]:
    """Log database errors and raise them again. Rejected rows and lock timeouts are not logged."""
    try:
        yield
    except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
        refused = isinstance(error, sa.exc.IntegrityError | sa.exc.DataError)
        if not refused and getattr(getattr(error, "orig", None), "sqlstate", None) != _GAVE_WAY:
            outages.report("The database", error)
        raise


def revision(connection: sa.Connection) -> str | None:
    """The last migration that has run."""
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def is_pooled(driver_connection: Any) -> bool:
    """Whether the connection goes through a pooler such as PgBouncer, which reports a made-up process id."""
    (actual,) = driver_connection.execute("SELECT pg_backend_pid()", prepare=False).fetchone()
    return bool(actual != driver_connection.info.backend_pid)


def lock(connection: sa.Connection, number: int) -> None:
    """Take an advisory lock until this transaction ends. SQLite needs none, since it has one writer."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(number)))


def give_way(connection: sa.Connection) -> None:
    """Make this transaction fail quickly on a locked row. Use it for work that is retried anyway.

    Otherwise PostgreSQL might resolve a deadlock by aborting a post or an owner's request.
    """
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL lock_timeout = '300ms'")


def upsert(connection: sa.Connection, table: sa.Table) -> sqlite.Insert:
    """An INSERT that supports ON CONFLICT. It has SQLite's signature on both databases."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else _postgres_insert()(table)


@cache
def _postgres_insert() -> Callable[[sa.Table], sqlite.Insert]:
    from sqlalchemy.dialects import postgresql

    class Insert(postgresql.Insert):
        inherit_cache = postgresql.Insert.inherit_cache

        # PostgreSQL's own takes a constraint's name first, where SQLite's takes the columns.
        def on_conflict_do_update(self, index_elements: Any, **options: Any) -> Any:  # type: ignore[override]
            return super().on_conflict_do_update(index_elements=index_elements, **options)

    return Insert  # type: ignore[return-value]


def _retry_while_busy(attempt: Callable[[], object]) -> None:
    """Retry until SQLite's write lock is free. Its own back-off grows to 100 ms, which starves a writer."""
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            attempt()
            return
        except (sa.exc.OperationalError, sqlite3.OperationalError) as error:
            code = getattr(getattr(error, "orig", error), "sqlite_errorcode", 0)
            if code & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.0005)


def _check_sqlite(url: sa.URL) -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise Invalid(
            f"This Python has SQLite {sqlite3.sqlite_version}, and Gatepost needs 3.35 or later. "
            "Use a newer Python or system, or set GATEPOST_DATABASE_URL to PostgreSQL."
        )
    name = url.database or ""
    if url.host or url.username or url.port:
        raise Invalid(f"GATEPOST_DATABASE_URL names a host, and SQLite has none. {_EXAMPLES}")
    if name.removeprefix("file:") in ("", ":memory:") or url.query.get("mode") == "memory":
        raise Invalid(f"GATEPOST_DATABASE_URL names no file, so nothing would be kept. {_EXAMPLES}")
    if not url.query.get("uri") and (os.path.isdir(name) or not os.path.isdir(Path(name).parent)):  # noqa: PTH112
        raise Invalid(f"The database cannot be used: {name} is not a file in a folder that can be reached.")


def _sqlite_engine(url: sa.URL, synchronous: str, timeout: float, options: dict[str, Any]) -> sa.Engine:
    # With no isolation level the driver begins nothing by itself, and `write` can say IMMEDIATE.
    arguments = {"timeout": timeout, "isolation_level": None}
    try:
        engine = sa.create_engine(url, connect_args=arguments, pool_use_lifo=True, max_overflow=20, **options)
    except (TypeError, ValueError) as error:
        raise Invalid(f"GATEPOST_DATABASE_URL has an option that SQLite cannot take: {error}") from None

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        pragmas = ("journal_mode=WAL", f"synchronous={synchronous}", "foreign_keys=ON")
        for pragma in (*pragmas, "journal_size_limit=67108864", "secure_delete=ON"):
            _retry_while_busy(partial(connection.execute, f"PRAGMA {pragma}"))

    return engine


def _postgres_engine(url: sa.URL, options: dict[str, Any]) -> sa.Engine:
    defaults = {"connect_timeout": 3, "tcp_user_timeout": _WAIT_SECONDS * 1000, "client_encoding": "utf8"}
    # Without probes, a reply from a machine that has vanished is awaited for hours.
    defaults |= {"keepalives_idle": 5, "keepalives_interval": 2, "keepalives_count": 3}
    arguments = {name: value for name, value in defaults.items() if name not in url.query}
    try:
        url = url.set(drivername="postgresql+psycopg")
        engine = sa.create_engine(url, connect_args=arguments, pool_pre_ping=True, **options)
    except ImportError:
        raise Invalid("GATEPOST_DATABASE_URL needs the postgres extra: install gatepost[postgres]") from None

    @sa.event.listens_for(engine, "connect", insert=True)
    def prepare_nothing_behind_a_pooler(connection: Any, record: Any) -> None:
        """A pooler may run each transaction in another session, which lacks our prepared statements."""
        if is_pooled(connection):
            connection.prepare_threshold = None
        connection.rollback()

    @sa.event.listens_for(engine, "handle_error")
    def reconnect_if_demoted(context: Any) -> None:
        """After a failover the pool is still connected to what is now a replica."""
        if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
            context.is_disconnect = True
            raise sa.exc.OperationalError(None, None, context.original_exception)

    return engine
