"""New databases that already have the schema. Copying one takes a fraction of the time of migrating."""

import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store.database import Database


def migrate(place):
    with closing(Database(place)) as db:
        db.migrate()


@cache
def _sqlite_template():
    with tempfile.TemporaryDirectory() as folder:
        migrate(file := Path(folder) / "template.db")
        return file.read_bytes()


def new_services(data_dir, clock, **settings):
    """`open_services`, on a copy of a migrated SQLite file unless there is a database already."""
    settings = Settings(data_dir=data_dir, **settings)
    if not settings.database_url and not settings.sqlite_file.exists():
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        settings.sqlite_file.write_bytes(_sqlite_template())
    return open_services(settings, clock=clock)
