import pkgutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from importlib import import_module

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from gatepost.server.errors import Invalid
from gatepost.server.store import schema
from gatepost.server.store.database import REVISIONS, Database, revision
from gatepost.server.store.schema import metadata
from harness.databases import migrate


@pytest.fixture(params=["sqlite", "postgres"])
def place(request, tmp_path):
    """Where a database is to be made from nothing."""
    return (
        tmp_path / "new.db" if request.param == "sqlite" else request.getfixturevalue("postgres").database()
    )


def test_the_migrations_make_the_schema(place):
    def ours(name, kind, parents):
        return not (name or "").startswith("search_index")

    migrate(place)
    with closing(Database(place)) as db, db.read() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": ours})
        assert compare_metadata(context, metadata) == []
        assert revision(connection) == REVISIONS[-1]


def test_importing_the_schema_defines_every_table():
    """A backup holds the tables that its process knows, and the command imports little else."""
    code = "from gatepost.server.store.schema import metadata; print(*sorted(metadata.tables))"
    known = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    for module in pkgutil.iter_modules(schema.__path__):
        import_module(f"{schema.__name__}.{module.name}")
    assert known.split() == sorted(metadata.tables)


def test_a_newer_database_is_refused(services):
    with services.db.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Invalid, match="newer Gatepost"):
        services.db.migrate()


def test_migrations_that_start_together_take_turns(place):
    def start(_):
        with closing(Database(place)) as db:
            db.migrate()
            with db.read() as connection:
                return revision(connection)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(start, range(4))) == {REVISIONS[-1]}
