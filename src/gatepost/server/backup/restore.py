"""Restoring a backup: it is checked whole, and then loaded in one transaction."""

import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO, Any

import sqlalchemy as sa

from ...engine.tokens import Keys
from ..errors import Conflict, Invalid
from ..manage import server_secret
from ..manage.submissions import delete_orphan_files
from ..runtime.file_storage import replacing
from ..services import Services
from ..store import snapshot
from ..store.database import REVISIONS, Database
from . import archive
from .archive import Manifest, Progress
from .write import write_tables

_UPLOAD = re.compile(rf"{archive.FILES}([0-9a-f]{{26}})")
_CHUNK = 1024 * 1024
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, RuntimeError)


def restore(services: Services, path: Path, progress: Progress, *, replace: bool) -> tuple[Manifest, bool]:
    """Also returns whether the secret now in force is the one that the backup was made with."""
    settings = services.settings
    with ExitStack() as stack:
        stack.enter_context(_blaming(path))
        source = stack.enter_context(zipfile.ZipFile(path))
        manifest = _manifest(source)
        with services.db.read() as connection:
            _check_target(connection, replace)
        _verify(source, manifest, progress)
        rows, counts = source, manifest.rows
        if manifest.revision != REVISIONS[-1]:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(dir=settings.data_dir))
            counts = _upgrade(source, manifest, Path(scratch) / "rows.zip", progress)
            rows = stack.enter_context(zipfile.ZipFile(Path(scratch) / "rows.zip"))
        keys = services.keys
        if archive.SECRET in source.namelist() and not settings.secret_key:
            keys = Keys(text := source.read(archive.SECRET))
            # Written now, and put in place once the transaction below has been committed.
            kept = settings.data_dir / "secret"
            stack.enter_context(replacing(kept, kept.with_suffix(".part"), 0o600)).write(text)
        with services.db.write(long=True) as connection:
            _check_target(connection, replace)
            snapshot.clear(connection)
            _load(connection, snapshot.tables(), rows, counts, progress)
            server_secret.record(connection, keys)
            _copy_files(services, source, progress)
    delete_orphan_files(services)
    return manifest, server_secret.fingerprint(keys) == manifest.secret_fingerprint


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, sa.exc.IntegrityError, sa.exc.DataError) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise Invalid(f"{path} is damaged, or is not a backup ({cause}). Nothing was changed.") from None


def _manifest(source: zipfile.ZipFile) -> Manifest:
    stated = json.loads(source.read(archive.MANIFEST))
    if stated["format"] != archive.FORMAT or stated["revision"] not in REVISIONS:
        raise Invalid("The backup was made by a newer Gatepost; upgrade this one. Nothing was changed.")
    return Manifest.model_validate(stated)


def _check_target(connection: sa.Connection, replace: bool) -> None:
    if not replace and snapshot.holds_data(connection):
        raise Conflict("The database already holds data. To delete that and restore, add --replace.")


def _uploads(source: zipfile.ZipFile) -> list[str]:
    return [match[1] for name in source.namelist() if (match := _UPLOAD.fullmatch(name))]


def _verify(source: zipfile.ZipFile, manifest: Manifest, progress: Progress) -> None:
    """Reading a member to its end compares its checksum."""
    if len(_uploads(source)) != manifest.files:
        raise ValueError("some uploads are missing")
    done, total = 0, sum(info.file_size for info in source.infolist())
    for info in source.infolist():
        if info.header_offset < 0:
            raise ValueError("its index is wrong")
        with source.open(info) as member:
            while chunk := member.read(_CHUNK):
                done += len(chunk)
                progress("Checking", done, total)


def _load(
    connection: sa.Connection,
    tables: list[sa.Table],
    source: zipfile.ZipFile,
    counts: dict[str, int],
    progress: Progress,
) -> None:
    done, total = 0, sum(counts.values())

    def reported(table: sa.Table, member: IO[bytes]) -> Iterator[list[dict[str, Any]]]:
        nonlocal done
        for batch in archive.batches(table, member):
            yield batch
            done += len(batch)
            progress("Rows", done, total)

    for table in tables:
        with source.open(archive.member(table)) as member:
            if snapshot.load(connection, table, reported(table, member)) != counts[table.name]:
                raise ValueError(f"rows of {table.name} are missing")


def _upgrade(source: zipfile.ZipFile, manifest: Manifest, path: Path, progress: Progress) -> dict[str, int]:
    """Migrate an older backup's rows in a scratch database, and write them to `path`."""
    with closing(Database(path.with_suffix(".db"))) as scratch:
        scratch.migrate(manifest.revision)
        with scratch.write(durable=False) as connection:
            tables = snapshot.tables_as_they_are(connection, list(manifest.rows))
            _load(connection, tables, source, manifest.rows, progress)
        scratch.migrate()
        with zipfile.ZipFile(path, "w") as out, scratch.snapshot() as connection:
            return write_tables(connection, out, progress)


def _copy_files(services: Services, source: zipfile.ZipFile, progress: Progress) -> None:
    ids = _uploads(source)
    for done, id in enumerate(ids, 1):
        # The S3 client seeks, which in a compressed member means reading it all again.
        with source.open(archive.FILES + id) as member, tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(member, copy)
            copy.seek(0)
            services.file_storage.put(id, copy)
        progress("Files", done, len(ids))
